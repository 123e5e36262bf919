// Package bus is the interface between the live programs and a CAN bus.
// Packages socketcan and virtual implement it.
package bus

import (
	"errors"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Bus is one attachment to a CAN bus. One goroutine calls Send and Receive; any may call
// Wake and Close. Neither Send nor Receive allocates in steady state.
type Bus interface {
	// Send hands a frame to the controller without blocking. Frames leave in the order given.
	// After [ErrBusy] or [ErrDown] the frame is still the caller's.
	Send(f can.Frame) error

	// Receive returns the next event. It waits until the instant deadline on the clock of
	// [Now], then returns an event of kind [None]. An event that is already waiting is
	// returned even when the deadline has passed, so a deadline of 0 polls.
	// An error is final; a lost link is an event, not an error.
	Receive(deadline time.Duration) (Event, error)

	// Wake makes the current or next wait in Receive return early.
	Wake()

	// Close detaches from the bus. Receive then returns [ErrClosed].
	Close() error
}

// FDBus is a [Bus] that can be attached to a CAN FD bus. Those of socketcan and virtual are.
type FDBus interface {
	Bus

	// SendWire is Send for a classic or an FD frame. Zeros pad the latter to [wire.FieldSize].
	// On a classic bus an FD frame is refused with [ErrClassic].
	SendWire(f *wire.Frame) error
}

// Send sends a classic or an FD frame on any bus.
func Send(b Bus, f *wire.Frame) error {
	switch wide, ok := b.(FDBus); {
	case b == nil || f == nil:
		return errors.New("send frame: no bus or no frame")
	case ok:
		return wide.SendWire(f)
	case f.IsFD():
		return ErrClassic
	}
	classic, _ := f.CAN()
	return b.Send(classic)
}

var (
	// ErrClassic refuses an FD frame.
	ErrClassic = errors.New("this attachment to the bus carries no CAN FD frames")

	// ErrBusy is back-pressure. Try again after the next event, or after a frame's time.
	ErrBusy = errors.New("transmit queue is full")

	// ErrDown means that the link is down. Try again after a [LinkUp] event.
	ErrDown = errors.New("link is down")

	// ErrClosed is returned after Close.
	ErrClosed = errors.New("bus is closed")
)

var origin = time.Now()

// Now reads the monotonic clock that deadlines and events use.
func Now() time.Duration { return time.Since(origin) }
