package ec

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Tick is the end of a trigger that the node is scheduled for.
type Tick struct {
	// Count goes up by one in each cycle, also in those that were skipped. All nodes agree on its
	// last four bits, and on its steps; the rest depends on when a node started.
	Count uint64
	At    time.Duration

	// Skipped counts the cycles since the last tick that had none.
	Skipped uint64

	// Due lists the node's own sync messages that this cycle grants. Missing lists those of other
	// nodes that the last tick granted, and the replies of all that it granted, which are not released with this one.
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
	journal  *journal
	listener TickListener
	inOrder  bool

	// cycle is the length of one, and onGrid is set if cycles keep to that.
	cycle  time.Duration
	onGrid bool

	tick Tick

	// started is set by the first tick, and holding from a tick until the node distrusts its master.
	started, holding bool

	// latest is the newest time that the node was told.
	latest time.Duration

	samples window[sample]

	// granted lists the samples that the last tick granted, and held those with a message, oldest first.
	granted, held []*sample

	// expected lists the replies that the last tick has called for, and replies those that have come.
	expected []heldReply
	replies  []WireMessage

	// ahead lists those that have a message for the next cycle. droppedAt is when the latest came that had no room.
	ahead     []*sample
	droppedAt time.Duration
}

// sample is where the message of a sync server waits for the next tick.
type sample struct {
	stats SyncStats
	own   bool

	granted, full bool
	message       wire.Frame
	arrival       time.Duration

	// unanswered is set if the last grant brought no message, so that a late one may still come.
	unanswered bool

	// ahead is a message that seems to have been read before the trigger that granted it, if hasAhead.
	ahead    wire.Frame
	aheadAt  time.Duration
	hasAhead bool
}

// takePlan gives each sync server of a plan its sample.
func (t *ticker) takePlan(p *admission.Plan, node int) {
	old := t.samples
	t.cycle, t.onGrid, t.samples = p.Cycle, len(p.Standing) > 0, window[sample]{}
	for i := 0; t.listener != nil && i < len(p.Standing); i++ {
		place := p.Standing[i].Place
		s := cmp.Or(old.at(p.Seat(place)), &sample{unanswered: true})
		s.stats.Server = &p.Network.Servers[place]
		s.own = s.stats.Server.Node == node
		t.samples.put(p.Seat(place), s)
	}
}

// withhold takes a message of the server in a seat, and reports whether it must not be passed on now.
// stopped is set if STOP has ended the cycle.
func (t *ticker) withhold(at time.Duration, seat int, message *wire.Frame, stopped bool) bool {
	s := t.samples.at(seat)
	switch {
	case s == nil || s.own:
		return false
	case !t.holding:
		s.stats.Received++
		return false
	case at < t.tick.At:
		s.stats.Late++ // It was read after the tick that should have released it.
		t.journal.unsorted(at)
	case (!s.granted || s.full && s.message != *message) && !s.unanswered && !s.hasAhead && stopped && !t.inOrder:
		t.putAhead(s, at, message) // It cannot be late, since the last grant had its answer.
	default:
		t.settleAhead(s)
		t.hold(s, at, message)
	}
	return true
}

// hold keeps a message for the next tick, if its server has a grant.
func (t *ticker) hold(s *sample, at time.Duration, message *wire.Frame) {
	if !s.granted || s.full {
		s.stats.Late++
		t.droppedAt = at
	}
	if s.granted {
		t.unhold(s)
		s.full, s.message, s.arrival = true, *message, at
		t.held = append(t.held, s)
	}
}

func (t *ticker) unhold(s *sample) {
	if s.full {
		s.full, t.held = false, slices.DeleteFunc(t.held, func(other *sample) bool { return other == s })
	}
}

func (t *ticker) putAhead(s *sample, at time.Duration, message *wire.Frame) {
	s.ahead, s.aheadAt, s.hasAhead = *message, at, true
	t.ahead = append(t.ahead, s)
}

// settleAhead treats a message that was put ahead as one of the cycle that is open.
func (t *ticker) settleAhead(s *sample) {
	if s.hasAhead {
		s.hasAhead = false
		t.hold(s, s.aheadAt, &s.ahead)
	}
}

// sortAround decides which messages belong to the cycle of a trigger that came at some time.
func (t *ticker) sortAround(at time.Duration, grants []int) {
	if t.journal.overtaken && t.droppedAt > at {
		t.journal.unsorted(at)
	}
	for i := len(t.held) - 1; t.journal.overtaken && i >= 0; i-- {
		if s := t.held[i]; s.arrival > at && !s.hasAhead {
			t.putAhead(s, s.arrival, &s.message)
			t.unhold(s)
		}
	}
	for _, s := range t.ahead {
		if t.tick.Skipped > 0 || !slices.ContainsFunc(grants, func(seat int) bool { return t.samples.at(seat) == s }) {
			t.settleAhead(s)
		}
	}
}

// holdAhead holds the messages that came ahead of the trigger that has just granted them.
func (t *ticker) holdAhead() {
	for _, s := range t.ahead {
		if s.hasAhead && s.granted {
			t.journal.stats.Sorted++
		}
		t.settleAhead(s)
	}
	t.ahead = t.ahead[:0]
}

// passOn releases the held messages and ends their cycle. Only a tick makes one missing.
func (t *ticker) passOn(ticked bool) {
	for _, s := range t.held {
		if maxAge := s.stats.Server.MaxAge; maxAge > 0 && t.latest-s.arrival > maxAge+t.cycle {
			s.stats.Late++
			s.full = false
			continue
		}
		s.stats.Received++
		t.journal.stats.Received++
		t.listener.Release(s.arrival, &s.message, ticked)
	}
	t.tick.Missing = t.tick.Missing[:0]
	for _, s := range t.granted {
		if ticked && !s.full && !slices.ContainsFunc(t.expected, func(r heldReply) bool { return r.echoes && r.ID == s.stats.Server.Messages[0].ID }) {
			s.stats.Missing++
			t.tick.Missing = append(t.tick.Missing, s.stats.Server.Messages[0].ID)
		}
		s.unanswered = !s.full
		s.granted, s.full = false, false
	}
	t.passOnReplies(ticked)
	t.held, t.granted, t.holding = t.held[:0], t.granted[:0], ticked
}

// lose passes on what is held, since the node has lost its master.
func (t *ticker) lose() {
	t.holdAhead()
	t.passOn(false)
}

// announce takes a trigger that the node is scheduled for.
func (t *ticker) announce(at time.Duration, next trigger.Trigger) {
	t.count(at, next.Cycle)
	if t.listener == nil {
		return
	}
	t.sortAround(at, next.Grants)
	t.passOn(true)
	t.tick.Due = t.tick.Due[:0]
	for i, seat := range next.Grants {
		switch s := t.samples.at(seat); {
		case s == nil || i > 0 && seat == next.Grants[i-1]:
		case s.own:
			t.tick.Due = append(t.tick.Due, s.stats.Server.Messages[0].ID)
			t.expectReplies(s)
		default:
			t.expectReplies(s)
			s.granted, t.granted = true, append(t.granted, s)
		}
	}
	t.holdAhead()
	t.listener.Tick(&t.tick)
}

// count extends a trigger's four-bit number. On a grid, cycles pass without triggers too: if the
// number has gone up by 2 in the time of 18 cycles, the count goes up by 18.
func (t *ticker) count(at time.Duration, number uint8) {
	if !t.started {
		t.started, t.tick.Count, t.tick.At = true, uint64(number), at
		return
	}
	step := int64((uint64(number)-t.tick.Count-1)%trigger.Cycles) + 1
	if t.onGrid {
		passed := int64((at - t.tick.At + t.cycle/2) / t.cycle)
		step += max(0, passed-step+trigger.Cycles/2) / trigger.Cycles * trigger.Cycles
	}
	t.tick.Count, t.tick.At, t.tick.Skipped = t.tick.Count+uint64(step), at, uint64(step-1)
	t.journal.stats.SkippedCycles += t.tick.Skipped
}
