package ec

import (
	"errors"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
)

// discipline is how a node sends the messages of one kind of server.
type discipline interface {
	// granted takes one grant of the newest trigger.
	granted(n *Node, q *queue, now time.Duration)

	// step runs between triggers if the queue is timed, and returns when it next wants to.
	step(n *Node, q *queue, now time.Duration) time.Duration

	// earliness returns how much sooner a message comes than the server is owed anything for it.
	earliness(n *Node, q *queue, at time.Duration) time.Duration
}

// disciplineOf returns that of a kind, and whether it acts between triggers.
func disciplineOf(kind network.Kind) (d discipline, timed bool) {
	switch {
	case kind.Limited():
		return limited{}, true
	case kind.Ticked():
		return ticked{}, true
	}
	return onGrant{}, false
}

// onGrant sends one message for each grant, if it has one then.
type onGrant struct{}

func (onGrant) granted(n *Node, q *queue, now time.Duration) {
	q.expire(now)
	switch {
	case q.keepsOrder:
		q.heldGrants++
	case q.Len() > 0 && (!n.queues.isLeased(q) || !n.leases.Doubted(q.token)):
		n.take(q)
	}
}

func (onGrant) step(*Node, *queue, time.Duration) time.Duration { return Never }

func (onGrant) earliness(n *Node, q *queue, at time.Duration) time.Duration {
	if q.Lead > 0 {
		q.arrivals.Forgive(at, q.Len()+n.outbox.count(q), q.Lead)
	}
	return max(0, q.arrivals.Next()-at)
}

// limited needs no grant, and sends as its rate limit allows.
type limited struct{}

func (limited) granted(*Node, *queue, time.Duration) {}

func (limited) step(n *Node, q *queue, now time.Duration) time.Duration {
	for q.Len() > 0 && !n.estranged() {
		given := q.At(0).At
		turn := q.limiter.Turn(given)
		if turn > now {
			return turn
		}
		if _, most := traffic.ExpressLimit(n.plan, q.stats.Place); n.outbox.count(q) >= most {
			return now + n.plan.Network.LongestFrame() // Nothing piles up behind a controller that takes no frames.
		}
		n.journal.owe(turn, false)
		q.limiter.Count(given, now)
		n.take(q)
	}
	return Never
}

func (limited) earliness(_ *Node, q *queue, at time.Duration) time.Duration {
	q.arrivals.Forgive(at, q.Len(), q.limiter.Lead(at))
	return max(0, q.arrivals.Next()-at)
}

// ticked answers a grant with the message that the application gives at that tick.
type ticked struct{}

func (ticked) granted(_ *Node, q *queue, _ time.Duration) { q.open = true }

// step sends a message from before the tick only when the time for a fresh one is up. If it went at
// once, the fresh one would wait for the next tick, and so would every one after it.
func (ticked) step(n *Node, q *queue, now time.Duration) time.Duration {
	if !q.open {
		return Never
	}
	tick, end := n.ticker.tick.At, n.windowEnd()
	for q.server.Overflow == network.KeepLatest && q.Len() > 1 && q.At(1).At <= end {
		q.Pop() // It came back from the outbox after its successor was given.
		q.stats.Dropped++
	}
	inTime := q.Len() > 0 && q.At(0).At <= end
	switch {
	case inTime && (now >= end || q.At(0).At >= tick || q.server.Overflow != network.KeepLatest):
		q.open = false
		n.journal.owe(tick, false)
		n.take(q)
	case now > end:
		q.open = false
	case inTime:
		return end
	}
	return Never
}

func (ticked) earliness(n *Node, q *queue, at time.Duration) time.Duration {
	if n.hasTurn(q, at) {
		return 0
	}
	ticks, jitter := time.Duration(q.Len()+1), n.plan.TickJitter.Total()
	if jitter >= n.plan.Cycle {
		ticks *= 2 // Some may be skipped.
	}
	return ticks*q.Interval + jitter
}

// windowEnd returns the last instant at which a sync message can be given for this cycle.
func (n *Node) windowEnd() time.Duration { return n.ticker.tick.At + n.self.Latency }

// hasTurn reports whether a sync message that is given at that time can use the newest grant.
func (n *Node) hasTurn(q *queue, at time.Duration) bool {
	return q.server.Kind.Ticked() && (q.open || slices.Contains(n.grants, q.seat)) && at <= n.windowEnd() &&
		(q.Len() == 0 || q.server.Overflow == network.KeepLatest)
}

// ErrLate is why [Node.Answer] refuses a message.
var ErrLate = errors.New("the message cannot go in the cycle of its tick: it is not due, or came later than the node's latency")

// Answer is [Node.OfferWire] for a sync message that belongs to the tick with the given count.
// If it cannot go in that cycle, it is dropped and counted, and never goes in another.
func (n *Node) Answer(count uint64, m WireMessage) error {
	if q, _ := n.owner(m.Frame.ID); q != nil && (count != n.ticker.tick.Count || !n.hasTurn(q, instant(m.At))) {
		q.stats.Offered++
		q.stats.Dropped++
		q.stats.TooLate++
		return ErrLate
	}
	return n.OfferWire(m)
}
