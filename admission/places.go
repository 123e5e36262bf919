package admission

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// A trigger grants places. The file's servers come first, then one for each node's control
// frames, then the pool for run-time reservations.

func controlPlace(n *network.Network, node int) int { return len(n.Servers) + node }

// ControlPlace returns the place of a node's control frames.
func (p *Plan) ControlPlace(node int) int { return controlPlace(p.net(), node) }

// PoolPlace returns the first place for run-time reservations.
func (p *Plan) PoolPlace() int { return p.ControlPlace(len(p.net().Nodes)) }

// Places returns the number of places.
func (p *Plan) Places() int { return p.PoolPlace() + p.net().Reservations }

// Use says what an identifier is for.
type Use uint8

// The uses of an identifier. Run-time reservations are not in a plan, so theirs are Unknown.
const (
	Unknown Use = iota
	Scheduled
	Legacy
	Control
	Trigger
	Stop
	Claim
)

// Route is what the network file says of an identifier.
type Route struct {
	Use Use

	// Index is that of the server, the legacy message or the controlling node; or for a
	// trigger, 0 for trigger_id and 1 for standby_id.
	Index int

	// Message is the index among its server's messages, and Serial among those of all servers.
	Message, Serial int
}

type routes struct {
	standard []Route
	extended map[wire.ID]Route
	claims   uint32
}

func newRoutes(n *network.Network) routes {
	r := routes{make([]Route, can.MaxID+1), map[wire.ID]Route{}, n.Cycle.TriggerID.Value()}
	add := func(id wire.ID, route Route) {
		if id.IsExtended() {
			r.extended[id] = route
		} else {
			r.standard[id.Value()] = route
		}
	}
	serial := 0
	for i, s := range n.Servers {
		for j, m := range s.Messages {
			add(m.ID, Route{Scheduled, i, j, serial})
			serial++
		}
	}
	for i, l := range n.Legacy {
		add(l.ID, Route{Use: Legacy, Index: i})
	}
	for i, node := range n.Nodes {
		if node.HasControl {
			add(node.ControlID, Route{Use: Control, Index: i})
		}
	}
	add(n.Cycle.TriggerID, Route{Use: Trigger})
	add(n.Cycle.StandbyID, Route{Use: Trigger, Index: 1})
	add(n.Cycle.StopID, Route{Use: Stop})
	return r
}

// isID reports whether a value has no bits beyond those of its format.
func isID(id wire.ID) bool { return id == wire.IDOf(id.Frame()) }

// Route looks an identifier up. A value that no frame can have is [Unknown].
func (p *Plan) Route(id wire.ID) Route {
	switch {
	case !isID(id) || p.routes.standard == nil:
		return Route{}
	case !id.IsExtended():
		return p.routes.standard[id.Value()]
	case id.Base() == p.routes.claims:
		return Route{Use: Claim}
	}
	return p.routes.extended[id]
}

// net returns the network, or an empty one for a plan that has none.
func (p *Plan) net() *network.Network {
	if p.Network == nil {
		return &network.Network{}
	}
	return p.Network
}
