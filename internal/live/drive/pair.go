package drive

import (
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/wire"
)

// Guest is given to a master in place of a bus, to make it share a node's loop. The master
// leaves its machine here, and the node starts the loop with a [Pair].
type Guest struct {
	bus.Bus
	Loop    *Loop
	Machine Machine

	// Node is the name of the node that carries the master.
	Node string
}

// Pair drives a node and the master that it carries on one attachment. Each hears the other's frames
// by their echoes. The node steps and sends first, so its frames are ahead of STOP also after a stall.
type Pair struct {
	Loop         *Loop
	Node, Master Machine

	// Owns reports whether an identifier is one of the master's.
	Owns func(wire.ID) bool

	// flying says for each frame that awaits its echo whether it is the node's, oldest first.
	flying ring.Ring[bool]

	offersNodes bool
}

// ReceivedWire tells both.
func (p *Pair) ReceivedWire(at time.Duration, f *wire.Frame) {
	p.Node.ReceivedWire(at, f)
	p.Master.ReceivedWire(at, f)
}

// SentWire gives a frame to the one as its echo, and to the other as received.
func (p *Pair) SentWire(at time.Duration, f *wire.Frame) {
	nodes := !p.Owns(f.ID)
	for passed := !nodes; p.flying.Len() > 0 && passed != nodes; {
		passed = p.flying.Pop()
	}
	switch {
	case !nodes:
		p.Master.SentWire(at, f)
		p.Node.ReceivedWire(at, f)
		return
	case p.Loop.proven:
		p.Node.SentWire(at, f)
	default:
		p.Node.Discarded(1)
	}
	p.Master.ReceivedWire(at, f)
}

// Discarded tells the node of those frames that were its own.
func (p *Pair) Discarded(count int) {
	for ; count > 0 && p.flying.Len() > 0; count-- {
		if p.flying.Pop() {
			p.Node.Discarded(1)
		}
	}
}

// BusError is for the master alone.
func (p *Pair) BusError(at time.Duration) {
	if m, ok := p.Master.(errorCounter); ok {
		m.BusError(at)
	}
}

// SharedController is for the master alone.
func (p *Pair) SharedController(at time.Duration, id wire.ID) {
	if m, ok := p.Master.(sharer); ok {
		m.SharedController(at, id)
	}
}

// Missed tells both.
func (p *Pair) Missed() {
	p.Node.Missed()
	p.Master.Missed()
}

// Reset tells both.
func (p *Pair) Reset(now time.Duration) {
	p.Node.Reset(now)
	p.Master.Reset(now)
}

// Step steps the node first.
func (p *Pair) Step(now time.Duration) time.Duration {
	return min(p.Node.Step(now), p.Master.Step(now))
}

// PeekWire offers the node's frames first.
func (p *Pair) PeekWire() *wire.Frame {
	f := p.Node.PeekWire()
	p.offersNodes = f != nil
	if f == nil {
		return p.Master.PeekWire()
	}
	return f
}

// Pop takes the frame that was offered.
func (p *Pair) Pop() {
	const most = 1 << 12 // where no echo ever comes
	if p.flying.Len() == most {
		p.flying.Pop()
	}
	p.flying.Push(p.offersNodes)
	if p.offersNodes {
		p.Node.Pop()
	} else {
		p.Master.Pop()
	}
}

// Rest lets both rest.
func (p *Pair) Rest(now time.Duration) {
	p.Node.Rest(now)
	p.Master.Rest(now)
}
