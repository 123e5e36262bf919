package admission

import (
	"cmp"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
)

// reserved is a polled server in its place.
type reserved struct {
	place, node int

	// slot is the time of its longest message with the gaps, and busTime without.
	slot, busTime time.Duration

	// rule is what the file reserves, by the master's clock. whole is set if it gives no refunds.
	rule  servers.Rule
	whole bool

	// shares is set if it has a shared identifier.
	shares bool

	network.Arrivals
	deadline time.Duration

	// relative is the relative deadline that was chosen to meet its deadline, or 0.
	relative time.Duration
}

func reserve(n *network.Network, place int, s *network.Server) reserved {
	hastened := *s
	hastened.Period = max(n.Hastened(s.Period), s.Budget)
	return reserved{
		place: place, node: s.Node, slot: slot(n, s), busTime: n.BusTime(s),
		rule: n.Rule(hastened), whole: s.Kind == network.TBS && s.Bandwidth == 0,
		Arrivals: s.Arrivals, deadline: s.Deadline, shares: s.Shares(),
	}
}

func reserveControl(n *network.Network, index int) reserved {
	node := n.Nodes[index]
	slot := controlSlot(n, node)
	return reserved{
		place: controlPlace(n, index), node: index, slot: slot, busTime: slot - node.Gap,
		rule: tbs.Periodic(node.ControlPeriod), whole: true, Arrivals: network.Arrivals{Burst: 1},
	}
}

func (r *reserved) share() float64 { return float64(r.busTime) / float64(r.rule.Step()) }

// spread is how much of a message's delay is due to its own stream's burst and jitter.
func (r *reserved) spread() time.Duration {
	return r.Jitter + time.Duration(r.Burst-1)*r.rule.Interval()
}

// terms are those on which a layout serves a server.
type terms struct {
	analysis.Reservation

	// delay is the longest time from a message's arrival to the deadline of its grant (Δ).
	delay time.Duration

	// stalled is the part of delay that its host's stalls cause.
	stalled time.Duration
}

// terms returns the terms of a server. It reports false if its host stalls so often that no share
// would make up for it.
func (l *layout) terms(r *reserved) (t terms, ok bool) {
	step, stall := r.rule.Step(), l.senders[r.node].stall
	t.Reservation = analysis.Reservation{Slot: r.slot, Step: step, ExtraGuard: max(0, l.net.Guard(r.node)-l.guard), Whole: r.whole, Excludes: r.shares}
	if r.relative == 0 && stall.Length == 0 {
		t.delay = r.rule.Delay(r.Burst) + r.Jitter
		return t, true
	}
	t.Relative = l.relative(r)
	if stall.Length > 0 {
		lost := l.lost(r, t.Relative)
		kept := 1 - float64(lost)/float64(stall.Interval)
		t.Step = time.Duration(float64(step) * kept)
		if t.Relative <= 0 || t.Step <= 0 {
			return terms{Reservation: analysis.Reservation{Slot: r.slot, Step: step}}, false
		}
		t.Relative, t.stalled = min(t.Relative, t.Step), time.Duration(float64(lost)*l.stretch(r)/kept)+1
	}
	t.MostHoldoff = max(1, time.Duration(l.holdoff*float64(t.Relative)))
	t.LeastHoldoff, t.delay = l.rest(r, t.Relative), r.spread()+t.Relative+t.stalled
	return t, true
}

// stretch allows for stalls that seem closer than their interval, by a schedule that was put off between them.
func (l *layout) stretch(r *reserved) float64 {
	return 1 + float64(l.Most)/float64(l.senders[r.node].stall.Interval)
}

func (l *layout) relative(r *reserved) time.Duration {
	return min(l.longestRelative(r), cmp.Or(r.relative, network.Forever))
}

// longestRelative returns the relative deadline of a server with no deadline. On a host that
// stalls, a slow server must be polled several times between two stalls, or each poll could meet one.
func (l *layout) longestRelative(r *reserved) time.Duration {
	step, stall := r.rule.Step(), l.senders[r.node].stall
	if stall.Length == 0 {
		return step
	}
	awake := stall.Interval - stall.Length - l.calm
	twoHoldoffs := time.Duration(2 * float64(step) * float64(l.length-l.room) / float64(l.length))
	longest := min(step, max(twoHoldoffs, awake/16), awake/2)
	return max(longest>>l.halvings, min(longest, l.length/3))
}

// scheduled returns the rule by which the master serves a server on these terms.
func (t terms) scheduled(r *reserved) servers.Rule {
	switch {
	case t.Relative == 0:
		return r.rule
	case r.whole:
		return tbs.Within(t.Relative, 0, t.Step)
	}
	return tbs.Within(t.Relative, r.busTime, t.Step)
}
