package poll

import (
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
)

// Source is the socket behind a [Receiver].
type Source interface {
	// Read pushes what is waiting, without blocking, and reports whether it left nothing.
	Read(events *Events) (drained bool, err error)

	// Next returns the descriptor to wait for (-1 for none), and when to call Read
	// even if that is not readable.
	Next() (fd int, due time.Duration)

	// Release closes the socket.
	Release()
}

// Receiver implements Receive, Wake and Close of [bus.Bus] for a [Source].
type Receiver struct {
	source  Source
	waiter  *Waiter
	events  Events
	drained bool // the last Read left nothing, so waiting comes before reading

	// readAt is no later than the last Read began.
	readAt time.Duration

	closed atomic.Bool
	mu     sync.Mutex // held while the source is in use, so that Close cannot release it
}

// NewReceiver takes over a source. It releases the source if it fails.
func NewReceiver(source Source) (*Receiver, error) {
	waiter, err := NewWaiter()
	if err != nil {
		source.Release()
		return nil, err
	}
	r := &Receiver{source: source, waiter: waiter}
	r.events.ReadClocks()
	return r, nil
}

// Enter reserves the source for sending, until Leave. It reports false after Close.
func (r *Receiver) Enter() bool {
	r.mu.Lock()
	if r.closed.Load() {
		r.mu.Unlock()
		return false
	}
	return true
}

// Leave ends a successful Enter.
func (r *Receiver) Leave() { r.mu.Unlock() }

// Receive implements [bus.Bus].
func (r *Receiver) Receive(deadline time.Duration) (bus.Event, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for last := false; !r.closed.Load(); {
		if e, ok := r.events.Pop(); ok {
			return e, nil
		}
		now := bus.Now()
		if last {
			return bus.Event{At: now}, nil
		}
		last = r.waiter.Woken() || now >= deadline
		if r.drained && !last {
			fd, due := r.source.Next()
			fds := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
			if err := r.waiter.Wait(fds[:], min(deadline, due)); err != nil {
				return bus.Event{}, err
			}
			now = bus.Now()
			if fds[0].Revents == 0 && now < due {
				continue
			}
		}
		var err error
		r.readAt = now
		r.drained, err = r.source.Read(&r.events)
		if err != nil {
			return bus.Event{}, err
		}
		if r.drained {
			r.events.order.drained(now)
		}
		if last && len(r.events.list) > 0 && now < deadline {
			r.waiter.woken.Store(true) // the Wake still has to end a wait
		}
	}
	return bus.Event{}, bus.ErrClosed
}

// DrainedSince reports whether Receive has returned all that came before t. Only the goroutine
// that calls Receive may ask.
func (r *Receiver) DrainedSince(t time.Duration) bool {
	return r.drained && len(r.events.list) == 0 && r.readAt >= t
}

// Wake implements [bus.Bus].
func (r *Receiver) Wake() { r.waiter.Wake() }

// Close implements [bus.Bus].
func (r *Receiver) Close() error {
	if r.closed.Swap(true) {
		return nil
	}
	r.waiter.interrupt()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiter.Close()
	r.source.Release()
	return nil
}
