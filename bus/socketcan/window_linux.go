package socketcan

import (
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/live/poll"
)

const (
	// windowSize stays below the default txqueuelen of 10.
	windowSize = 8

	// echoTimeout lets a full window leave at 10 kbit/s, with time to lose arbitration.
	echoTimeout = 500 * time.Millisecond

	// overrunTimeout replaces echoTimeout when the echo may be among dropped frames.
	overrunTimeout = 20 * time.Millisecond
)

// window holds the frames that are in the kernel, oldest first.
type window struct {
	frames  [windowSize]can.Frame
	due     [windowSize]time.Duration
	n       int
	stalled bool // frames were given up, and none has been echoed in time since
}

func (w *window) full() bool { return w.n == windowSize || w.stalled && w.n > 0 }

func (w *window) add(f can.Frame, now time.Duration) {
	w.frames[w.n], w.due[w.n] = f, now+echoTimeout
	w.n++
}

// confirm counts off an echo. It reports false for a frame that was given up before.
// Controllers with several transmit buffers may echo out of order.
func (w *window) confirm(f can.Frame) bool {
	for i := range w.n {
		if w.frames[i] == f {
			w.remove(i)
			w.stalled = false
			return true
		}
	}
	return false
}

// expire gives up the frames that are due by now, and returns their number.
func (w *window) expire(now time.Duration) (count int) {
	for ; w.n > 0 && w.due[0] <= now; count++ {
		w.remove(0)
		w.stalled = true
	}
	return count
}

func (w *window) hasten(due time.Duration) {
	for i := range w.n {
		w.due[i] = min(w.due[i], due)
	}
}

func (w *window) nextDue() time.Duration {
	if w.n == 0 {
		return poll.Forever
	}
	return w.due[0]
}

func (w *window) remove(i int) {
	copy(w.frames[i:], w.frames[i+1:w.n])
	copy(w.due[i:], w.due[i+1:w.n])
	w.n--
}
