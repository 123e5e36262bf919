package bustest

import (
	"sync"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
)

// Script is a bus on which a test plays the kernel: nothing happens unless the test says so.
type Script struct {
	// Out has the frames that Send took.
	Out chan can.Frame

	events chan bus.Event
	wake   chan struct{}
	closed chan struct{}
	close  sync.Once

	mu      sync.Mutex
	refusal error
}

// NewScript returns a bus that takes every frame and echoes none.
func NewScript() *Script {
	const room = 1024
	return &Script{
		Out: make(chan can.Frame, room), events: make(chan bus.Event, room), wake: make(chan struct{}, 1), closed: make(chan struct{}),
	}
}

// Play makes an event happen now.
func (s *Script) Play(e bus.Event) {
	e.At = bus.Now()
	s.events <- e
}

// Refuse makes Send fail with err from now on, or with nil work again.
func (s *Script) Refuse(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = err
}

// Send implements [bus.Bus].
func (s *Script) Send(f can.Frame) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal == nil {
		s.Out <- f
	}
	return s.refusal
}

// Receive implements [bus.Bus].
func (s *Script) Receive(deadline time.Duration) (bus.Event, error) {
	select {
	case <-s.closed:
		return bus.Event{}, bus.ErrClosed
	case e := <-s.events:
		return e, nil
	default:
	}
	if wait := deadline - bus.Now(); wait > 0 {
		select {
		case <-s.closed:
			return bus.Event{}, bus.ErrClosed
		case e := <-s.events:
			return e, nil
		case <-s.wake:
		case <-time.After(wait):
		}
	}
	return bus.Event{At: bus.Now()}, nil
}

// Wake implements [bus.Bus].
func (s *Script) Wake() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Close implements [bus.Bus].
func (s *Script) Close() error {
	s.close.Do(func() { close(s.closed) })
	return nil
}

// Next returns the next frame that Send took.
func (s *Script) Next() can.Frame {
	select {
	case f := <-s.Out:
		return f
	case <-time.After(Patience):
		panic("bustest: no frame was sent")
	}
}
