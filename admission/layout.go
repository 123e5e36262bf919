package admission

import (
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
	"github.com/servercan/servercan/wire"
)

// layout is one way to lay out a network's cycle.
type layout struct {
	net    *network.Network
	length time.Duration
	frames int

	// slot is the network's longest.
	slot time.Duration

	// fixedHoldoff is [analysis.Cycles.FixedHoldoff].
	fixedHoldoff float64
}

func (l layout) room() time.Duration { return l.length - l.net.Overhead(l.frames) }

// longestRoom is the room of a cycle that inherits all that an empty one left, as far as its
// trigger could grant it.
func (l layout) longestRoom() time.Duration {
	if l.net.Cycle.Mode != network.Carry {
		return l.room()
	}
	grantable := time.Duration(trigger.Capacity(l.frames, len(l.net.Servers)-1)) * l.slot
	return max(l.room(), min(2*l.room(), grantable))
}

// maxGrants returns the most grants in a cycle that grants the given place.
func (l layout) maxGrants(place int) int {
	shortest := l.net.Bitrate.Time(wire.BareLength(0, 0))
	return min(trigger.Capacity(l.frames, max(place, len(l.net.Servers)-1)), int(l.longestRoom()/shortest))
}

// reserved is a server in its place.
type reserved struct {
	place int
	slot  time.Duration
	rule  servers.Rule

	// delay is the longest time from a message's arrival to the deadline of its grant.
	delay time.Duration
}

func reserve(n *network.Network, place int, s *network.Server) reserved {
	rule := s.Rule(n.Bitrate)
	return reserved{place, n.Bitrate.Time(s.Slot()), rule, rule.Delay(s.Burst) + s.Jitter}
}

func (r reserved) share() float64 { return float64(r.slot) / float64(r.rule.Step()) }

// standing returns the file's servers, followed by its control servers.
func standing(n *network.Network) []reserved {
	all := make([]reserved, len(n.Servers))
	for i := range n.Servers {
		all[i] = reserve(n, i, &n.Servers[i])
	}
	for i, node := range n.Nodes {
		if node.HasControl && node.ControlPeriod > 0 {
			all = append(all, reserved{controlPlace(n, i), controlSlot(n, node), tbs.Periodic(node.ControlPeriod), node.ControlPeriod})
		}
	}
	return all
}

func controlSlot(n *network.Network, node network.Node) time.Duration {
	return n.Bitrate.Time(trigger.FrameLength(n.Cycle.Codec, node.ControlID))
}

// outcome is the analysis of some servers in one layout.
type outcome struct {
	layout   layout
	cycles   analysis.Cycles
	reserved []reserved
	services []analysis.Service
	load     float64
}

func (l layout) evaluate(all []reserved) outcome {
	reservations := make([]analysis.Reservation, len(all))
	highest := 0
	for i, r := range all {
		reservations[i] = analysis.Reservation{Slot: r.slot, Step: r.rule.Step()}
		highest = max(highest, r.place)
	}
	n := l.net
	overhead := n.Overhead(l.frames) + idleBlocking(n)
	c := analysis.Cycles{
		Room: l.room(), Overhead: overhead, Stop: n.StopTime(), Longest: overhead + l.longestRoom(),
		Trigger:   n.Bitrate.Time(wire.Bits(l.frames)*wire.BareLength(0, can.MaxDataLength) - wire.Intermission - 1),
		MaxGrants: l.maxGrants(highest), FixedHoldoff: l.fixedHoldoff,
	}
	c.Outside = outside(n, c.Longest)
	o := outcome{layout: l, cycles: c, reserved: all}
	o.services, o.load = c.Serve(reservations)
	return o
}

func (o outcome) bounded() bool { return o.load <= 1 && claimsBounds(o.layout.net) }

func (o outcome) bound(i int) time.Duration { return o.reserved[i].delay + o.services[i].Lateness }

// shares returns the values of [Plan.Utilization], [Plan.Capacity] and [Plan.Outside].
func (o outcome) shares() (utilization, capacity, outside float64) {
	for _, r := range o.reserved {
		utilization += r.share()
	}
	for _, s := range o.cycles.Outside {
		outside += float64(s.Cost) / float64(s.Period)
	}
	return utilization, max(0, utilization*(1-outside)/(o.load-outside)), outside
}
