package sim

import (
	"time"

	"github.com/servercan/servercan/wire"
)

// MasterCall is one thing that the simulator tells a master. The calls of a run can be played to another one.
type MasterCall struct {
	// Master is 0 for the first, and counts the standbys from there.
	Master int
	Kind   CallKind

	// At is by the master's own clock.
	At time.Duration

	// Frame is set for CallReceived and CallSent, and Seed for CallStart.
	Frame wire.Frame
	Seed  uint64
}

// CallKind names a method of [ec.Master].
type CallKind uint8

// The kinds of call. After CallStep the controller takes all the master's frames.
const (
	CallStart CallKind = iota
	CallReceived
	CallSent
	CallStep
	CallMissed
	CallReset
)

func (w *world) tap(s *station, kind CallKind, at time.Duration, f *wire.Frame) {
	if w.OnMasterCall == nil {
		return
	}
	call := MasterCall{Master: s.index, Kind: kind, At: at}
	if f != nil {
		call.Frame = *f
	}
	w.OnMasterCall(call)
}
