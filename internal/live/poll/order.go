package poll

import (
	"math"
	"time"
)

// settling is how long timestamps prove nothing after a step of the wall clock, or on a new socket.
// The kernel is slow to switch them on, and until then gives a frame the time of its reading.
const settling = 100 * time.Millisecond

// order finds the frames that the kernel stamped before one that was read earlier. It compares
// only raw timestamps, since their conversion to the monotonic clock jitters.
type order struct {
	recent [64]mark // a ring
	count  uint64
	newest mark

	// The wall clock's zero lies between these instants of the monotonic clock, until it is stepped.
	zeroFrom, zeroTo time.Duration

	// Timestamps are trusted once a read that began after doubtUntil has emptied the socket.
	doubtUntil time.Duration
	trusted    bool
}

// mark is a frame's timestamp, and the time that it was given.
type mark struct {
	stamp int64
	at    time.Duration
}

// watchClock takes a reading of the wall clock that was made between two instants.
func (o *order) watchClock(before time.Duration, wall int64, after time.Duration) {
	const rounding = 100 * time.Nanosecond
	from, to := before-time.Duration(wall)-rounding, after-time.Duration(wall)+rounding
	if from > o.zeroTo || to < o.zeroFrom {
		o.zeroFrom, o.zeroTo = from, to
		o.doubt(after)
	}
	o.zeroFrom, o.zeroTo = max(o.zeroFrom, from), min(o.zeroTo, to)
}

func (o *order) doubt(now time.Duration) {
	o.doubtUntil, o.trusted, o.count, o.newest = now+settling, false, 0, mark{}
}

// drained notes that a read which began at some instant left nothing.
func (o *order) drained(began time.Duration) { o.trusted = began > o.doubtUntil }

// place returns the time of a frame that is returned with the time at. That of an overtaken one
// lies between those of the frames that were stamped just before and just after it.
func (o *order) place(stamp int64, at time.Duration) time.Duration {
	if !o.trusted {
		return at
	}
	if stamp >= o.newest.stamp {
		o.newest = mark{stamp, at}
	} else {
		next, earliest := o.newest, time.Duration(math.MinInt64)
		for _, m := range o.recent[:min(o.count, uint64(len(o.recent)))] {
			if m.stamp <= stamp {
				earliest = max(earliest, m.at+1)
			} else if m.stamp < next.stamp {
				next = m
			}
		}
		at = min(max(next.at-time.Duration(next.stamp-stamp), earliest), next.at-1)
	}
	o.recent[o.count%uint64(len(o.recent))] = mark{stamp, at}
	o.count++
	return at
}
