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
)

// Plan is a network with its cycle laid out and its bounds computed. It never changes.
type Plan struct {
	Network *network.Network

	// Cycle is the nominal length of a cycle, and Room the part of it for polled messages.
	Cycle, Room time.Duration

	// LongestCycle is longer than Cycle in carry mode, where the room can grow to LongestRoom,
	// with legacy frames that lose to STOP, and if a node's guard is longer than most.
	LongestCycle, LongestRoom time.Duration

	TriggerFrames int

	// MaxGrants is the most grants in one cycle, without the standing ones.
	MaxGrants int

	// GapWait is how long the master waits, beyond the guard and the frames that it has seen, for
	// a frame of a node that leaves gaps. It is 0 if none does.
	GapWait time.Duration

	// Standing holds the turns of the sync servers, and StandingRoom the most that they take of a
	// cycle. TickJitter is set if there are any.
	Standing     []StandingGrant
	StandingRoom time.Duration
	TickJitter   TickJitter

	// Utilization is the share of the bus that the servers reserve, and Capacity the most
	// that they could reserve, with the polled ones scaled up together. Outside is the share of
	// legacy frames and errors, which Capacity has already paid for.
	Utilization, Capacity, Outside float64

	// Servers and Legacy are in the order of the file.
	Servers []Guarantee
	Legacy  []LegacyDelay

	// Patience is the longest that one of the master's frames can wait for the bus.
	// Silence is the time without a master's frame after which another may claim the bus.
	Patience, Silence time.Duration

	Arrears Arrears

	// PollPeriod is how long a node without a control server rests between polls.
	PollPeriod time.Duration

	outcome outcome
	routes  routes
	digest  uint32
	seating seating

	// mistakes are those of a network that could not be laid out.
	mistakes network.Problems
}

// Guarantee is what a server is promised.
type Guarantee struct {
	// Slot is the time of its longest message with its node's gaps, and Share its part of the bus.
	Slot  time.Duration
	Share float64

	// Interval is the time between messages that it sustains.
	Interval time.Duration

	// Bound is the longest time from a message's arrival in the node's queue to the end of
	// its last frame, or 0 if there is none. It holds for messages that keep to Interval,
	// within the server's burst and jitter; for a sync server, for those given at their tick.
	Bound time.Duration

	// Holdoff is the least time between two polls that find its queue empty, spare ones aside.
	// It is 0 for a server that is not polled by deadline.
	Holdoff time.Duration

	// Lead is the most that the master's clock for the server runs ahead of the present, so that
	// what it sent beyond its share is never held against it for longer. It is 0 if there is no limit.
	Lead time.Duration

	// Peak is the time between the messages of an express server that works off a backlog. It is a
	// sixteenth less than Interval if the bus has room for that, and otherwise the same.
	Peak time.Duration

	lateness time.Duration
}

// plan lays out a network, with a trigger of so many frames unless that is 0. Its express servers
// catch up if it is admitted with that too, in the same cycle.
func (s seating) plan(n *network.Network, frames int) *Plan {
	p := s.eitherCount(n, frames)
	if !p.outcome.hasExpress() || !p.Admitted() {
		return p
	}
	m := s.model(n, p.TriggerFrames, true)
	m.onlyLength, m.plain = p.Cycle, p.outcome.plain
	eager := newPlan(m.choose())
	if !eager.Admitted() {
		return p
	}
	// A bound that has room for leases has room for this too, and stays as it was.
	for i, r := range eager.outcome.reserved {
		if r.place < len(p.Servers) && p.HasBounds() {
			g := &eager.Servers[r.place]
			bound := min(g.Bound, max(p.Servers[r.place].Bound, eager.outcome.proved(i)))
			g.Bound, g.lateness = bound, g.lateness-(g.Bound-bound)
		}
	}
	return eager
}

func newPlan(o outcome) *Plan {
	n := o.net
	if o.waits == nil {
		o.waits = o.outsiderWaits()
	}
	p := &Plan{
		Network: n, Cycle: o.length, Room: max(o.room, 0), LongestRoom: max(o.longestRoom, 0),
		LongestCycle: o.cycles.Longest + o.cycles.ExtraGuard, GapWait: o.gapWait,
		TriggerFrames: o.frames, MaxGrants: o.maxGrants(0), outcome: o,
		routes: newRoutes(n), digest: n.Digest(), Legacy: make([]LegacyDelay, len(n.Legacy)),
	}
	if o.pattern != nil {
		p.Standing, p.StandingRoom, p.TickJitter = o.pattern.grants, o.pattern.load, o.tickJitter()
	}
	p.guarantee()
	if p.HasBounds() {
		p.Arrears = o.Arrears
	}
	if o.halvings > 0 {
		o.halvings = 0 // A fuller bus would do without them.
		o = o.solve(o.reserved)
	}
	p.Utilization, p.Capacity, p.Outside = o.shares()
	p.setTimeouts()
	return p
}

// guarantee sets Servers and Legacy.
func (p *Plan) guarantee() {
	n, o := p.Network, &p.outcome
	for i := range n.Servers {
		s := &n.Servers[i]
		g := Guarantee{Slot: slot(n, s), Share: unpolledShare(n, s), Interval: n.Hastened(s.Period)}
		switch {
		case s.Kind.Spare():
			g.Share = 0
		case s.Kind.Limited():
			g.Peak = o.peakInterval(s)
		case s.Kind.Ticked() && o.bounded():
			g.Interval, g.Bound = s.Period, o.syncBound(s)
		}
		p.Servers = append(p.Servers, g)
	}
	for i, r := range o.reserved {
		if r.place >= len(p.Servers) {
			break
		}
		g := &p.Servers[r.place]
		g.Share, g.Interval, g.Holdoff, g.Lead = r.share(), r.rule.Interval(), o.services[i].Holdoff, r.rule.Interval()
		if s := &n.Servers[r.place]; s.Kind == network.CBS {
			g.Lead = 2 * (s.Period + g.Interval)
		}
		if o.bounded() {
			g.lateness = o.promise(i)
			g.Bound = o.terms[i].delay + g.lateness
		}
	}
	for i, s := range o.outsiders {
		if s.express {
			p.Servers[s.index].Bound = o.waits[i]
		} else {
			p.Legacy[s.index] = LegacyDelay{o.waits[i], o.scheduledAhead(s.level, s.deadline > 0)}
		}
	}
}

// setTimeouts derives how long a quiet master is waited for, and how often nodes are polled.
func (p *Plan) setTimeouts() {
	const (
		cyclesBetweenPolls = 4
		leastPollPeriod    = 50 * time.Millisecond
	)
	n := p.Network
	p.Patience = p.outcome.patience(p.outcome.cycles.Longest)
	p.Silence = max(2*p.Cycle, p.longestQuiet())
	p.PollPeriod = max(leastPollPeriod, time.Duration(cyclesBetweenPolls*len(n.Nodes))*p.Cycle)
}

// longestQuiet returns the longest time between two frames of a sound master, by a fast clock.
func (p *Plan) longestQuiet() time.Duration {
	n := p.Network
	return n.Slowed(p.Patience + n.Cycle.Guard + n.Cycle.Turnaround + n.TriggerTime())
}

// Digest is the one that triggers carry: the network's [network.Network.Digest], or after a
// reload that of the file with which the bus began.
func (p *Plan) Digest() uint32 { return p.digest }

// Overloaded reports whether the servers reserve more than the bus can carry.
func (p *Plan) Overloaded() bool {
	return p.Utilization > p.Capacity || p.Valid() && p.outcome.load > 1
}

// Admitted reports whether the network may run: see [Plan.Refusals].
func (p *Plan) Admitted() bool {
	return p.Valid() && !p.Overloaded() && p.Network.HostsKeepUp() && p.Missed() == 0
}

// Missed counts the servers and legacy messages whose deadline is not proved, and the express
// and sync servers that have no bound.
func (p *Plan) Missed() (count int) {
	if !p.Valid() {
		return 0
	}
	for i := range p.Servers {
		if p.missesDeadline(i) {
			count++
		}
	}
	for i, d := range p.Legacy {
		if misses(d.Bound, p.Network.Legacy[i].Deadline) {
			count++
		}
	}
	return count
}

func (p *Plan) missesDeadline(i int) bool {
	s, bound := &p.Network.Servers[i], p.Servers[i].Bound
	return misses(bound, s.Deadline) || (s.Kind.Limited() || s.Kind.Ticked()) && bound == 0
}

func misses(bound, deadline time.Duration) bool {
	return deadline > 0 && (bound == 0 || bound > deadline)
}

// HasBounds reports whether the granted servers have bounds. They have none under overload, under
// the published policy, and if a host is slower than the cycle allows.
func (p *Plan) HasBounds() bool { return p.Valid() && p.outcome.bounded() }

// Takeover returns the longest time from a master's last frame to the first trigger of its
// standby, without the host's margin: the silence and a claim, if no outside
// traffic is in their way.
func (p *Plan) Takeover() time.Duration {
	if !p.Valid() {
		return 0
	}
	n := p.Network
	takeover := p.Silence + 2*n.Cycle.Turnaround + n.Bitrate.Time(trigger.ClaimLength)
	if len(p.Standing) > 0 {
		takeover += p.Cycle // It waits for the tick.
	}
	return takeover
}

// TriggerDelay returns the longest time from a cycle's start to the end of its trigger, if no
// outside traffic is in the way.
func (p *Plan) TriggerDelay() time.Duration {
	if !p.Valid() {
		return 0
	}
	n, frames := p.Network, time.Duration(p.TriggerFrames)
	return masterLatency(n) + frames*n.TriggerTime() + (frames-1)*n.Master.Gap
}

// ControlShare returns the share of the bus that a node's control server reserves.
func (p *Plan) ControlShare(node int) float64 {
	if !p.Valid() || node < 0 || node >= len(p.Network.Nodes) {
		return 0
	}
	if n := p.Network.Nodes[node]; n.HasControl && n.ControlPeriod > 0 {
		return float64(controlSlot(p.Network, n)-n.Gap) / float64(n.ControlPeriod)
	}
	return 0
}
