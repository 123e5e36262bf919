package ec

import (
	"time"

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

// presence is what the master needs to tell whether a node runs.
type presence struct {
	// patience is how long it may be unheard.
	patience time.Duration

	// unanswered counts the polls that it left unused while a report was due.
	unanswered int

	// expected is set if it would be heard if it ran.
	expected bool
}

func (m *Master) initPresence() {
	const periods, cyclesToJoin = 3, 16
	w, n := m.watch, m.plan.Network
	shortest := make([]time.Duration, len(n.Nodes))
	for _, s := range n.Servers {
		// A microcontroller runs the C node, which does not report.
		w.nodes[s.Node].expected = n.Nodes[s.Node].Profile != network.MCU
		if shortest[s.Node] == 0 || s.Period < shortest[s.Node] {
			shortest[s.Node] = s.Period
		}
	}
	for i, node := range n.Nodes {
		period := max(alivePeriod, m.plan.PollPeriod)
		if !m.plan.Polls(i) {
			period = max(period, shortest[i])
		}
		w.nodes[i].Presence, w.nodes[i].patience = Awaited, periods*period+node.Stall.Length+cyclesToJoin*m.plan.Cycle
	}
}

// hearNode notes a sign of a node's life.
func (m *Master) hearNode(at time.Duration, node int) {
	c := &m.watch.nodes[node]
	if c.Presence == Silent || c.Presence == Absent {
		m.observer.tell(Event{Kind: Returned, Node: node})
	}
	c.Presence, c.HeardAt, c.Heard, c.unanswered = Present, at, true, 0
}

// watchPresence looks for nodes that have not been heard while triggers flowed.
func (m *Master) watchPresence(now time.Duration) {
	const enoughPolls = 3
	w := m.watch
	if w == nil {
		return
	}
	if m.closed == 0 {
		w.flowsSince = now
	}
	if now < w.reviewAt {
		return
	}
	w.reviewAt = now + alivePeriod/4
	for i := range w.nodes {
		c := &w.nodes[i]
		if now-max(c.HeardAt, w.flowsSince) < c.patience || c.Presence == Silent || c.Presence == Absent {
			continue
		}
		switch polled := c.unanswered >= enoughPolls; {
		case polled && c.Reports:
			c.Presence = Silent
			m.observer.tell(Event{Kind: FellSilent, Node: i})
		case polled && c.expected && !c.Heard:
			c.Presence = Absent
			m.observer.tell(Event{Kind: NeverHeard, Node: i})
		case c.Presence != Quiet:
			c.Presence = Quiet
			m.observer.tell(Event{Kind: Unheard, Node: i})
		}
	}
}
