package poll

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.einride.tech/can"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

// Socket is what lies behind an [Attachment].
type Socket interface {
	// Send takes a valid frame, without blocking. A pointer would make the caller allocate it.
	Send(f wire.Frame) error

	// Read pushes what is waiting, without blocking, and reports whether it left nothing.
	Read(events *Events) (drained bool, err error)

	// Next returns the descriptor to wait for (-1 for none), and when to call Read
	// even if that is not readable.
	Next() (fd int, due time.Duration)

	// Release closes the socket.
	Release()
}

// Attachment makes a [bus.FDBus] of a [Socket].
type Attachment struct {
	Socket  Socket
	waiter  *Waiter
	events  Events
	drained bool // the last Read left nothing, so waiting comes before reading

	// readAt is no later than the last Read began.
	readAt time.Duration

	closed atomic.Bool
	mu     sync.Mutex // held while the socket is in use, so that Close cannot release it
}

// Attach takes over a socket. It releases the socket if it fails.
func Attach(socket Socket) (bus.FDBus, error) {
	waiter, err := NewWaiter()
	if err != nil {
		socket.Release()
		return nil, err
	}
	a := &Attachment{Socket: socket, waiter: waiter}
	a.events.ReadClocks()
	return a, nil
}

// Send implements [bus.Bus].
func (a *Attachment) Send(f can.Frame) error {
	if err := f.Validate(); err != nil {
		return fmt.Errorf("send frame: %w", err)
	}
	wide := wire.FromCAN(f)
	return a.SendWire(&wide)
}

// SendWire implements [bus.FDBus].
func (a *Attachment) SendWire(f *wire.Frame) error {
	if err := f.Validate(); err != nil {
		return fmt.Errorf("send frame: %w", err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed.Load() {
		return bus.ErrClosed
	}
	return a.Socket.Send(*f)
}

// Receive implements [bus.Bus].
func (a *Attachment) Receive(deadline time.Duration) (bus.Event, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for last := false; !a.closed.Load(); {
		if e, ok := a.events.Pop(); ok {
			return e, nil
		}
		now := bus.Now()
		if last {
			return bus.Event{At: now}, nil
		}
		last = a.waiter.Woken() || now >= deadline
		if a.drained && !last {
			fd, due := a.Socket.Next()
			fds := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
			if err := a.waiter.Wait(fds[:], min(deadline, due)); err != nil {
				return bus.Event{}, err
			}
			now = bus.Now()
			if fds[0].Revents == 0 && now < due {
				continue
			}
		}
		var err error
		a.readAt = now
		a.drained, err = a.Socket.Read(&a.events)
		if err != nil {
			return bus.Event{}, err
		}
		if a.drained {
			a.events.order.drained(now)
		}
		if last && len(a.events.list) > 0 && now < deadline {
			a.waiter.woken.Store(true) // the Wake still has to end a wait
		}
	}
	return bus.Event{}, bus.ErrClosed
}

// DrainedSince reports whether Receive has returned all that came before t. Only the goroutine
// that calls Receive may ask.
func (a *Attachment) DrainedSince(t time.Duration) bool {
	return a.drained && len(a.events.list) == 0 && a.readAt >= t
}

// Wake implements [bus.Bus].
func (a *Attachment) Wake() { a.waiter.Wake() }

// Close implements [bus.Bus].
func (a *Attachment) Close() error {
	if a.closed.Swap(true) {
		return nil
	}
	a.waiter.interrupt()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.waiter.Close()
	a.Socket.Release()
	return nil
}
