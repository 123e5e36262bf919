package socketcan

import (
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

const (
	// windowSize stays below the default txqueuelen of 10.
	windowSize = 8

	// echoTimeout lets a full window leave at 10 kbit/s, with time to lose arbitration.
	echoTimeout = 500 * time.Millisecond

	// shortTimeout replaces echoTimeout when the echo has probably been lost: it may be among
	// dropped frames, or a later frame's has come.
	shortTimeout = 20 * time.Millisecond

	// maxOvertaken is how many frames may wait for their echoes after a later frame's has come.
	maxOvertaken = 2 * windowSize
)

// window holds the frames that lack an echo, oldest first.
type window struct {
	flights [maxOvertaken + windowSize]flight
	n       int

	// overtaken counts the oldest of them, which were sent before one that was echoed. Frames leave
	// in order, so these take no room in the kernel's queue.
	overtaken int

	tag     byte // of the last frame
	stalled bool // frames were given up, and none has been echoed in time since
}

type flight struct {
	frame wire.Frame
	tag   byte
	due   time.Duration
}

func (w *window) full() bool { return w.n-w.overtaken == windowSize || w.stalled && w.n > 0 }

// nextTag returns the tag of the next frame that is added. It is never 0, which means none.
func (w *window) nextTag() byte { return w.tag%math.MaxUint8 + 1 }

func (w *window) add(f wire.Frame, now time.Duration) {
	w.tag = w.nextTag()
	w.flights[w.n] = flight{frame: f, tag: w.tag, due: now + echoTimeout}
	w.n++
}

// confirm counts off an echo, and reports false for a frame that was given up before.
// The host may have swapped the echoes, so the frames before this one get a little longer.
// If too many then wait, it gives up the oldest, and returns their number.
func (w *window) confirm(f wire.Frame, tag byte, now time.Duration) (lost int, ok bool) {
	// A driver that makes up its own echo loses the tag, and may add ESI.
	f.Flags &^= wire.ESI
	i := slices.IndexFunc(w.flights[:w.n], func(c flight) bool { return c.frame == f && (c.tag == tag || tag == 0) })
	if i < 0 {
		return 0, false
	}
	for ; w.overtaken < i; w.overtaken++ {
		older := &w.flights[w.overtaken]
		older.due = min(older.due, now+shortTimeout)
	}
	w.remove(i, i+1)
	lost = max(w.overtaken-maxOvertaken, 0)
	w.remove(0, lost)
	w.stalled = false
	return lost, true
}

// expire gives up the frames that are due by now, and returns their number.
func (w *window) expire(now time.Duration) (count int) {
	for count < w.n && w.flights[count].due <= now {
		count++
	}
	w.stalled = w.stalled || count > w.overtaken
	w.remove(0, count)
	return count
}

func (w *window) hasten(due time.Duration) {
	for i := range w.n {
		w.flights[i].due = min(w.flights[i].due, due)
	}
}

func (w *window) nextDue() time.Duration {
	if w.n == 0 {
		return poll.Forever
	}
	return w.flights[0].due
}

func (w *window) remove(from, to int) {
	w.overtaken -= max(min(to, w.overtaken)-from, 0)
	w.n = from + copy(w.flights[from:], w.flights[to:w.n])
}
