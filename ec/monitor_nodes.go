package ec

import (
	"cmp"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// Presence is what a master knows of whether a node runs. A node with another network file sends
// nothing, so it cannot be told from one that is off.
type Presence string

// The values of [Presence].
const (
	Awaited Presence = "awaited" // it has not been heard, and it is too early to say
	Present Presence = "present"
	Silent  Presence = "silent" // it reported, and now leaves its polls unanswered
	Absent  Presence = "absent" // it has servers and is polled, but was never heard
	Quiet   Presence = "quiet"  // it is not heard, but may merely have nothing to send
)

// NodeRecord is what a master has measured of a node.
type NodeRecord struct {
	HostRecord
	Presence Presence

	// HeardAt is the time of its last frame, if Heard.
	HeardAt time.Duration
	Heard   bool

	// Reports is set once it has reported on itself. Of other nodes the master sees only the
	// frames that STOP passes, and no stall that is longer than a cycle.
	Reports bool
}

type watchedNode struct {
	NodeRecord

	// stalls judges what the bus shows of it.
	stalls stalls

	// Its last frame that was on time had the number lastFrame and ended at onTimeAt. Its last
	// late message ended at lateAt.
	lastFrame        uint64
	onTimeAt, lateAt time.Duration

	// patience is how long it may be unheard. expected is set if it would be heard if it ran.
	patience time.Duration
	expected bool

	// unanswered counts the polls that it left unused while a report was due.
	unanswered int
}

// passing is a time in which a node did not offer a frame that it had a grant for. It is a hold-up
// if that frame comes after all.
type passing struct {
	HoldUp

	// begun is set if it followed other frames of the node, and not the trigger.
	begun, known bool
}

func (w *monitor) takeNodes() {
	const periods, cyclesToJoin = 3, 16
	p, n := w.plan, w.plan.Network
	shortest := make([]time.Duration, len(n.Nodes))
	serves := make([]bool, len(n.Nodes))
	for _, s := range n.Servers {
		serves[s.Node] = true
		if shortest[s.Node] == 0 || s.Period < shortest[s.Node] {
			shortest[s.Node] = s.Period
		}
	}
	w.nodes = grown(w.nodes, len(n.Nodes))
	for i, node := range n.Nodes {
		c, period := &w.nodes[i], max(alivePeriod, p.PollPeriod)
		if !p.Polls(i) {
			period = max(period, shortest[i])
		}
		// A microcontroller runs the C node, which does not report.
		c.Presence, c.expected = cmp.Or(c.Presence, Awaited), serves[i] && node.Profile != network.MCU
		if p.BusPlace(p.ControlPlace(i)) < 0 {
			c.Presence, c.expected, c.Reports = Awaited, false, false // A reload has removed it.
		}
		c.patience = periods*period + node.Stall.Length + cyclesToJoin*p.Cycle
		// Late frames can take the grants of later ones, which are then late in their turn.
		c.stalls.Pause, c.stalls.blur = blurred(node.Host()), 2*p.Patience
	}
}

// heard notes a sign of a node's life.
func (w *monitor) heard(at time.Duration, node int) {
	if w == nil {
		return
	}
	c := &w.nodes[node]
	if c.Presence == Silent || c.Presence == Absent {
		w.observer.tell(Event{Kind: Returned, Node: node})
	}
	c.Presence, c.HeardAt, c.Heard, c.unanswered = Present, at, true, 0
}

// onTime takes a frame that had a grant. If it was the first after the trigger, its wait is the node's answer.
func (w *monitor) onTime(at time.Duration, node int, wait HoldUp, first bool) {
	if w == nil {
		return
	}
	c := &w.nodes[node]
	if first {
		c.add(wait)
	} else if c.lastFrame+1 == w.frames {
		c.Gaps.Add(w.idle)
	}
	c.lastFrame, c.onTimeAt = w.frames, at
}

// unused takes a seat that has left a grant unused in a cycle. known is set if all its frames were seen.
func (w *monitor) unused(seat int, a *account, triggerAt, end time.Duration, known bool) {
	if w == nil {
		return
	}
	c, p := &w.nodes[a.node], passing{HoldUp: HoldUp{At: triggerAt}, known: known}
	if c.onTimeAt > triggerAt && c.lateAt < triggerAt {
		p.At, p.begun = c.onTimeAt, true
	}
	p.Length = end - w.stopTime - p.At
	w.passed[seat] = p
	if known && a.control && end-c.HeardAt > alivePeriod {
		c.unanswered = min(c.unanswered+1, 1<<10)
	}
}

// late takes a message that STOP has passed. The master lets it do so only once the node's time is up.
func (w *monitor) late(seat int, a *account, began, now time.Duration) {
	if w == nil {
		return
	}
	c, p := &w.nodes[a.node], w.passed[seat]
	told := c.lateAt > p.At
	c.lateAt = now
	if told || !p.known {
		return
	}
	limit := a.guard
	if p.begun {
		limit = a.gap
	}
	p.Length = max(p.Length, limit+1)
	cause := c.stalls.judge(p.HoldUp, limit, 0)
	if w.idle > w.stopTime {
		p.Length = max(p.Length, began-p.At) // Nothing kept the frame from the bus.
	}
	c.add(p.HoldUp)
	if cause == SlowAnswer && p.begun {
		cause = WideGap
	}
	if cause != "" {
		w.add(cause, a.node, 0, p.HoldUp)
	}
}

// report takes what a node says of itself to a poll. Lengths are held against
// the master's own file, since the bounds are that file's.
func (w *monitor) report(node int, report trigger.Report, polledAt time.Duration) {
	if w == nil {
		return
	}
	c := &w.nodes[node]
	h, guard := HoldUp{polledAt - report.Age, report.Length}, w.plan.Network.Guard(node)
	var cause Cause
	switch report.Kind {
	case trigger.Alive:
		c.Reports = true
		c.raise(report.Length)
	case trigger.Answered, trigger.StallAgain:
		c.add(h)
		cause = c.stalls.byLength(h, guard)
		if cause == "" && report.Kind == trigger.StallAgain && h.Length > guard {
			cause = FrequentStalls
		}
	case trigger.Overrun:
		cause = LostFrames
	case trigger.Disorder:
		cause = OutOfOrder
	}
	if cause != "" {
		w.add(cause, node, 0, h)
	}
}

// closed takes the end of a cycle, which may be the first after a break. It looks for nodes that
// have not been heard while triggers flowed.
func (w *monitor) closed(now time.Duration, first bool) {
	const enoughPolls = 3
	if w != nil && first {
		w.flowsSince = now
	}
	if w == nil || now < w.reviewAt {
		return
	}
	w.reviewAt = now + alivePeriod/4
	for i := range w.plan.Network.Nodes {
		c := &w.nodes[i]
		if now-max(c.HeardAt, w.flowsSince) < c.patience || c.Presence == Silent || c.Presence == Absent || w.plan.BusPlace(w.plan.ControlPlace(i)) < 0 {
			continue
		}
		switch polled := c.unanswered >= enoughPolls; {
		case polled && c.Reports:
			c.Presence = Silent
			w.observer.tell(Event{Kind: FellSilent, Node: i})
		case polled && c.expected && !c.Heard:
			c.Presence = Absent
			w.observer.tell(Event{Kind: NeverHeard, Node: i})
		case c.Presence != Quiet:
			c.Presence = Quiet
			w.observer.tell(Event{Kind: Unheard, Node: i})
		}
	}
}
