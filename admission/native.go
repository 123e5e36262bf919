package admission

import (
	"slices"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// RateLimit returns the limit that holds a server to its reservation where there is no master:
// one message in each interval, with so much of a burst and jitter. A budget may be spent at once.
func (p *Plan) RateLimit(server int) (interval time.Duration, arrivals network.Arrivals) {
	if !p.Valid() || server < 0 || server >= len(p.Servers) {
		return 0, arrivals
	}
	s := &p.Network.Servers[server]
	interval, arrivals = min(p.Servers[server].Interval, p.Network.Hastened(s.Period)), s.Arrivals
	arrivals.Burst = max(arrivals.Burst, int(s.Period/p.Servers[server].Interval))
	return interval, arrivals
}

// PolicedBounds returns the bounds that the servers, followed by the legacy messages, would have
// on native CAN: as plain frames with no master, on the file's hosts and controllers, with each
// server held to its [Plan.RateLimit] by its own node. A background server has no limit, so it
// leaves no bound to anything that may wait behind it. A bound of 0 means none.
func (p *Plan) PolicedBounds() []time.Duration {
	if !p.Valid() {
		return nil
	}
	// That is this network with every server express, and a master whose frames beat nothing.
	n := *p.Network
	n.Servers, n.Nodes, n.Reservations = slices.Clone(n.Servers), slices.Clone(n.Nodes), 0
	last := wire.Extended(can.MaxExtendedID)
	n.Cycle.TriggerID, n.Cycle.StandbyID, n.Cycle.StopID, n.Master = last, last, last, network.Host{}
	n.Drift = 0 // The periods below allow for it.
	n.Legacy = slices.Clone(n.Legacy)
	for i := range n.Legacy {
		n.Legacy[i].Period = p.Network.Hastened(n.Legacy[i].Period)
	}
	for i := range n.Nodes {
		node := &n.Nodes[i]
		node.HasControl = false
		if node.Gap > 0 {
			node.Controller = network.FIFO // Its one buffer can hold any of its frames.
		}
	}
	for i := range n.Servers {
		s := &n.Servers[i]
		s.Messages = slices.Clone(s.Messages)
		for j := range s.Messages {
			s.Messages[j].Codec = codec.Plain
		}
		s.Period, s.Arrivals = p.RateLimit(i)
		s.Period = p.Network.Hastened(s.Period) // Its node keeps the limit by its own clock.
		if s.Kind.Spare() {
			s.Period = n.BusTime(s)
		}
		s.Kind = network.Express
	}
	l := layout{model: newModel(&n, false)}
	bounds := make([]time.Duration, len(n.Servers)+len(n.Legacy))
	for i, wait := range l.outsiderWaits() {
		switch o := &l.outsiders[i]; {
		case !o.express:
			bounds[len(n.Servers)+o.index] = wait
		case n.Nodes[o.node].Controller == network.FIFO || !n.Servers[o.index].HasManyIDs(): // Else its messages can pass each other.
			bounds[o.index] = wait
		}
	}
	return bounds
}
