package scheduler

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

// wait is a server's time without a grant.
type wait struct {
	// eagerness turns the time since granted into a claim on spare room. It is 0 for an empty place.
	granted   time.Duration
	eagerness int64
}

// score counts the wait in units of about a microsecond, up to 18 minutes.
func (w wait) score(now time.Duration) int64 {
	return min(int64(now-w.granted)>>10, 1<<30) * w.eagerness
}

// set has a bit for each place.
type set []uint64

func newSet(places int) set { return make(set, (places+63)/64) }

// all yields the places in ascending order.
func (s set) all(yield func(place int) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(64*i + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

func (s set) put(place int, in bool) {
	s[place/64] = s[place/64]&^(1<<(place%64)) | one(in)<<(place%64)
}

// survey lists the few places that a cycle's plan must look at more closely.
type survey struct {
	// These two are all that is read of every server, packed for the cache. After its quietUntil a
	// server may have a released grant, or want a poll.
	quietUntil []time.Duration
	waits      []wait

	// pressing holds those that are past their quietUntil, and backlogged those with a backlog.
	// Of all others, hopeful holds those with a score above floor.
	pressing, backlogged, hopeful set

	// floor is a guess at a score that enough servers exceed. A bad one costs only time.
	floor int64
}

// grow makes room for n places.
func (v *survey) grow(n int) {
	v.quietUntil, v.waits = append(v.quietUntil, make([]time.Duration, n-len(v.waits))...), append(v.waits, make([]wait, n-len(v.waits))...)
	v.pressing, v.hopeful, v.backlogged = newSet(n), newSet(n), append(v.backlogged, newSet(n)[len(v.backlogged):]...)
}

// follow keeps the floor somewhat below the weakest claims that the recent plans have taken.
func (v *survey) follow(weakest int64) {
	below := weakest - weakest/10
	if v.floor > 0 {
		v.floor = min(below, v.floor+v.floor/50)
	} else {
		v.floor = below
	}
}

// findPressing and findHopeful have no branch that depends on a server, since none could be predicted.
func (v *survey) findPressing(now time.Duration) {
	for word := range v.pressing {
		var found uint64
		for _, until := range slices.Backward(v.quietUntil[64*word : min(64*word+64, len(v.quietUntil))]) {
			found = 2*found + one(until < now)
		}
		v.pressing[word] = found
	}
}

func (v *survey) findHopeful(now time.Duration) {
	floor := v.floor
	for word := range v.hopeful {
		var found uint64
		for _, w := range slices.Backward(v.waits[64*word : min(64*word+64, len(v.waits))]) {
			found = 2*found + one(w.score(now) > floor)
		}
		v.hopeful[word] = found &^ (v.pressing[word] | v.backlogged[word])
	}
}

func one(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// index brings what Plan reads of a server in line with its state.
func (s *Scheduler) index(i int) {
	e := &s.entries[i]
	e.released = s.release(e, e.state)
	quietUntil := min(e.released-1, e.expected)
	if e.need == poll {
		quietUntil = math.MinInt64
	}
	s.quietUntil[i] = quietUntil
	s.backlogged.put(i, e.need == backlog)
}
