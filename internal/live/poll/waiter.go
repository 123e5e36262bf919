// Package poll holds what the bus implementations share: precise waiting on file
// descriptors, and the conversion of timestamps. It also tells a gateway whether a client has left.
//
// Go's own poller rounds a timeout up to a millisecond, the time of several frames.
package poll

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
)

// Forever is a deadline that never passes.
const Forever time.Duration = math.MaxInt64

// Waiter waits for descriptors, a deadline or a call of Wake. One goroutine calls Wait
// and Woken; any may call Wake. Close must not overlap Wait.
type Waiter struct {
	woken atomic.Bool

	mu     sync.Mutex // keeps Wake from writing to a descriptor that Close has released
	closed bool
	system
}

// NewWaiter returns a Waiter, which must be closed.
func NewWaiter() (*Waiter, error) {
	w := new(Waiter)
	if err := w.open(); err != nil {
		return nil, fmt.Errorf("create waiter: %w", err)
	}
	return w, nil
}

// Wait sets the Revents of fds, skipping negative descriptors. It returns when one is ready,
// at the deadline on the clock of [bus.Now], or after Wake. It may return early for no reason.
func (w *Waiter) Wait(fds []unix.PollFd, deadline time.Duration) error {
	for i := range fds {
		fds[i].Revents = 0
	}
	now := bus.Now()
	if err := w.wait(fds, now, max(now, deadline)); err != nil && !errors.Is(err, unix.EINTR) {
		return fmt.Errorf("wait for the bus: %w", err)
	}
	return nil
}

// Woken reports whether Wake was called since Woken last was. Ask before each Wait.
func (w *Waiter) Woken() bool { return w.woken.Swap(false) }

// Wake ends the current or next Wait.
func (w *Waiter) Wake() {
	if !w.woken.Swap(true) {
		w.interrupt()
	}
}

func (w *Waiter) interrupt() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.closed {
		w.signal()
	}
}

// Close releases the descriptors.
func (w *Waiter) Close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.closed {
		w.closed = true
		w.release()
	}
}
