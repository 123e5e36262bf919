package sim

import (
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
)

// host plays a station's [network.Host].
type host struct {
	network.Host
	clock

	// hearing is the part of the latency that passes before the machine sees a frame.
	hearing time.Duration

	// stopDelay is the part of the turnaround that a master with no latency spends on STOP.
	stopDelay time.Duration

	// The next stall may begin at stallFrom, and then waits for its moment. The last ends at stallEnd.
	stallFrom, stallEnd time.Duration
	moment              moment
}

// moment is where a stall does most harm.
type moment uint8

const (
	beforeHearing moment = iota // a trigger comes, and the node has messages; for a master, any frame
	afterSending                // the machine has let go of frames that are not yet in the controller
	betweenFrames               // a controller that needs its host has sent a frame, and more wait

	moments
)

// firstStall is when stalls begin at the latest. All hosts begin together, so theirs overlap.
const firstStall = 200 * time.Millisecond

// newHost returns a host that keeps to its figures by its own clock, as it measures them.
func (w *world) newHost(h network.Host, fast bool) host {
	c := w.newClock(fast)
	h.Latency, h.Stall.Length = c.span(h.Latency), c.span(h.Stall.Length)
	from := never
	if h.Stall.Length > 0 {
		from = min(h.Stall.Interval, firstStall)
	}
	return host{Host: h, clock: c, stallFrom: from}
}

// masterHost splits a master's latency between hearing and sending.
func (w *world) masterHost(described network.Host, standby bool) host {
	if w.net.Master.Latency > 0 {
		described.Latency = max(described.Latency, w.net.Cycle.Turnaround/2)
	}
	h := w.newHost(described, standby && w.quirks.Uint64()%2 == 0)
	h.hearing = h.Latency / 2
	if w.VaryHosts {
		h.hearing, h.stopDelay = w.upTo(h.Latency), w.upTo(max(0, w.net.Cycle.Turnaround-2*h.Gap))
	}
	return h
}

// nodeHost returns the host of a node. One with an express server does most harm with a fast clock,
// and the others may have either. With [Options.VaryHosts], some read each frame late,
// unless their applications answer ticks.
func (w *world) nodeHost(node int) host {
	has := func(kind network.Kind) bool {
		return slices.ContainsFunc(w.net.Servers, func(s network.Server) bool { return s.Node == node && s.Kind == kind })
	}
	draw := w.quirks.Uint64()
	h := w.newHost(w.net.Nodes[node].Host(), w.net.Drift > 0 && (draw%2 == 0 || !w.VaryHosts && has(network.Express)))
	if w.VaryHosts && draw/2%4 == 0 && !has(network.Sync) {
		h.hearing = w.upTo(h.Latency)
	}
	return h
}

// upTo returns the worst time, or with [Options.VaryHosts] often the worst, often none, and
// otherwise any between.
func (w *world) upTo(worst time.Duration) time.Duration {
	if !w.VaryHosts || worst == 0 {
		return worst
	}
	return min(max(time.Duration(w.random.Int64N(int64(3*worst)))-worst/2, 0), worst)
}

// masterDelays returns how long a master's trigger and its STOP take to reach the controller.
// With only a turnaround to go by, the trigger takes all that STOP and a gap before it leave.
func (w *world) masterDelays(s *station) (trigger, stop time.Duration) {
	if s.Latency == 0 {
		return w.upTo(max(0, w.net.Cycle.Turnaround-s.Gap-s.stopDelay)), s.stopDelay
	}
	delay := w.upTo(s.Latency - s.hearing)
	return delay, delay
}

// mayStall begins a stall if one is due and this is its moment.
func (w *world) mayStall(s *station, m moment) {
	s = s.carrier()
	// A moment may never come, as to a node that sends each message at once. Another then does.
	overdue := w.now-s.stallFrom > s.Stall.Interval/16 && w.random.IntN(2) == 0
	if w.now < s.stallFrom || m != s.moment && !overdue {
		return
	}
	s.stallEnd, s.stallFrom = w.now+s.Stall.Length, w.now+s.Stall.Interval
	if w.VaryHosts {
		s.stallEnd = w.now + max(w.upTo(s.Stall.Length), 1)
		s.stallFrom += s.Stall.Interval/8 - w.upTo(s.Stall.Interval/8)
	}
	s.moment = moment(w.random.IntN(int(betweenFrames)))
	if s.node != nil && (s.Gap > 0 || s.depth > 0) {
		s.moment = moment(w.random.IntN(int(moments)))
	}
	w.result.Stalls++
	s.paused, s.due = true, s.stallEnd
	w.wakeBy(s)
	if m := s.mate; m != nil {
		m.stallFrom, m.stallEnd, m.paused, m.due = s.stallFrom, s.stallEnd, true, s.stallEnd
		w.wakeBy(m)
	}
	if s.Gap > 0 {
		s.free = max(s.free, s.stallEnd+s.Gap)
	}
	for i := range s.Len() {
		if t := s.At(i); t.ready >= w.now && (t.ready > w.now || m == afterSending) {
			t.ready += s.stallEnd - w.now
		}
	}
}

// hasWork reports whether a stall would hold anything up.
func (s *station) hasWork() bool {
	if s.master != nil {
		return true
	}
	for range s.node.Waiting() {
		return true
	}
	// The queue of a sync or express server is empty until it sends.
	return slices.ContainsFunc(s.node.Stats().Queues, func(q ec.QueueStats) bool {
		return q.Server.Kind.Ticked() || q.Server.Kind.Limited()
	})
}

// socketSize returns how many frames can wait for a station that is held up. It holds those of a
// stall that the file declares, as the bound assumes.
func (w *world) socketSize(s *station) int {
	return socketFrames + int((s.Stall.Length+s.hearing)/w.net.Rates().ShortestTime())
}

// catchUp hands a station the frames that have reached it, and runs it.
func (w *world) catchUp(s *station) {
	for s.socket.Len() > 0 && s.socket.At(0).at <= w.now {
		r := s.socket.At(0)
		w.hear(s, r.stamp, &r.frame, r.own)
		s.socket.Pop()
	}
	if s.overrun && s.master != nil {
		w.tap(s, CallMissed, s.read(w.now), nil)
		s.master.Missed()
	} else if s.overrun {
		s.node.Missed()
	}
	s.overrun = false
	w.run(s)
}
