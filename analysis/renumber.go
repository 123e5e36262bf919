package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/servercan/servercan/wire"
)

// forbiddenRank is that of 0x7F0. CAN 2.0 forbids seven recessive bits at the start.
const forbiddenRank = 0x7F0 << 21

// Identifier is an identifier in use, for [Renumber].
type Identifier struct {
	ID wire.ID

	// DLCs are those of the frames of one message. An identifier with none stays where it is.
	DLCs []int

	// OwnsBase keeps 29-bit identifiers off the 11 bits of this one, if none is there now.
	OwnsBase bool
}

// Renumber returns an identifier for each of the given ones, which must differ, such that
// formats and arbitration order are kept and the sum of header stuff bits is least.
// Identifiers leave 0x7F0-0x7FF if there is room below. It fails if they are not as
// described, or if ctx ends.
func Renumber(ctx context.Context, ids []Identifier) ([]wire.ID, error) {
	if err := validateIdentifiers(ids); err != nil {
		return nil, err
	}
	chosen := make([]wire.ID, len(ids))
	order := make([]int, len(ids))
	for i, id := range ids {
		chosen[i], order[i] = id.ID, i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(ids[a].ID.Rank(), ids[b].ID.Rank()) })

	// The identifiers that stay cut the problem into independent gaps.
	classes := map[string]*headers{}
	var g gap
	for at, i := range order {
		id := ids[i]
		if len(id.DLCs) > 0 {
			class := fmt.Sprint(id.ID.IsExtended(), id.DLCs)
			if classes[class] == nil {
				classes[class] = newHeaders(id.ID.IsExtended(), id.DLCs)
			}
			g.members = append(g.members, member{&chosen[i], classes[class]})
			continue
		}
		g.before = min(id.ID.Rank(), forbiddenRank)
		g.renumber(ctx)
		g = gap{from: id.ID.Rank() + 1}
		if id.OwnsBase && at+1 < len(order) && ids[order[at+1]].ID.Base() != id.ID.Base() {
			g.from = (id.ID.Base() + 1) << 21
		}
	}
	g.before = forbiddenRank
	g.renumber(ctx)
	return chosen, ctx.Err()
}

func validateIdentifiers(ids []Identifier) error {
	const mostFrames = 256
	moves := map[wire.ID]bool{}
	for _, id := range ids {
		moved, seen := moves[id.ID]
		switch {
		case id.ID != wire.IDOf(id.ID.Frame()):
			return fmt.Errorf("0x%X is no identifier; make it with wire.Standard or wire.Extended", uint32(id.ID))
		case len(id.DLCs) > mostFrames:
			return fmt.Errorf("identifier 0x%s has %d frames; the limit is %d", id.ID, len(id.DLCs), mostFrames)
		case seen && (moved || len(id.DLCs) > 0):
			return fmt.Errorf("identifier 0x%s is given twice; remove one", id.ID)
		}
		moves[id.ID] = len(id.DLCs) > 0
	}
	return nil
}

// gap is the messages, in order, that must have ranks of at least from and below before.
type gap struct {
	from, before uint32
	members      []member
}

type member struct {
	id *wire.ID
	*headers
}

// placing is a choice for one message, after the placing of the one before it with that index.
type placing struct {
	id     wire.ID
	parent int32
}

func (g gap) renumber(ctx context.Context) {
	limits, fits := g.limits()
	if !fits {
		// Only forbidden identifiers can be without room. They stay.
		g.members = slices.DeleteFunc(g.members, func(m member) bool { return m.id.Rank() >= forbiddenRank })
		limits, _ = g.limits()
	}
	if len(g.members) == 0 {
		return
	}
	// A small allowance keeps the search narrow, and most gaps need none.
	for allowance := 0; ctx.Err() == nil; allowance = 4*allowance + 4 {
		if best := g.search(ctx, limits, allowance); best != nil {
			g.adopt(best)
			return
		}
	}
}

// limits returns for each member the highest rank that leaves room for those after it.
func (g gap) limits() (limits []uint32, fits bool) {
	limits = make([]uint32, len(g.members))
	before := g.before
	for i, m := range slices.Backward(g.members) {
		id, ok := m.last(g.from, before, anyExcess)
		if !ok {
			return nil, false
		}
		limits[i], before = id.Rank(), id.Rank()
	}
	return limits, true
}

// last returns the worst identifier with a rank in [from, before) and at most that excess.
func (h *headers) last(from, before uint32, excess int) (id wire.ID, found bool) {
	for from < before {
		middle := from + (before-from)/2
		if p, ok := h.first(middle, excess); ok && p.id.Rank() < before {
			id, found, from = p.id, true, p.id.Rank()+1
		} else {
			before = middle
		}
	}
	return id, found
}

// forced returns the excess that every identifier with a rank in [from, limit] has at least.
func (h *headers) forced(from, limit uint32) (excess int) {
	for _, p := range h.improvements(from) {
		if p.id.Rank() <= limit {
			excess = p.excess
		}
	}
	return excess
}

// search returns the best choice whose total unforced excess is within the allowance, or nil.
// After each member it keeps, for each total, only the choice that ends on the lowest rank,
// and only if no smaller total ends as low.
func (g gap) search(ctx context.Context, limits []uint32, allowance int) []wire.ID {
	layers := make([][]placing, len(g.members))
	froms, totals := []uint32{g.from}, []int{0}
	for i, m := range g.members {
		if len(totals) == 0 || ctx.Err() != nil {
			return nil
		}
		least, most := totals[0], min(allowance, totals[len(totals)-1]+len(m.pattern)*m.frames)
		best := slices.Repeat([]placing{{parent: -1}}, most-least+1)
		forced := m.forced(g.from, limits[i])
		for parent, from := range froms {
			for _, p := range m.improvements(from) {
				total := totals[parent] + p.excess - forced
				if total > most || p.id.Rank() > limits[i] {
					continue
				}
				if b := &best[total-least]; b.parent < 0 || p.id.Beats(b.id) {
					*b = placing{p.id, int32(parent)}
				}
			}
		}
		froms, totals = froms[:0], totals[:0]
		lowest := uint32(math.MaxUint32)
		for excess, b := range best {
			if b.parent >= 0 && b.id.Rank() < lowest {
				lowest = b.id.Rank()
				layers[i], froms, totals = append(layers[i], b), append(froms, lowest+1), append(totals, least+excess)
			}
		}
	}
	if len(totals) == 0 {
		return nil
	}
	ids := make([]wire.ID, len(layers))
	var at int32
	for i, layer := range slices.Backward(layers) {
		ids[i], at = layer[at].id, layer[at].parent
	}
	return ids
}

func (h *headers) excess(id wire.ID) int {
	p, _ := h.first(id.Rank(), anyExcess)
	return p.excess
}

// adopt takes a best choice. The search packs identifiers low, so each goes back to its
// present value, or near it, where that is free.
func (g gap) adopt(best []wire.ID) {
	saved := 0
	for i, m := range g.members {
		saved += m.excess(*m.id) - m.excess(best[i])
	}
	if saved == 0 && g.members[len(best)-1].id.Rank() < g.before {
		return
	}
	before := g.before
	for i, m := range slices.Backward(g.members) {
		excess := m.excess(best[i])
		if p, ok := m.first(max(m.id.Rank(), best[i].Rank()), excess); ok && p.id.Rank() < before {
			*m.id = p.id
		} else {
			*m.id, _ = m.last(best[i].Rank(), before, excess)
		}
		before = m.id.Rank()
	}
}
