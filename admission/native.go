package admission

import (
	"cmp"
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
	// That is this network with every server express, and no master.
	n := *p.Network
	n.Servers, n.Nodes, n.Reservations = slices.Clone(n.Servers), slices.Clone(n.Nodes), 0
	n.Cycle.StopID, n.Master, n.NoMaster = wire.Extended(can.MaxExtendedID), network.Host{}, true
	n.Drift = 0 // The periods below allow for it.
	n.Legacy = slices.Clone(n.Legacy)
	for i := range n.Legacy {
		n.Legacy[i].Period = p.Network.Hastened(n.Legacy[i].Period)
	}
	for i := range n.Nodes {
		node := &n.Nodes[i]
		node.HasControl, node.Master = false, false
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
		s.Kind, s.Replies = network.Express, nil
	}
	return p.withReplies(&n)
}

// withReplies returns the bounds of a network of express servers, to the last of the replies that
// they have in the plan. A reply is a legacy message whose jitter is its command's bound. That
// depends on the replies in turn, so the jitters are raised until they hold.
func (p *Plan) withReplies(n *network.Network) []time.Duration {
	const rounds = 12
	devices, jitters := n.Legacy, make([]time.Duration, len(n.Servers))
	for range rounds {
		n.Legacy = slices.Clip(devices)
		for i, s := range n.Servers {
			for _, r := range p.Network.Servers[i].Replies {
				l := network.Legacy{ID: r.ID, Open: r.Open, Size: r.Size, FD: r.FD, Period: s.Period, Arrivals: s.Arrivals}
				l.Jitter += jitters[i] + r.Within
				n.Legacy = append(n.Legacy, l)
			}
		}
		bounds, holds := expressBounds(n), true
		replies := bounds[len(n.Servers)+len(devices):]
		for i, s := range p.Network.Servers {
			command := bounds[i]
			if len(s.Replies) > 0 && (command == 0 || command > jitters[i]) {
				jitters[i], holds = cmp.Or(command+command/16, network.MaxPeriod), holds && jitters[i] == network.MaxPeriod
			}
			for j, r := range s.Replies {
				if command == 0 || bounds[i] == 0 || replies[j] == 0 {
					bounds[i] = 0
				} else {
					bounds[i] = max(bounds[i], command+r.Within+replies[j])
				}
			}
			replies = replies[len(s.Replies):]
		}
		if holds {
			return bounds[:len(n.Servers)+len(devices)]
		}
	}
	return make([]time.Duration, len(n.Servers)+len(devices))
}

func expressBounds(n *network.Network) []time.Duration {
	l := layout{model: newModel(n, false)}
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

// FitsWithoutMaster reports whether the file has deadlines, and would meet them all with master: none
// and every server an express one.
func (p *Plan) FitsWithoutMaster() bool {
	if !p.Valid() || p.Network.NoMaster || !slices.ContainsFunc(p.Network.Servers, func(s network.Server) bool { return s.Deadline > 0 }) ||
		slices.ContainsFunc(p.Network.Servers, func(s network.Server) bool { return !s.Kind.Polled() && !s.Kind.Limited() }) {
		return false
	}
	v := p.variant(func(n *network.Network) {
		n.NoMaster, n.MasterOnNodes, n.Standby, n.Reservations, n.Faults, n.Cycle.Length, n.Cycle.SkipStop = true, false, false, 0, nil, 0, false
		for i := range n.Nodes {
			n.Nodes[i].Master, n.Nodes[i].ControlPeriod = false, 0
		}
		for i := range n.Servers {
			s := &n.Servers[i]
			if s.Budget > 0 {
				s.Period, s.Arrivals = p.RateLimit(i)
			}
			s.Kind, s.Bandwidth, s.Budget = network.Express, 0, 0
		}
	})
	return v != nil && v.Admitted()
}
