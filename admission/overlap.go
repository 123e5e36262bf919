package admission

import (
	"slices"
	"time"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// replies is what the analysis needs to know of all replies together.
type replies struct {
	any bool

	// within is the longest of theirs, and best the identifier that wins most.
	within time.Duration
	best   wire.ID

	// shortest and longest are the extremes of their slots.
	shortest, longest time.Duration
}

func (r *replies) add(n *network.Network, reply network.Reply) {
	slot := n.Rates().Time(reply.Message().WorstSpan())
	if !r.any {
		r.any, r.best, r.shortest = true, reply.ID, slot
	}
	r.within, r.best, r.shortest, r.longest = max(r.within, reply.Within), first(r.best, reply.ID), min(r.shortest, slot), max(r.longest, slot)
}

// replyWait returns what replies can add to a cycle beside their slots: the first STOP passes before
// the last reply is ready, and the master sends another when that reply's time is up.
func (m *model) replyWait() time.Duration {
	if !m.replies.any {
		return 0
	}
	return m.net.StopTime() + m.replies.within + masterLatency(m.net)
}

// overlap returns how much of a fixed cycle's overhead passes while messages are on the bus, if the cycle is full.
// stop is the part of that after the last message. See "Overlap" in docs/bound.md.
//
// Other modes pay for an idle cycle too, so they gain nothing. Nor does a bus that can idle for other reasons.
func (l *layout) overlap() (all, stop time.Duration) {
	n := l.net
	if l.plain || n.Cycle.Mode != network.Fixed || l.gap > 0 || n.Master.Gap > 0 || idleBlocking(n) > 0 {
		return 0, 0
	}
	if n.Master.Latency > 0 {
		stop = masterLatency(n)
	}
	switch r := l.replies; {
	case r.any:
		// The second STOP is on its way while the replies after the last command are on the bus.
		latency := masterLatency(n)
		return stop + r.within + latency - max(r.within, latency-r.shortest, r.within+latency-l.afterCommands()), stop
	case l.pattern != nil:
		return stop + l.guardOverlap(), stop
	}
	return stop, stop
}

// afterCommands returns the least time of replies that is left when the last message with one ends.
// If no reply can win against a waiting message, that is all of them but one that had begun.
func (l *layout) afterCommands() time.Duration {
	r := l.replies
	for i := range l.net.Servers {
		s := &l.net.Servers[i]
		if node := &l.senders[s.Node]; len(s.Replies) > 0 && (!s.Kind.Ticked() || node.requests || !node.worst.Beats(r.best)) {
			return r.shortest
		}
	}
	least := network.Forever
	for _, replies := range l.pattern.loads(func(g StandingGrant) time.Duration {
		return g.Slot - l.net.Rates().Time(l.net.Servers[g.Place].Messages[0].WorstSpan())
	}) {
		if replies > 0 {
			least = min(least, replies)
		}
	}
	return max(r.shortest, least-r.longest)
}

// guardOverlap returns how much of the longest guard is sure to be filled by the standing grants of quicker
// nodes. For each guard, the frames of the nodes that need at least that long are all that can be left
// when it ends. The worst cycle counts, since other grants fill what its standing ones leave.
func (l *layout) guardOverlap() time.Duration {
	n, least := l.net, l.guard
	var guards []time.Duration
	for i := range n.Nodes {
		guards = append(guards, n.Guard(i))
	}
	slices.Sort(guards)
	for _, guard := range slices.Compact(guards) {
		quicker := l.pattern.loads(func(g StandingGrant) time.Duration {
			if n.Guard(n.Servers[g.Place].Node) < guard {
				return g.Slot
			}
			return 0
		})
		least = min(least, l.guard-guard+slices.Min(quicker))
	}
	return least
}
