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

	// Scheduled is the most bus time that the frames of a cycle can take ahead of it.
	Scheduled time.Duration
}

// outsiderWaits bounds each outsider by its busy period, or gives it 0.
//
// A message that waits before a stall comes that much closer to the next, which lengthens the waits
// in turn. So that hold is taken as twice the wait without it, and the result is checked against that.
func (l *layout) outsiderWaits() []time.Duration {
	l.holds = nil
	waits := l.waitsWithHolds()
	for i, o := range l.outsiders {
		if (o.waitsTwice || o.behindStop) && waits[i] > 0 {
			l.holds = append(l.holds, make([]time.Duration, len(waits)-len(l.holds))...)
			l.holds[i] = waits[i] - o.handover
			if !o.waitsTwice {
				l.holds[i] *= 2
			}
		}
	}
	if l.holds == nil {
		return waits
	}
	return l.waitsWithHolds()
}

func (l *layout) waitsWithHolds() []time.Duration {
	waits := make([]time.Duration, len(l.outsiders))
	if !l.net.HostsKeepUp() {
		return waits
	}
	var rivals []analysis.Source
	for i := range l.outsiders {
		o := &l.outsiders[i]
		if !o.level.Beats(l.net.Cycle.StopID) && !o.behindStop {
			continue
		}
		var known bool
		rivals, known = l.rivals(rivals[:0], i, waits)
		if !known {
			continue
		}
		switch wait, ok := l.wait(o, rivals); {
		case !ok || l.stallsTwice(o, wait) || o.gap > 0 && wait > gapHold(o):
		case l.holds != nil && (o.waitsTwice || o.behindStop) && wait > l.holds[i]:
		case o.waitsTwice:
			waits[i] = o.handover + 2*wait
		default:
			waits[i] = o.handover + wait
		}
	}
	return waits
}

// stallsTwice reports whether a second stall can meet an outsider's message. A host with a gap
// or a full controller must run until the last frame is out.
func (l *layout) stallsTwice(o *outsider, wait time.Duration) bool {
	if o.node < 0 {
		return false
	}
	needed := o.handover
	if o.gap > 0 || o.waitsTwice {
		needed += wait
	}
	stall := l.net.Nodes[o.node].Stall
	return stall.Length > 0 && stall.Interval <= needed
}

// rivals appends what can get ahead of outsider i. A frame that its controller held behind a worse
// one comes late, and so closer to the next. It reports false if that hold has no bound.
func (l *layout) rivals(rivals []analysis.Source, i int, waits []time.Duration) ([]analysis.Source, bool) {
	own := &l.outsiders[i]
	rivals = append(rivals, errorSources(l.net, l.net.LongestFrame())...)
	rivals = append(rivals, l.lateFrames(own.level)...)
	if own.gap > 0 && l.bulk > 0 {
		// STOP can pass this frame, so the bulk of one node after another may come ahead of it.
		for node := range l.late {
			if l.stalling(node) {
				rivals = append(rivals, l.eachStall(l.net.Nodes[node].Stall, min(l.granted(), 2*l.granted()-l.late[node])))
			}
		}
		rivals = slices.DeleteFunc(rivals, func(s analysis.Source) bool { return s == once(l.bulk) })
	}
	for j := range l.outsiders {
		o := &l.outsiders[j]
		if j == i && own.gap == 0 || own.level.Beats(o.best) {
			continue
		}
		s := o.Source
		switch {
		case o.gap > 0:
			s.Jitter += gapHold(o)
		case own.level.Beats(o.level) && waits[j] == 0:
			return rivals, false
		case own.level.Beats(o.level):
			s.Jitter += waits[j] - o.handover
		case l.holds != nil:
			s.Jitter += l.holds[j]
		}
		rivals = append(rivals, s)
	}
	return rivals, true
}

// wait returns the longest time that an outsider's message spends in its controller and on the bus.
func (l *layout) wait(o *outsider, rivals []analysis.Source) (time.Duration, bool) {
	n := l.net
	ahead := n.LongestFrame() + l.scheduledAhead(o.level, o.express || o.deadline > 0)
	if o.behindStop {
		ahead += n.StopTime()
	}
	if o.node < 0 && o.best != o.level {
		// A device offers the best frame of its range, so any message can be the last of its busy period.
		return analysis.Wait(once(0), 0, ahead, append(rivals, o.Source))
	}
	if o.gap == 0 {
		var tail time.Duration
		if o.frames == 1 {
			tail = o.Cost - n.Bitrate.BitTime() // Once it has begun, nothing gets ahead of it.
		}
		return analysis.Wait(o.Source, tail, ahead, rivals)
	}

	// After a gap each frame starts afresh, and STOP and another cycle may get ahead of it.
	each, ok := analysis.Wait(once(n.LongestFrame()), 0, ahead+o.gap, rivals)
	if !ok {
		return 0, false
	}
	var own analysis.Source
	var others []analysis.Source
	for j := range l.outsiders {
		if other := &l.outsiders[j]; other.node == o.node {
			s := other.Source
			s.Cost = time.Duration(other.frames) * each
			if other == o {
				own = s
			} else {
				others = append(others, s)
			}
		}
	}
	var granted time.Duration
	if l.senders[o.node].granted {
		granted = 2 * l.patience(l.longest())
	}
	return analysis.Wait(own, 0, granted, others)
}

// once returns traffic that takes the bus for some time, and never again.
func once(cost time.Duration) analysis.Source {
	return analysis.Source{Cost: cost, Period: network.Forever / 2, Burst: 1}
}

// scheduledAhead returns the most bus time that cycles can take while a frame waits behind the
// identifier level. No STOP passes meanwhile, so that is one trigger and one cycle's messages.
// Leases keep out of the way of a frame that is protected: see [model.leaseLimit].
func (l *layout) scheduledAhead(level wire.ID, protected bool) (ahead time.Duration) {
	n := l.net
	if n.NoMaster {
		return 0
	}
	granted := l.grantedBeats(level) || n.Reservations > 0 && !protected
	if granted {
		ahead = l.granted()
	}
	if first(n.Cycle.TriggerID, n.Cycle.StandbyID).Beats(level) {
		frames := l.frames
		if (n.Reservations > 0 || l.seating.roster != nil) && !granted {
			frames++ // A word of the master's own follows its trigger.
		}
		ahead += time.Duration(frames) * n.TriggerTime()
	}
	return ahead
}

// grantedBeats reports whether the file has the master grant an identifier up to level.
func (m *model) grantedBeats(level wire.ID) bool { return !level.Beats(m.bestGranted) }

// leaseLimit returns the identifier that a lease must lose to, if there is one: that of the worst
// express server, or legacy message with a deadline, that no granted frame can get ahead of yet.
func (m *model) leaseLimit() (limit wire.ID, ok bool) {
	for i := range m.outsiders {
		if o := &m.outsiders[i]; (o.express || o.deadline > 0) && !m.grantedBeats(o.level) {
			return o.level, true
		}
	}
	return 0, false
}

// missedUnpolled counts the outsiders and the sync servers that lack a bound or miss a deadline.
func (o *outcome) missedUnpolled() (count int) {
	for i, wait := range o.waits {
		s := &o.outsiders[i]
		if wait == 0 && (s.express || s.deadline > 0) || s.deadline > 0 && wait > s.deadline {
			count++
		}
	}
	if o.pattern != nil {
		for _, g := range o.pattern.grants {
			s := &o.net.Servers[g.Place]
			if s.Deadline == 0 && o.net.Nodes[s.Node].Stall.Length == 0 {
				continue
			}
			if bound := o.syncBound(s); bound == 0 || misses(bound, s.Deadline) {
				count++
			}
		}
	}
	return count
}
