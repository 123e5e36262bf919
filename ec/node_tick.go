package ec

import (
	"errors"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// ErrLate is why [Node.Answer] refuses a message.
var ErrLate = errors.New("the message cannot go in the cycle of its tick: it is not due, or came later than the node's latency")

// Tick is the end of a trigger that the node is scheduled for.
type Tick struct {
	// Count goes up by one in each cycle, also in those that were skipped. All nodes agree on its
	// last four bits, and on its steps; the rest depends on when a node started.
	Count uint64
	At    time.Duration

	// Skipped counts the cycles since the last tick that had none.
	Skipped uint64

	// Due lists the node's own sync messages that this cycle grants. Missing lists those of other
	// nodes that the last tick granted, and that are not released with this one.
	Due, Missing []wire.ID
}

// TickListener is the applications' side of a node. It is called from within the machine, and
// must not call it. What it is given holds only during the call.
type TickListener interface {
	// Release takes a sync message that was held, with the time of its arrival. If ticked is set,
	// a call of Tick follows. Otherwise the node has lost its master.
	Release(arrival time.Duration, message *wire.Frame, ticked bool)

	Tick(t *Tick)
}

// SyncStats accounts for the messages of another node's sync server.
type SyncStats struct {
	Server *network.Server

	// Received messages went to the applications. Missing ones were granted, and the next tick
	// had none. Late ones came outside their cycle or grew too old, and were dropped.
	Received, Missing, Late uint64
}

// ticker turns triggers into ticks, and holds sync messages from one to the next.
type ticker struct {
	tick Tick

	// started is set by the first tick, and holding from a tick until the node distrusts its master.
	started, holding bool

	// latest is the newest time that the node was told.
	latest time.Duration

	// slots is indexed by place, and is nil where that is no sync server of another node.
	slots []*slot

	// granted lists the slots that the last tick granted, and held those with a message, oldest first.
	granted, held []*slot

	// ahead lists those that have a message for the next cycle. droppedAt is when the latest came that had no room.
	ahead     []*slot
	droppedAt time.Duration
}

// slot is where the message of a sync server waits for the next tick.
type slot struct {
	stats         SyncStats
	granted, full bool
	message       wire.Frame
	arrival       time.Duration

	// owed is set if the last grant brought no message, so that a late one may still come.
	owed bool

	// ahead is a message that seems to have been read before the trigger that granted it, if hasAhead.
	ahead    wire.Frame
	aheadAt  time.Duration
	hasAhead bool
}

func (n *Node) makeSlots() {
	net := n.plan.Network
	if n.options.Ticks == nil || !net.Has(network.Sync) {
		return
	}
	n.slots = make([]*slot, len(net.Servers))
	for i := range net.Servers {
		if s := &net.Servers[i]; s.Kind == network.Sync && s.Node != n.index {
			n.slots[i] = &slot{stats: SyncStats{Server: s}, owed: true}
		}
	}
}

func (n *Node) slot(place int) *slot {
	if place >= len(n.slots) {
		return nil
	}
	return n.slots[place]
}

// withhold takes a message of the server in a place, and reports whether it must not be passed on now.
func (n *Node) withhold(at time.Duration, place int, message *wire.Frame) bool {
	s := n.slot(place)
	switch {
	case s == nil:
		return false
	case !n.holding:
		s.stats.Received++
		return false
	case at < n.tick.At:
		s.stats.Late++ // It was read after the tick that should have released it.
		n.unsorted(at)
	case (!s.granted || s.full && s.message != *message) && !s.owed && !s.hasAhead && n.bareStops > 0:
		n.putAhead(s, at, message) // It cannot be late, since the last grant had its answer.
	default:
		n.settleAhead(s)
		n.hold(s, at, message)
	}
	return true
}

// hold keeps a message for the next tick, if its server has a grant.
func (n *Node) hold(s *slot, at time.Duration, message *wire.Frame) {
	if !s.granted || s.full {
		s.stats.Late++
		n.droppedAt = at
	}
	if s.granted {
		n.unhold(s)
		s.full, s.message, s.arrival = true, *message, at
		n.held = append(n.held, s)
	}
}

func (n *Node) unhold(s *slot) {
	if s.full {
		s.full, n.held = false, slices.DeleteFunc(n.held, func(other *slot) bool { return other == s })
	}
}

func (n *Node) putAhead(s *slot, at time.Duration, message *wire.Frame) {
	s.ahead, s.aheadAt, s.hasAhead = *message, at, true
	n.ahead = append(n.ahead, s)
}

// settleAhead treats a message that was put ahead as one of the cycle that is open.
func (n *Node) settleAhead(s *slot) {
	if s.hasAhead {
		s.hasAhead = false
		n.hold(s, s.aheadAt, &s.ahead)
	}
}

// sortAround decides which messages belong to the cycle of a trigger that came at some time.
func (n *Node) sortAround(at time.Duration, grants []int) {
	if n.overtaken && n.droppedAt > at {
		n.unsorted(at)
	}
	for i := len(n.held) - 1; n.overtaken && i >= 0; i-- {
		if s := n.held[i]; s.arrival > at && !s.hasAhead {
			n.putAhead(s, s.arrival, &s.message)
			n.unhold(s)
		}
	}
	for _, s := range n.ahead {
		if !slices.ContainsFunc(grants, func(place int) bool { return n.slot(place) == s }) {
			n.settleAhead(s)
		}
	}
}

// holdAhead holds the messages that came ahead of the trigger that has just granted them.
func (n *Node) holdAhead() {
	for _, s := range n.ahead {
		if s.hasAhead && s.granted {
			n.stats.Sorted++
		}
		n.settleAhead(s)
	}
	n.ahead = n.ahead[:0]
}

// passOn releases the held messages and ends their cycle. Only a tick makes one missing.
func (n *Node) passOn(ticked bool) {
	for _, s := range n.held {
		if maxAge := s.stats.Server.MaxAge; maxAge > 0 && n.latest-s.arrival > maxAge+n.plan.Cycle {
			s.stats.Late++
			s.full = false
			continue
		}
		s.stats.Received++
		n.stats.Received++
		n.options.Ticks.Release(s.arrival, &s.message, ticked)
	}
	n.tick.Missing = n.tick.Missing[:0]
	for _, s := range n.granted {
		if ticked && !s.full {
			s.stats.Missing++
			n.tick.Missing = append(n.tick.Missing, s.stats.Server.Messages[0].ID)
		}
		s.owed = !s.full
		s.granted, s.full = false, false
	}
	n.held, n.granted, n.holding = n.held[:0], n.granted[:0], ticked
}

// announce takes a trigger that the node is scheduled for.
func (n *Node) announce(at time.Duration, t trigger.Trigger) {
	n.count(at, t.Cycle)
	if n.options.Ticks == nil {
		return
	}
	n.sortAround(at, t.Grants)
	n.passOn(true)
	n.tick.Due = n.tick.Due[:0]
	for i, place := range t.Grants {
		if place >= len(n.slots) || i > 0 && place == t.Grants[i-1] {
			continue
		}
		if s, q := n.slots[place], n.byPlace.at(place); s != nil {
			s.granted, n.granted = true, append(n.granted, s)
		} else if q != nil && q.server.Kind == network.Sync {
			n.tick.Due = append(n.tick.Due, q.server.Messages[0].ID)
		}
	}
	n.holdAhead()
	n.options.Ticks.Tick(&n.tick)
}

// count extends a trigger's number. Cycles on a grid pass without triggers too, and then only the
// time tells how often the number has wrapped.
func (n *Node) count(at time.Duration, number uint8) {
	t := &n.tick
	if !n.started {
		n.started, t.Count, t.At = true, uint64(number), at
		return
	}
	step := int64((uint64(number)-t.Count-1)%trigger.Cycles) + 1
	if cycle := n.plan.Cycle; len(n.plan.Standing) > 0 {
		passed := int64((at - t.At + cycle/2) / cycle)
		step += max(0, passed-step+trigger.Cycles/2) / trigger.Cycles * trigger.Cycles
	}
	t.Count, t.At, t.Skipped = t.Count+uint64(step), at, uint64(step-1)
	n.stats.SkippedCycles += t.Skipped
}

// hasTurn reports whether a sync message that is given at that time can use the newest grant.
func (n *Node) hasTurn(q *queue, at time.Duration) bool {
	return q.server.Kind == network.Sync && (q.open || slices.Contains(n.grants, q.place)) && at <= n.windowEnd() &&
		(q.Len() == 0 || q.server.Overflow == network.KeepLatest)
}

// Answer is [Node.OfferWire] for a sync message that belongs to the tick with the given count.
// If it cannot go in that cycle, it is dropped and counted, and never goes in another.
func (n *Node) Answer(count uint64, m WireMessage) error {
	if s := n.stream(m.Frame.ID); s != nil && s.queue != nil && (count != n.tick.Count || !n.hasTurn(s.queue, instant(m.At))) {
		s.queue.stats.Offered++
		s.queue.stats.Dropped++
		s.queue.stats.TooLate++
		return ErrLate
	}
	return n.OfferWire(m)
}

func (n *Node) syncStats() (all []SyncStats) {
	for _, s := range n.slots {
		if s != nil {
			all = append(all, s.stats)
		}
	}
	return all
}
