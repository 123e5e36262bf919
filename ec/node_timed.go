package ec

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
)

// stepTimed serves the queues that act between triggers, and returns when one next will.
func (n *Node) stepTimed(now time.Duration) time.Duration {
	n.expireOutbox(now)
	next := Never
	for _, q := range n.timed {
		q.expire(now)
		switch {
		case q.open:
			next = min(next, n.answerTick(q, now))
		case q.server.Kind == network.Express && n.state != Mismatched:
			next = min(next, n.police(q, now))
		}
		next = min(next, q.expire(now))
	}
	return min(next, n.expireOutbox(now))
}

// expireOutbox is [queue.expire] for the messages that the controller has not begun to take.
func (n *Node) expireOutbox(now time.Duration) time.Duration {
	next, kept := Never, n.popped
	for i := n.popped; i < len(n.outbox); i++ {
		if o := &n.outbox[i]; o.queue != nil && o.sent == 0 && o.queue.server.MaxAge > 0 {
			last := o.message.At + o.queue.server.MaxAge
			if now > last {
				o.queue.stats.Dropped++
				o.queue.stats.Expired++
				continue
			}
			next = min(next, last+1)
		}
		if kept < i {
			n.outbox[kept] = n.outbox[i]
			n.sortIn(kept)
		}
		kept++
	}
	n.outbox = n.outbox[:kept]
	if kept == n.popped {
		n.outbox, n.popped = n.outbox[:0], 0
	}
	return next
}

// windowEnd returns the last instant at which a sync message can be given for this cycle.
func (n *Node) windowEnd() time.Duration { return n.triggerAt + n.self.Latency }

// answerTick uses a sync server's grant. A message from before the tick goes only when the time
// for a fresh one is up: if it went first, every later message would go a period late too.
func (n *Node) answerTick(q *queue, now time.Duration) time.Duration {
	end := n.windowEnd()
	for q.server.Overflow == network.KeepLatest && q.Len() > 1 && q.At(1).At <= end {
		q.Pop() // It came back from the outbox after its successor was given.
		q.stats.Dropped++
	}
	inTime := q.Len() > 0 && q.At(0).At <= end
	switch {
	case inTime && (now >= end || q.At(0).At >= n.triggerAt || q.server.Overflow != network.KeepLatest):
		q.open = false
		n.watch.owe(n.triggerAt)
		n.take(q)
	case now > end:
		q.open = false
	case inTime:
		return end
	}
	return Never
}

// police sends an express server's messages as its reservation allows.
func (n *Node) police(q *queue, now time.Duration) time.Duration {
	net := n.plan.Network
	_, most := traffic.ExpressLimit(n.plan, q.place)
	for q.Len() > 0 {
		given := q.At(0).At
		turn := q.limiter.Turn(given)
		if turn > now {
			return turn
		}
		if n.inOutbox(q) >= most {
			return now + net.LongestFrame() // Nothing piles up behind a controller that takes no frames.
		}
		n.watch.owe(turn)
		q.limiter.Count(given, now)
		n.take(q)
	}
	return Never
}

func (n *Node) inOutbox(q *queue) (count int) {
	for i := n.popped; i < len(n.outbox); i++ {
		if n.outbox[i].queue == q {
			count++
		}
	}
	return count
}
