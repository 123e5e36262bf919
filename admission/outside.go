package admission

import (
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// LegacyDelay is what sharing the bus means for a legacy message.
type LegacyDelay struct {
	// Bound is the longest time from its queueing to the end of its frame. It is 0 if there
	// is none, as for a message that loses to STOP.
	Bound time.Duration

	// Scheduled is the most bus time that servercan's frames can take ahead of it.
	Scheduled time.Duration
}

func legacySource(n *network.Network, l network.Legacy, backlog time.Duration) analysis.Source {
	return analysis.Source{Cost: n.Bitrate.Time(wire.WorstLength(l.ID, l.Size)), Period: l.Period, Jitter: l.Jitter + backlog, Burst: l.Burst}
}

func errorSources(n *network.Network, backlog time.Duration) []analysis.Source {
	if n.Errors.Interval == 0 {
		return nil
	}
	cost := n.Bitrate.Time(wire.MaxLength + wire.ErrorFrameLength)
	return []analysis.Source{{Cost: cost, Period: n.Errors.Interval, Jitter: backlog, Burst: n.Errors.Burst}}
}

// outside returns the traffic that can delay a cycle. No legacy frame that beats STOP is
// waiting when STOP begins, so a cycle inherits only what was queued since then.
func outside(n *network.Network, longestCycle time.Duration) []analysis.Source {
	sinceStop := n.StopTime()
	if n.Cycle.Mode == network.Fixed {
		sinceStop = longestCycle
	}
	sources := errorSources(n, sinceStop)
	for _, l := range n.Legacy {
		if l.ID.Beats(n.Cycle.StopID) {
			sources = append(sources, legacySource(n, l, sinceStop))
		}
	}
	return sources
}

// idleBlocking returns what legacy frames that lose to STOP can add to a cycle. They start
// only on an idle bus, so one can run past the turnaround and one past the guard.
func idleBlocking(n *network.Network) time.Duration {
	var longest wire.Bits
	for _, l := range n.Legacy {
		if n.Cycle.StopID.Beats(l.ID) {
			longest = max(longest, wire.WorstLength(l.ID, l.Size))
		}
	}
	return 2 * n.Bitrate.Time(longest)
}

// legacyDelays bounds each legacy message by its busy period. STOP cannot be sent during that
// period, so it holds one trigger and one cycle's messages at most.
func legacyDelays(p *Plan) []LegacyDelay {
	n := p.Network
	best := n.Cycle.StopID
	for _, s := range n.Servers {
		for _, m := range s.Messages {
			best = first(best, m.ID)
		}
	}
	triggers := first(n.Cycle.TriggerID, n.Cycle.StandbyID)
	if n.Reservations > 0 {
		best = 0 // A reservation may bring any identifier.
	}
	delays := make([]LegacyDelay, len(n.Legacy))
	for i, l := range n.Legacy {
		d := &delays[i]
		if triggers.Beats(l.ID) {
			d.Scheduled = time.Duration(p.TriggerFrames) * n.TriggerTime()
		}
		if best.Beats(l.ID) {
			d.Scheduled += p.LongestRoom
		}
		if n.Cycle.StopID.Beats(l.ID) || len(slowNodes(n)) > 0 {
			continue
		}
		blocking := n.Bitrate.Time(wire.MaxLength)
		sources := errorSources(n, blocking)
		for _, other := range n.Legacy {
			if !l.ID.Beats(other.ID) {
				sources = append(sources, legacySource(n, other, 0))
			}
		}
		d.Bound, _ = analysis.Stretch(blocking+d.Scheduled, sources)
	}
	return delays
}

func first(ids ...wire.ID) wire.ID {
	return slices.MinFunc(ids, func(a, b wire.ID) int { return int(a.Rank()>>1) - int(b.Rank()>>1) })
}

// setTimeouts derives how long a quiet master is waited for, and how often nodes are polled.
func (p *Plan) setTimeouts(o outcome) {
	const (
		cyclesBetweenPolls = 4
		leastPollPeriod    = 50 * time.Millisecond
		hopeless           = 100 // cycles, where outside traffic can take the whole bus
	)
	n := p.Network
	var ok bool
	p.Patience, ok = analysis.Stretch(p.LongestCycle, o.cycles.Outside)
	if !ok {
		p.Patience = hopeless * p.LongestCycle
	}
	p.Silence = max(2*p.Cycle, p.Patience+n.Cycle.Guard+n.Cycle.Turnaround+n.TriggerTime())
	p.PollPeriod = max(leastPollPeriod, time.Duration(cyclesBetweenPolls*len(n.Nodes))*p.Cycle)
}
