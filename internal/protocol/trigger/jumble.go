package trigger

import "time"

// jumble holds the words of the latest trigger that is not whole, in case they come in another order.
type jumble struct {
	// words is indexed by how many words follow. held has a bit for each that has come since began.
	words [MaxFrames + 1]Word
	held  uint8
	began time.Duration

	// ended is when its last word came.
	ended time.Duration

	// first is the index of the trigger's first word, if that is held.
	cycle, first uint8
}

// ReadAnyOrder is [Reader.ReadWith] for a host that can swap frames. It also joins the words of one
// cycle number that come within patience of each other, and then returns [Sorted].
func (r *Reader) ReadAnyOrder(memo *Memo, w Word, at, patience time.Duration) (Trigger, Result) {
	t, result := r.ReadWith(memo, w)
	j := &r.jumble
	switch result {
	case Complete:
		j.held = 0
		return t, result
	case Repeated:
		return t, result
	}
	head := uint8(w >> bodyBits)
	following, cycle := head>>4&7, head%Cycles
	if j.held == 0 || cycle != j.cycle || at-j.began > patience {
		j.held, j.began, j.cycle, j.first = 0, at, cycle, MaxFrames
	}
	j.words[following], j.held = w, j.held|1<<following
	if following == 0 {
		j.ended = at
	}
	if w.IsFirst() {
		j.first = following
	}
	if j.first == 0 || j.first == MaxFrames || j.held != 2<<j.first-1 {
		return t, result
	}
	r.Reset()
	for i := int(j.first); i >= 0; i-- {
		t, result = r.ReadWith(memo, j.words[i])
	}
	r.last = w
	if result == Complete {
		result = Sorted
	}
	return t, result
}

// EndedAt returns when the last word of a [Sorted] trigger came.
func (r *Reader) EndedAt() time.Duration { return r.jumble.ended }

// Unfinished reports whether [Reader.ReadAnyOrder] holds a part of a trigger with another number than the word's.
func (r *Reader) Unfinished(w Word) bool {
	return r.jumble.held != 0 && r.jumble.cycle != uint8(w>>bodyBits)%Cycles
}
