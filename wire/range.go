package wire

import (
	"iter"

	"go.einride.tech/can"
)

// Range is the identifiers of one format that equal ID outside the bits of Open. With no open
// bits it is ID alone.
type Range struct {
	ID   ID
	Open uint32
}

// Masked returns the identifiers that equal id in the bits of mask.
func Masked(id ID, mask uint32) Range {
	open := id.allBits() &^ mask
	return Range{id &^ ID(open), open}
}

func (id ID) allBits() uint32 {
	if id.IsExtended() {
		return can.MaxExtendedID
	}
	return can.MaxID
}

func (r Range) open() ID { return ID(r.Open & r.ID.allBits()) }

// Mask returns the bits in which all its identifiers are equal.
func (r Range) Mask() uint32 { return r.ID.allBits() &^ r.Open }

// At returns the identifier that has those of bits that are open.
func (r Range) At(bits uint32) ID { return r.ID&^r.open() | ID(bits)&r.open() }

// First returns the identifier that beats all others of the range.
func (r Range) First() ID { return r.At(0) }

// Last returns the identifier that loses to all others of the range.
func (r Range) Last() ID { return r.At(r.Open) }

// Contains reports whether id is in the range.
func (r Range) Contains(id ID) bool { return (id^r.ID)&^r.open() == 0 }

// Common returns the first identifier that is in both ranges, if there is one.
func (r Range) Common(other Range) (ID, bool) {
	id := r.At(uint32(other.First()))
	return id, other.Contains(id)
}

// String returns the identifier, and for a range its mask after a colon, as candump's filters do.
func (r Range) String() string {
	if r.Open == 0 {
		return r.ID.String()
	}
	return r.ID.String() + ":" + (r.ID&extendedFlag | ID(r.Mask())).String()
}

// Longest yields up to eight identifiers of the range, among which is the one with the longest
// header for any DLC and flags: for each state in which the identifier can leave the stuffing,
// one that has the most stuff bits. So a worst length that depends on the identifier only through
// its header's stuffing is greatest at one of them.
func (r Range) Longest() iter.Seq[ID] {
	return func(yield func(ID) bool) {
		if r.Open == 0 {
			yield(r.ID)
			return
		}
		for _, p := range r.stuffiest() {
			if p.found && !yield(r.At(p.bits)) {
				return
			}
		}
	}
}

// prefixes holds, for each state of stuffing, the leading bits with the most stuff bits.
type prefixes [8]struct {
	bits  uint32
	stuff int
	found bool
}

func (r Range) stuffiest() (best prefixes) {
	start, _ := idle.next(0)
	best[start].found = true
	for bit := (r.ID.allBits() + 1) / 2; bit > 0; bit /= 2 {
		if r.ID.IsExtended() && bit == 1<<(extensionBits-1) {
			best = best.extend(0, 1, 1).extend(0, 1, 1) // SRR and IDE
		}
		best = best.extend(bit, uint8(min(r.First().Value()&bit, 1)), uint8(min(r.Last().Value()&bit, 1)))
	}
	return best
}

// extend adds the identifier's given bit, with each level from low to high.
func (from prefixes) extend(bit uint32, low, high uint8) (to prefixes) {
	for state, p := range from {
		for level := low; p.found && level <= high; level++ {
			longer := p
			longer.bits |= bit * uint32(level)
			after, stuffed := run(state).next(level)
			if stuffed {
				longer.stuff++
			}
			if !to[after].found || longer.stuff > to[after].stuff {
				to[after] = longer
			}
		}
	}
	return to
}
