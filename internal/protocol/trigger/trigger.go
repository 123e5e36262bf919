package trigger

import "math/bits"

// A trigger is one to MaxFrames words. Each is
//
//	first (1) | frames that follow (3) | cycle number (4) | body (45)
//
// and the bodies, joined, are
//
//	digest nibble (4) | shift (3) | grants | zeros
//
// The grants are places in ascending order, Rice-coded: for each, one 0 for every step by
// which place>>shift has grown, a 1, and the low shift bits of the place.
const (
	MaxFrames = 7

	// Cycles is the modulus of the cycle number.
	Cycles = 16

	bodyBits   = 45
	bodyMask   = 1<<bodyBits - 1
	prefixBits = 7
	maxShift   = 7

	// MaxGrants is the most grants that any trigger can list.
	MaxGrants = MaxFrames*bodyBits - prefixBits
)

// Trigger is the start of a cycle.
type Trigger struct {
	// Cycle counts modulo [Cycles].
	Cycle uint8

	// Nibble is [Nibble] of the master's digest.
	Nibble uint8

	// Grants lists a place once for each message that it may send, in ascending order.
	Grants []int
}

// Nibble returns the four bits of a digest that the trigger of a cycle carries.
func Nibble(digest uint32, cycle uint8) uint8 { return uint8(digest >> (cycle % 8 * 4) & 0xF) }

// Capacity returns how many grants fit in a trigger whose highest place is given.
func Capacity(frames, highest int) int {
	most := 0
	for shift := range maxShift + 1 {
		most = max(most, (frames*bodyBits-prefixBits-highest>>shift)/(1+shift))
	}
	return most
}

// Append appends the trigger to dst as so many words. Its grants must fit [Capacity].
func (t Trigger) Append(dst []Word, frames int) []Word {
	shift := 0
	if n := len(t.Grants); n > 0 {
		highest := t.Grants[n-1]
		for shift < maxShift && n+highest>>(shift+1) < highest>>shift {
			shift++
		}
	}
	var body [MaxFrames + 1]uint64
	at := 0
	put := func(value uint64, n int) {
		word, free := at/bodyBits, bodyBits-at%bodyBits
		at += n
		if n <= free {
			body[word] |= value << (free - n)
			return
		}
		body[word] |= value >> (n - free)
		body[word+1] |= value << (bodyBits - (n - free)) & bodyMask
	}
	put(uint64(t.Nibble)<<3|uint64(shift), prefixBits)
	high := 0
	for _, place := range t.Grants {
		at += place>>shift - high
		high = place >> shift
		put(uint64(1<<shift|place&(1<<shift-1)), 1+shift)
	}
	for i := range frames {
		head := uint64(frames-1-i)<<4 | uint64(t.Cycle%Cycles)
		if i == 0 {
			head |= 1 << 7
		}
		dst = append(dst, Word(head<<bodyBits|body[i]))
	}
	return dst
}

// Reader joins the words of one master into triggers.
type Reader struct {
	Progress
	jumble jumble
	grants [MaxGrants]int
}

// Progress is all that a [Reader] remembers from one word to the next.
type Progress struct {
	body [MaxFrames]uint64
	n    int
	last Word
}

// Result says what a word did.
type Result uint8

// The results of [Reader.Read].
const (
	Partial  Result = iota // more words must follow
	Complete               // the trigger is whole
	Repeated               // the word is the last one again, and was ignored
	Broken                 // a word is missing or malformed, so the trigger is void
	Sorted                 // the trigger is whole, though its words came in another order
)

// Reset forgets the words read so far.
func (r *Reader) Reset() { r.n, r.last, r.jumble.held = 0, 0, 0 }

// Read takes the next word, which is no control word. A complete trigger is valid until
// the next call.
func (r *Reader) Read(w Word) (Trigger, Result) { return r.ReadWith(nil, w) }

// ReadWith is [Reader.Read] for one of several readers that share a memo.
func (r *Reader) ReadWith(memo *Memo, w Word) (Trigger, Result) {
	previous := r.last
	r.last = w
	if w == previous {
		return Trigger{}, Repeated
	}
	head := uint8(w >> bodyBits)
	following := int(head >> 4 & 7)
	switch {
	case head>>7 == 1 && following < MaxFrames:
		r.n = 0
	case r.n == 0 || head != uint8(previous>>bodyBits)&0x7F-1<<4:
		r.n = 0
		return Trigger{}, Broken
	}
	r.body[r.n] = uint64(w) & bodyMask
	r.n++
	if following > 0 {
		return Trigger{}, Partial
	}
	grants, ok := memo.readGrants(r)
	r.n = 0
	if !ok {
		return Trigger{}, Broken
	}
	return Trigger{Cycle: head & 0xF, Nibble: uint8(r.body[0] >> (bodyBits - 4)), Grants: grants}, Complete
}

func (r *Reader) readGrants() ([]int, bool) {
	shift := uint(r.body[0] >> (bodyBits - prefixBits) & maxShift)
	// window holds the next unread bits, left-aligned, and zeros after them.
	window, unread := r.body[0]<<(64-bodyBits+prefixBits), uint(bodyBits-prefixBits)
	count, high, last := 0, uint(0), 0
	for next := 1; ; next++ {
		for {
			zeros := min(uint(bits.LeadingZeros64(window)), unread)
			high, window, unread = high+zeros, window<<(zeros&63), unread-zeros
			if unread <= shift {
				break
			}
			place := int(high<<shift | uint(window>>(63-shift))&(1<<shift-1))
			if place < last {
				return nil, false
			}
			r.grants[count], count, last = place, count+1, place
			window, unread = window<<(1+shift), unread-(1+shift)
		}
		if next == r.n {
			return r.grants[:count], window == 0
		}
		window, unread = window|r.body[next]<<(64-bodyBits-unread), unread+bodyBits
	}
}
