package ec

import (
	"time"

	"github.com/servercan/servercan/network"
)

// PeekWire returns the next frame to send, or nil. It holds until the next call.
func (n *Node) PeekWire() *WireOutgoing { return n.outbox.peek() }

// Pop says that the controller has taken the frame that was offered.
func (n *Node) Pop() {
	if q, id := n.outbox.pop(); q != nil && q.keepsOrder {
		n.handOver(q, id)
	}
}

// take moves a queue's oldest message to the outbox.
func (n *Node) take(q *queue) {
	q.takenID = q.At(0).Frame.ID
	index := 0
	if len(q.sequences) > 1 {
		_, index = n.owner(q.takenID)
	}
	n.outbox.take(q, index)
}

// obey uses the grants of the newest trigger.
func (n *Node) obey(now time.Duration) {
	for _, seat := range n.grants {
		if q := n.queues.bySeat.at(seat); q != nil {
			q.grantedAt = now
			q.discipline.granted(n, q, now)
		} else if seat == n.controlSeat {
			n.answerPoll(now)
		}
	}
	n.grants = n.grants[:0]
	n.release(now)
}

// answerPoll sends what the node has to say to the master, if anything. Its leases come first.
func (n *Node) answerPoll(now time.Duration) {
	w, ok := n.leases.Word(now)
	if !ok {
		w, ok = n.journal.report(now, n.ticker.tick.At)
	}
	if ok {
		n.outbox.addWord(wordFormat(n.plan).Frame(w, n.self.ControlID))
	}
}

// dropGrants forgets the grants that were not used yet.
func (n *Node) dropGrants() {
	n.grants = n.grants[:0]
	for _, q := range n.queues.timed {
		q.open = false
	}
	for _, q := range n.queues.ordered {
		q.heldGrants = 0
	}
}

// recall takes back the messages whose grants have gone stale. One that is half sent is finished,
// and so are express ones while the node may send.
func (n *Node) recall() {
	if len(n.outbox.items) > 0 {
		n.outbox.recall(func(o *outgoing) bool { return o.sent > 0 || o.isExpress() && !n.estranged() })
	}
}

// stepTimed serves the queues that act between triggers, and returns when one next will.
func (n *Node) stepTimed(now time.Duration) time.Duration {
	n.outbox.expire(now)
	next := Never
	for _, q := range n.queues.timed {
		q.expire(now)
		next = min(next, q.discipline.step(n, q, now))
		next = min(next, q.expire(now))
	}
	return min(next, n.outbox.expire(now))
}

// fallBack sends what the reservations allow without a master.
func (n *Node) fallBack(now time.Duration) time.Duration {
	next := Never
	if n.self.Fallback != network.Native {
		return next
	}
	idle := len(n.outbox.items) == 0 // Nothing piles up behind a controller that takes no frames.
	for _, q := range n.queues.all {
		if q.server.Kind.Limited() || q.server.Kind.Spare() || q.retired {
			continue
		}
		q.expire(now)
		if turn := q.limiter.Turn(-farthestInstant); q.Len() > 0 && now >= turn && idle && !n.holds(q) {
			if now-turn >= q.Interval-q.Interval/2 {
				turn = now // Only a step that is a little late keeps the stream's phase.
			}
			q.limiter.Count(turn, now)
			n.take(q)
		}
		if q.Len() > 0 {
			next = min(next, max(q.limiter.Turn(now), now+n.plan.Network.TriggerTime()))
		}
	}
	return next
}
