package network

import (
	"slices"
	"time"
)

// FaultKind is something that the simulator can make go wrong.
type FaultKind string

// Faults that strike single frames.
const (
	Corrupt FaultKind = "corrupt" // an error frame cuts it short, and it is sent again
	Double  FaultKind = "double"  // it is received, and then sent again
	Omit    FaultKind = "omit"    // Node does not get it
	Lose    FaultKind = "lose"    // nobody gets it, not even its sender as an echo
	Swap    FaultKind = "swap"    // Node reads it only after the next frame
)

// Faults that last for a span.
const (
	Stall  FaultKind = "stall"   // Node stops, and then goes on with what it had
	Dead   FaultKind = "dead"    // Node stops, and then starts afresh
	BusOff FaultKind = "bus_off" // Node runs, but is cut off from the bus
	Noise  FaultKind = "noise"   // a stranger sends random frames on the Target identifiers
)

// Target is a class of frames.
type Target string

// The targets of faults.
const (
	AnyFrame     Target = "any"
	TriggerFrame Target = "trigger"
	StopFrame    Target = "stop"
	DataFrame    Target = "data"
	ControlFrame Target = "control"
)

// The names by which faults refer to the two masters.
const (
	MasterName  = "master"
	StandbyName = "standby"
)

// Fault is one entry of the file's faults.
type Fault struct {
	Kind FaultKind
	Span
	Target Target

	// Node is the name of a node, [MasterName] or [StandbyName].
	Node string

	// A frame is struck with probability Rate, or once in each Every, or else just once.
	Rate  float64
	Every time.Duration
}

func (p *parser) fault(v value, n *Network) Fault {
	m := p.mapping(v, withSpan("kind", "target", "node", "rate", "every")...)
	f := Fault{
		Kind:   choice(m.require("kind", "corrupt"), Corrupt, Double, Omit, Lose, Swap, Stall, Dead, BusOff, Noise),
		Span:   m.span(),
		Target: choice(m.get("target"), AnyFrame, TriggerFrame, StopFrame, DataFrame, ControlFrame),
		Rate:   m.get("rate").share(0),
		Every:  m.get("every").duration(0, MinPeriod, maxSpan),
	}
	lasting := slices.Contains([]FaultKind{Stall, Dead, BusOff}, f.Kind)
	switch {
	case lasting:
		for _, key := range []string{"target", "rate", "every"} {
			m.get(key).refuse("a " + string(f.Kind) + " fault has only a node and a time span; remove " + key)
		}
	case f.Kind == Noise:
		m.require("every", "10ms")
		m.get("rate").refuse("noise is given by every; remove rate")
	case f.Every > 0:
		m.get("rate").refuse("rate and every are two ways to say how often; remove one")
	}
	if !lasting && f.Kind != Omit && f.Kind != Swap {
		m.get("node").refuse("a " + string(f.Kind) + " fault concerns the whole bus; remove node")
		return f
	}
	node := m.require("node", MasterName)
	f.Node = node.text(MasterName)
	switch {
	case f.Kind == Dead && n.NodeIndex(f.Node) < 0 && slices.ContainsFunc(n.Servers, func(s Server) bool { return s.Name == f.Node && s.Replies != nil }):
	case f.Node == MasterName && !n.NoMaster || f.Node == StandbyName && n.Standby:
	case f.Node == StandbyName && n.NodeIndex(f.Node) < 0:
		node.failf("there is no standby master; add standby: true to the file")
	default:
		p.nodeIndex(node)
	}
	return f
}
