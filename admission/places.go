package admission

import (
	"slices"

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
	Reply // of a device, to the server at Index. One on its message's identifier is Scheduled.
)

// Route is what the network file says of an identifier.
type Route struct {
	Use Use

	// Index is that of the server, the legacy message or the controlling node; or for a
	// trigger, 0 for trigger_id and 1 for standby_id. Of the servers that share an identifier
	// it is the first: see [Plan.Sharers].
	Index int

	// Message is the index among its server's messages or replies, and Serial among those of all servers.
	Message, Serial int
}

type routes struct {
	standard []Route

	// extended holds single identifiers and ranges, and opens the open bits of those, each once.
	extended map[wire.Range]Route
	opens    []uint32
	claims   uint32

	// sharers lists the servers of each shared identifier, by the serial of the first.
	sharers map[int][]Route

	// shared holds each server's [scheduler.Server.Shared].
	shared []uint64
}

func newRoutes(n *network.Network) routes {
	r := routes{
		standard: make([]Route, can.MaxID+1), extended: map[wire.Range]Route{}, opens: []uint32{0},
		claims: n.Cycle.TriggerID.Value(), sharers: map[int][]Route{}, shared: make([]uint64, len(n.Servers)),
	}
	for i, s := range slices.Backward(n.Servers) {
		for j, reply := range slices.Backward(s.Replies) {
			r.add(reply.Message().Range(), Route{Use: Reply, Index: i, Message: j})
		}
	}
	r.addServers(n)
	for i, l := range n.Legacy {
		r.add(l.Range(), Route{Use: Legacy, Index: i})
	}
	// The protocol's identifiers come last, since a range may surround them.
	for i, node := range n.Nodes {
		if node.HasControl {
			r.add(wire.Range{ID: node.ControlID}, Route{Use: Control, Index: i})
		}
	}
	r.add(wire.Range{ID: n.Cycle.TriggerID}, Route{Use: Trigger})
	r.add(wire.Range{ID: n.Cycle.StandbyID}, Route{Use: Trigger, Index: 1})
	r.add(wire.Range{ID: n.Cycle.StopID}, Route{Use: Stop})
	return r
}

func (r *routes) addServers(n *network.Network) {
	type group struct {
		first int
		bit   uint64
	}
	serial, groups := 0, map[wire.Range]group{}
	for i, s := range n.Servers {
		for j, m := range s.Messages {
			route := Route{Scheduled, i, j, serial}
			g, known := groups[m.Range()]
			if !known {
				r.add(m.Range(), route)
				// Past 64 the bits repeat. That keeps more servers apart than need be, which the bound allows.
				g = group{serial, 1 << (len(groups) % 64)}
			}
			if m.Shared {
				groups[m.Range()], r.sharers[g.first] = g, append(r.sharers[g.first], route)
				r.shared[i] |= g.bit
			}
			serial++
		}
	}
}

func (r *routes) add(ids wire.Range, route Route) {
	if ids.ID.IsExtended() {
		r.extended[ids] = route
		if !slices.Contains(r.opens, ids.Open) {
			r.opens = append(r.opens, ids.Open)
		}
		return
	}
	for id := ids.First(); id <= ids.Last(); id++ {
		if ids.Contains(id) {
			r.standard[id] = route
		}
	}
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
	for _, open := range p.routes.opens {
		if route, ok := p.routes.extended[wire.Range{ID: id &^ wire.ID(open), Open: open}]; ok {
			return route
		}
	}
	return Route{}
}

// Sharers returns the route of each server that lists a shared identifier, given the one from
// [Plan.Route]. For any other it returns nil. The result must not be changed.
func (p *Plan) Sharers(route Route) []Route {
	if route.Use != Scheduled || len(p.routes.sharers) == 0 {
		return nil
	}
	return p.routes.sharers[route.Serial]
}

// RouteFrom is [Plan.Route], but gives a shared identifier to the server of that node, if it has one.
func (p *Plan) RouteFrom(node int, id wire.ID) Route {
	route := p.Route(id)
	for _, sharer := range p.Sharers(route) {
		if p.Network.Servers[sharer.Index].Node == node {
			return sharer
		}
	}
	return route
}

// net returns the network, or an empty one for a plan that has none.
func (p *Plan) net() *network.Network {
	if p.Network == nil {
		return &network.Network{}
	}
	return p.Network
}
