// Package admission decides who fits on a bus.
//
// [NewPlan] derives everything that a network file leaves open, bounds each server's delay
// and gives a verdict. A [Ledger] then admits applications while the bus runs, if no bound of
// the plan and no earlier promise would break.
package admission

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
)

// Plan is a network with its cycle laid out and its bounds computed. It never changes.
type Plan struct {
	Network *network.Network

	// Cycle is the nominal length of a cycle, and Room the part of it for messages.
	Cycle, Room time.Duration

	// LongestCycle is longer than Cycle in carry mode, where the room can grow to LongestRoom,
	// and with legacy frames that lose to STOP.
	LongestCycle, LongestRoom time.Duration

	TriggerFrames int

	// MaxGrants is the most grants in one cycle.
	MaxGrants int

	// Utilization is the share of the bus that the servers reserve, and Capacity the most
	// that they could reserve, scaled up together. Outside is the share of legacy frames and
	// errors, which Capacity has already paid for.
	Utilization, Capacity, Outside float64

	// Servers and Legacy are in the order of the file.
	Servers []Guarantee
	Legacy  []LegacyDelay

	// Patience is the longest that one of the master's frames can wait for the bus.
	// Silence is the time without a master's frame after which another may claim the bus.
	Patience, Silence time.Duration

	// PollPeriod is how long a node without a control server rests between polls.
	PollPeriod time.Duration

	layout layout
	routes routes
	digest uint32

	// mistakes are those of a network that could not be laid out.
	mistakes network.Problems
}

// Guarantee is what a server is promised.
type Guarantee struct {
	// Slot is the bus time of its longest message, and Share its part of the bus.
	Slot  time.Duration
	Share float64

	// Interval is the time between messages that it sustains.
	Interval time.Duration

	// Bound is the longest time from a message's arrival in the node's queue to the end of
	// its last frame, or 0 if there is none. It holds for messages that keep to Interval,
	// within the server's burst and jitter.
	Bound time.Duration

	lateness time.Duration
}

func layOut(n *network.Network) *Plan {
	best := chooseLayout(n)
	l := best.layout
	p := &Plan{
		Network: n, Cycle: l.length, Room: l.room(), LongestCycle: best.cycles.Longest, LongestRoom: l.longestRoom(),
		TriggerFrames: l.frames, MaxGrants: l.maxGrants(0), layout: l,
		routes: newRoutes(n), digest: n.Digest(),
	}
	for i := range n.Servers {
		r := best.reserved[i]
		g := Guarantee{Slot: r.slot, Share: r.share(), Interval: r.rule.Interval(), lateness: best.services[i].Lateness}
		if best.bounded() {
			g.Bound = best.bound(i)
		}
		p.Servers = append(p.Servers, g)
	}
	p.Utilization, p.Capacity, p.Outside = best.shares()
	p.setTimeouts(best)
	p.Legacy = legacyDelays(p)
	return p
}

// Digest is the network's [network.Network.Digest].
func (p *Plan) Digest() uint32 { return p.digest }

// Overloaded reports whether the servers reserve more than the bus can carry.
func (p *Plan) Overloaded() bool { return p.Utilization > p.Capacity }

// Admitted reports whether the network may run: see [Plan.Refusals].
func (p *Plan) Admitted() bool {
	if !p.Valid() {
		return false
	}
	for i := range p.Servers {
		if p.missesDeadline(i) {
			return false
		}
	}
	return !p.Overloaded() && len(slowNodes(p.Network)) == 0
}

func (p *Plan) missesDeadline(i int) bool {
	deadline, bound := p.Network.Servers[i].Deadline, p.Servers[i].Bound
	return deadline > 0 && (bound == 0 || bound > deadline)
}

// HasBounds reports whether the servers have bounds. They have none under overload, under
// the published policy, and if a node is slower than the guard.
func (p *Plan) HasBounds() bool { return p.Valid() && p.Servers[0].Bound > 0 }

func slowNodes(n *network.Network) (slow []network.Node) {
	for _, node := range n.Nodes {
		if node.Latency > n.Cycle.Guard {
			slow = append(slow, node)
		}
	}
	return slow
}

func claimsBounds(n *network.Network) bool {
	return n.Policy == scheduler.Holdoff && len(slowNodes(n)) == 0
}

// Takeover returns the longest time from a master's last frame to the first trigger of its
// standby, without the host's margin: the silence and a claim, if no outside
// traffic is in their way.
func (p *Plan) Takeover() time.Duration {
	if !p.Valid() {
		return 0
	}
	n := p.Network
	return p.Silence + 2*n.Cycle.Turnaround + n.Bitrate.Time(trigger.ClaimLength)
}

// ControlShare returns the share of the bus that a node's control server reserves.
func (p *Plan) ControlShare(node int) float64 {
	if !p.Valid() || node < 0 || node >= len(p.Network.Nodes) {
		return 0
	}
	if n := p.Network.Nodes[node]; n.HasControl && n.ControlPeriod > 0 {
		return float64(controlSlot(p.Network, n)) / float64(n.ControlPeriod)
	}
	return 0
}
