package network

import (
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Where the search for free identifiers starts. Nodes and masters of different releases
// must derive the same identifiers, so neither these nor the search may change.
const (
	firstTriggerID = 0x055
	firstControlID = 0x6EF
	lastLegalID    = 0x7EF // CAN 2.0 forbids seven recessive bits at the start
)

// idUse is one use of an identifier, or of a range of them, in the file.
type idUse struct {
	wire.Range
	line  int
	owner string

	// beatsStop is set if it must. own is set for the protocol's identifiers, which a range leaves out.
	beatsStop, own bool

	sender *sender // of a server's message

	// reply is set for one. Several may have one identifier.
	reply bool
}

type sender struct {
	Message
	node int
}

func ownID(id wire.ID, line int, owner string) idUse {
	return idUse{Range: wire.Range{ID: id}, line: line, owner: owner, beatsStop: true, own: true}
}

// protocolID reads one of the protocol's own identifiers.
func (v value) protocolID(mayExtend bool) (id wire.ID, valid bool) {
	switch number := scalar(v, noID, units.ParseID); {
	case number == noID:
	case number <= can.MaxID:
		return wire.Standard(number), true
	case mayExtend:
		return wire.Extended(number), true
	default:
		v.failf("%s must be an 11-bit identifier, at most 0x7EF", v.key)
	}
	return 0, false
}

// idPool knows which identifiers are taken.
type idPool struct {
	// used holds the single identifiers, and ranges the others. Only a shared one has several uses.
	used   map[wire.ID][]idUse
	ranges []idUse
	all    []idUse

	// cover says what choosing each 11-bit identifier would take away.
	cover [can.MaxID + 1]cover
}

type cover uint8

const (
	free        cover = iota
	baseInRange       // it begins identifiers of a 29-bit range, which claims would need
	inRange
	taken // it is in use, or begins a 29-bit identifier that is
)

func (pool *idPool) add(use idUse) {
	pool.all = append(pool.all, use)
	if use.Open == 0 {
		pool.used[use.ID], pool.cover[use.ID.Base()] = append(pool.used[use.ID], use), taken
		return
	}
	pool.ranges = append(pool.ranges, use)
	bases, level := wire.Range{ID: wire.Standard(use.ID.Base()), Open: use.ID.Base() ^ use.Last().Base()}, inRange
	if use.ID.IsExtended() {
		level = baseInRange
	}
	if bases.Open == 0 {
		level = taken
	}
	for base := range pool.cover {
		if bases.Contains(wire.ID(base)) {
			pool.cover[base] = max(pool.cover[base], level)
		}
	}
}

// take returns the first free 11-bit identifier below limit, going from start by step and
// wrapping around. It avoids the bases of 29-bit identifiers, which claims need for their own.
// It makes a hole in a range only if it must.
func (pool *idPool) take(start, step, limit int, owner string) (wire.ID, bool) {
	for allowed := range taken {
		for i := range limit {
			if id := wire.Standard(uint32((min(start, limit-1) + limit + i*step) % limit)); pool.cover[id] <= allowed {
				pool.add(ownID(id, 1, owner))
				return id, true
			}
		}
	}
	return 0, false
}

// assignIDs finds duplicates, and checks or chooses the protocol's identifiers.
func (p *parser) assignIDs(cycle mapping, n *Network) {
	if len(p.ids) > maxIdentifiers {
		p.failf(p.ids[maxIdentifiers].line, "the file has %d identifiers; the limit is %d", len(p.ids), maxIdentifiers)
		return
	}
	c := &n.Cycle
	given := map[string]bool{}
	for _, own := range []struct {
		key string
		id  *wire.ID
	}{{"trigger_id", &c.TriggerID}, {"standby_id", &c.StandbyID}, {"stop_id", &c.StopID}} {
		v := cycle.get(own.key)
		*own.id, given[own.key] = v.protocolID(own.id == &c.StopID)
		if given[own.key] {
			use := ownID(*own.id, v.line(), "the "+own.key)
			use.beatsStop = own.id != &c.StopID
			p.ids = append(p.ids, use)
		}
	}
	pool := &idPool{used: map[wire.ID][]idUse{}}
	slices.SortStableFunc(p.ids, func(a, b idUse) int { return a.line - b.line })
	for _, use := range p.ids {
		if !p.duplicate(pool, use) {
			pool.add(use)
		}
	}

	for base := range pool.cover {
		if n.avoidsBase(uint32(base)) {
			pool.cover[base] = taken
		}
	}
	limit := lastLegalID
	if given["stop_id"] {
		limit = min(limit, int(c.StopID.Base()))
	}
	found := true
	if !given["trigger_id"] {
		c.TriggerID, found = pool.take(firstTriggerID, 1, limit, "the default trigger_id")
	}
	if !given["standby_id"] && found {
		c.StandbyID, found = pool.take(int(c.TriggerID.Value())+1, 1, limit, "the default standby_id")
	}
	if !found {
		cycle.get("stop_id").failf("no 11-bit identifier that beats STOP is free for triggers; free two, or raise stop_id")
	}
	for i := range n.Nodes {
		if node := &n.Nodes[i]; !node.HasControl && n.Reservations > 0 && found {
			node.ControlID, found = pool.take(firstControlID, -1, limit, "the default control_id of "+node.Name)
			node.HasControl = found
		}
	}
	if !given["stop_id"] {
		c.StopID = pool.defaultStop(p.ids, n)
	}
	// Applications are no part of the digest, so they must not move the defaults.
	for _, use := range p.borrowed {
		p.duplicate(pool, use)
	}
	for _, use := range slices.Concat(p.ids, p.borrowed) {
		if use.sender == nil && !use.reply && use.Open == 0 && n.Avoids(use.ID) && (use.own || slices.ContainsFunc(p.borrowed, func(b idUse) bool { return b.line == use.line })) {
			p.failf(use.line, "%s is %s, which bus.avoid lists; choose another", use.owner, units.ID(use.ID))
		}
	}
	if n.Avoids(c.StopID) && !given["stop_id"] || given["trigger_id"] && n.avoidsBase(c.TriggerID.Value()) && !n.Avoids(c.TriggerID) {
		p.failf(cycle.get("stop_id").line(), "bus.avoid leaves no identifier for STOP, or none for the claims that begin with trigger_id; avoid fewer, or set stop_id and trigger_id")
	}
	p.checkOrder(cycle.get("stop_id"), n)
}

// Avoids reports whether [Network.Avoid] has an identifier.
func (n *Network) Avoids(id wire.ID) bool {
	return slices.ContainsFunc(n.Avoid, func(r wire.Range) bool { return r.Contains(id) })
}

// avoidsBase reports whether it has an 11-bit identifier, or all the claims that would begin with that.
func (n *Network) avoidsBase(base uint32) bool {
	const low = 1<<18 - 1
	return slices.ContainsFunc(n.Avoid, func(r wire.Range) bool {
		return r.Contains(wire.Standard(base)) || r.Open&low == low && r.Contains(wire.Extended(base<<18))
	})
}

// duplicate reports the first entry with which a use may not have an identifier in common.
func (p *parser) duplicate(pool *idPool, use idUse) bool {
	others := pool.all
	if use.Open == 0 {
		others = pool.used[use.ID]
	}
	for _, uses := range [][]idUse{others, pool.ranges} {
		for i := range uses {
			other := &uses[i]
			if _, overlap := other.Common(use.Range); !overlap || other.own && use.Open != 0 || use.own && other.Open != 0 {
				continue
			}
			if problem := clash(other, &use); problem != "" {
				p.failf(use.line, "%s", problem)
				return true
			}
		}
	}
	return false
}

// defaultStop returns the first free identifier from 0x7EF on that loses to all scheduled ones.
// If devices act on 0x7EF, it looks below that first.
func (pool *idPool) defaultStop(uses []idUse, n *Network) wire.ID {
	loses := func(uses []idUse, id wire.ID) bool {
		_, used := pool.used[id]
		return !used && !n.Avoids(id) && !slices.ContainsFunc(uses, func(use idUse) bool { return use.beatsStop && !use.Last().Beats(id) })
	}
	for value := uint32(lastLegalID); value > 0 && n.Avoids(wire.Standard(lastLegalID)); value-- {
		if id := wire.Standard(value); pool.cover[value] == free && loses(pool.all, id) {
			return id
		}
	}
	for value := uint32(lastLegalID); value <= can.MaxID; value++ {
		if id := wire.Standard(value); loses(uses, id) {
			return id
		}
	}
	return wire.Extended(can.MaxExtendedID)
}

// checkOrder checks the identifiers against STOP and against the masters' claims.
func (p *parser) checkOrder(stop value, n *Network) {
	c := &n.Cycle
	var beaten []idUse
	for _, use := range slices.Concat(p.ids, p.borrowed) {
		switch {
		case use.ID.IsExtended() && use.ID.Base() == c.TriggerID.Value() && use.Last().Base() == use.ID.Base():
			p.failf(use.line, "29-bit identifier %s starts with the 11 bits of trigger_id %s, which masters use to claim the bus; choose another trigger_id",
				units.ID(use.ID), units.ID(c.TriggerID))
		case use.beatsStop && c.StopID.Beats(use.Last()), use.Open == 0 && use.ID == c.StopID && (use.beatsStop || !stop.present()):
			beaten = append(beaten, use)
		case c.StopID.Beats(use.ID):
			p.warnf(use.line, "legacy identifier %s loses even to STOP (%s), so it is sent only when the bus happens to be idle and may starve; raise stop_id past it if you can",
				units.ID(use.ID), units.ID(c.StopID))
		}
	}
	if len(beaten) > 0 {
		last := slices.MaxFunc(beaten, func(a, b idUse) int { return int(a.Last().Rank()>>1) - int(b.Last().Rank()>>1) })
		line := last.line
		if stop.present() {
			line = stop.line()
		}
		p.failf(line, "STOP (%s) could win arbitration against %s of %s on line %d; set stop_id to an identifier that loses to it, or lower that one",
			units.ID(c.StopID), units.ID(last.Last()), last.owner, last.line)
	}
	if c.StopID.Base() > lastLegalID {
		line, remedy := stop.line(), ""
		if i := slices.IndexFunc(p.ids, func(use idUse) bool { return use.Open != 0 && use.Last().Base() >= lastLegalID }); i >= 0 {
			line, remedy = p.ids[i].line, "; it must lose to this whole range, so add a high bit to the mask if you can (for J1939, 0x02000000)"
		}
		p.warnf(line, "STOP has identifier %s; CAN 2.0 forbids 0x7F0 to 0x7FF as the first 11 bits, and some controllers refuse them%s", units.ID(c.StopID), remedy)
	}
}
