package analysis

import (
	"math"
	"time"

	"github.com/servercan/servercan/wire"
)

const (
	// horizon keeps sums of times from overflowing.
	horizon = time.Duration(1 << 60)

	// roundWork is the cost of one round of the recurrence, beside a step for each rival.
	roundWork = 24
)

// window is the start of a busy period at one level. It only grows, over all instances.
type window struct {
	*level

	// odds is nil for the worst case.
	odds *odds

	// counts holds each rival's frames in the window, and due when its next can come.
	counts []int64
	due    []time.Duration

	// frames is the time of the counted frames: at their longest, or with odds their shortest.
	frames time.Duration

	// work is the steps that are left, for this level and all below it.
	work int
}

// response examines each instance in the busy period. It returns 0 if the work runs out.
func (w *window) response() time.Duration {
	w.counts = append(w.counts[:0], make([]int64, len(w.rivals))...)
	w.due = append(w.due[:0], make([]time.Duration, len(w.rivals))...)
	w.due[w.self] = math.MaxInt64 // It is counted by instance.
	last := w.time(w.last())
	w.frames = w.time(w.blocking.textbook)
	if w.odds != nil {
		w.frames, last = w.time(w.blockingShape.Least), w.time(w.ownShape.Least-wire.Intermission)
		w.odds.reset(w.level)
	}
	self := w.rivals[w.self]
	var wait, worst time.Duration
	// Of the instances that can come at once, the last waits longest.
	for q := self.within(0) - 1; ; q++ {
		wait = w.wait(q, wait)
		if wait < 0 {
			return 0
		}
		if wait <= self.earliest(q) {
			return worst
		}
		worst = max(worst, wait+last-self.earliest(q))
	}
}

// wait returns when the instance with q before it starts at the latest, or -1 if the work
// runs out. The search begins at a time that is not past the answer.
func (w *window) wait(q int64, wait time.Duration) time.Duration {
	for {
		w.work -= len(w.due) + roundWork
		if w.work < 0 || wait > horizon {
			return -1
		}
		// A frame that is queued within the first bit of another still joins its arbitration.
		reach := wait + w.bit - 1
		for i, due := range w.due {
			if due <= reach {
				count := w.rivals[i].within(reach)
				w.count(i, count)
				w.due[i] = w.rivals[i].earliest(count)
			}
		}
		ahead := q
		if w.shared {
			// Later arrivals of its own stream can overtake it.
			ahead = max(q, w.rivals[w.self].within(reach)-1)
		}
		w.count(w.self, ahead)

		next := w.frames
		if w.errors.Period > 0 {
			next += time.Duration(w.errors.within(wait+w.time(w.own.textbook)-1)) * w.errorCost()
		}
		if w.odds != nil {
			// Stuff bits are costly to find, so they are updated only when the rest has settled.
			if next+w.time(w.odds.stuff) <= wait {
				w.work -= w.odds.update(w.level, w.counts)
			}
			next += w.time(w.odds.stuff)
		}
		if next <= wait {
			return wait
		}
		wait = next
	}
}

func (w *window) count(i int, count int64) {
	length := w.rivals[i].length.textbook
	if w.odds != nil {
		length = w.rivals[i].shape.Least
	}
	w.frames += time.Duration(count-w.counts[i]) * w.time(length)
	w.counts[i] = count
	w.work -= 4
}
