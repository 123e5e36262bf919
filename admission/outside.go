package admission

import (
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// outsider is a stream that sends with no grant: an express server or a legacy message.
type outsider struct {
	// Source is its traffic as it enters its controller.
	analysis.Source

	// index is that of an express server in the file, or of a legacy message.
	express bool
	index   int

	// node is -1 for a legacy message.
	node int

	// best is the identifier with which it can win, and level the worst that it may wait behind.
	best, level wire.ID

	// handover is the longest time from a message's turn until its controller has it.
	handover time.Duration

	// waitsTwice is set if it can wait behind a full controller, and after its host's stall wait afresh.
	waitsTwice bool

	// behindStop is set if it can stand behind STOP, in the controller that its node shares with a master.
	behindStop bool

	frames        int
	gap, deadline time.Duration
}

// findOutsiders lists the outsiders, those with the worst level first.
func (m *model) findOutsiders() {
	n := m.net
	for i := range n.Servers {
		s := &n.Servers[i]
		if !s.Kind.Limited() {
			continue
		}
		node := n.Nodes[s.Node]
		o := outsider{express: true, index: i, node: s.Node, handover: Handover(n, s.Node), frames: frameCount(s), gap: node.Gap, deadline: s.Deadline}
		// Its node keeps these intervals by its own clock, which may be fast too.
		interval, peak := n.Hastened(s.Period), m.peakInterval(s)
		o.Source = analysis.Source{Cost: slot(n, s), Period: n.Hastened(peak), Burst: s.Burst}
		o.Jitter = s.Jitter + o.handover + time.Duration(s.Burst-1)*(interval-peak)
		o.best, o.level = idRange(s)
		if node.Controller == network.FIFO {
			o.level, o.waitsTwice = m.senders[s.Node].worst, node.Stall.Length > 0 && node.Gap == 0
		}
		if node.Controller == network.FIFO && node.Master {
			o.level, o.behindStop = n.Cycle.StopID, true
		}
		m.outsiders, m.urgent = append(m.outsiders, o), true
	}
	for i, l := range n.Legacy {
		source := analysis.Source{Cost: n.LegacyTime(&l), Period: n.Hastened(l.Period), Jitter: l.Jitter, Burst: l.Burst}
		m.outsiders = append(m.outsiders, outsider{Source: source, index: i, node: -1, best: l.ID, level: l.Range().Last(), frames: 1, deadline: l.Deadline})
		m.urgent = m.urgent || l.Deadline > 0
	}
	slices.SortStableFunc(m.outsiders, func(a, b outsider) int { return int(b.level.Rank()>>1) - int(a.level.Rank()>>1) })
}

// peakInterval returns the [Guarantee.Peak] of an express server.
func (m *model) peakInterval(s *network.Server) time.Duration {
	interval := m.net.Hastened(s.Period)
	if !m.catchesUp {
		return interval
	}
	return interval - (interval / catchUpRatio).Truncate(time.Microsecond) // The C node counts microseconds.
}

// catchUpRatio is how many intervals it takes an express server to make up for one.
const catchUpRatio = 16

// Handover returns the longest that a node may take to give its controller an express message
// whose turn has come, by a clock that may be fast. A node that is later than that must count the turn from then.
func Handover(n *network.Network, node int) time.Duration {
	return n.Slowed(n.Guard(node) + n.Nodes[node].Stall.Length)
}

// outside returns all that takes time from the cycles. No frame that beats STOP is waiting when
// STOP begins, so a cycle inherits only what came in the backlog of time since then.
func (l *layout) outside(backlog time.Duration) []analysis.Source {
	return slices.Concat(l.steady(backlog), masterStalls(l.net), l.lateFrames(l.net.Cycle.StopID))
}

// steady returns the part of that which no stall causes.
func (l *layout) steady(backlog time.Duration) []analysis.Source {
	return append(l.foreign(backlog), l.outsiderSources(true, backlog)...)
}

// foreign returns the errors and the legacy frames.
func (l *layout) foreign(backlog time.Duration) []analysis.Source {
	return append(errorSources(l.net, backlog), l.outsiderSources(false, backlog)...)
}

func errorSources(n *network.Network, backlog time.Duration) []analysis.Source {
	if n.Errors.Interval == 0 {
		return nil
	}
	cost := n.LongestFrame() + n.Bitrate.Time(wire.ErrorFrameLength)
	return []analysis.Source{{Cost: cost, Period: n.Errors.Interval, Jitter: backlog, Burst: n.Errors.Burst}}
}

// outsiderSources returns the express servers, or else the legacy messages, that beat STOP. STOP can pass the frames of
// a node with a gap, so those may have piled up for as long as they can wait.
func (l *layout) outsiderSources(express bool, backlog time.Duration) (sources []analysis.Source) {
	for i := range l.outsiders {
		o := &l.outsiders[i]
		if o.express != express || !o.best.Beats(l.net.Cycle.StopID) {
			continue
		}
		s := o.Source
		s.Jitter += backlog
		if o.gap > 0 {
			s.Jitter += gapHold(o)
		} else if l.holds != nil {
			s.Jitter += l.holds[i]
		}
		sources = append(sources, s)
	}
	return sources
}

// gapHold is the longest wait that is allowed for an express server on a node with a gap. The
// cycles' lengths depend on that wait, and it on them, so it is fixed first and checked after.
func gapHold(o *outsider) time.Duration {
	const periods = 4
	if o.deadline > 0 {
		return o.deadline
	}
	return o.Jitter + time.Duration(o.Burst+periods-1)*o.Period
}

// idleBlocking returns what legacy frames that lose to STOP can add to a cycle. They start
// only on an idle bus, so one can run past the turnaround and one past the guard.
func idleBlocking(n *network.Network) time.Duration {
	var longest time.Duration
	for i := range n.Legacy {
		if l := &n.Legacy[i]; n.Cycle.StopID.Beats(l.Range().Last()) {
			longest = max(longest, n.LegacyTime(l))
		}
	}
	if n.HasReplies() {
		return 4 * longest // One more can run past a reply's time, and one past the wait for the second STOP.
	}
	return 2 * longest
}
