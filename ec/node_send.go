package ec

import (
	"cmp"
	"slices"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Outgoing is a frame for the controller.
type Outgoing struct {
	Frame can.Frame

	// Ends is set on the last frame of an application's message. Only then are Message and
	// Place, the place of its server, set.
	Ends    bool
	Message Message
	Place   int
}

// outgoing is a granted message, or with no queue a control word.
type outgoing struct {
	queue   *queue
	message Message
	frames  codec.Frames
	sent    int

	// turn counts the messages that the node has taken from its queues.
	turn uint64
}

// Peek returns the next frame to send, if there is one.
func (n *Node) Peek() (Outgoing, bool) {
	if n.popped == len(n.outbox) {
		return Outgoing{}, false
	}
	o := &n.outbox[n.popped]
	if o.queue == nil || o.sent+1 < o.frames.N {
		return Outgoing{Frame: o.frames.Frame[o.sent]}, true
	}
	return Outgoing{o.frames.Frame[o.sent], true, o.message, o.queue.place}, true
}

// Pop says that the controller has taken the frame that Peek returned.
func (n *Node) Pop() {
	if n.popped == len(n.outbox) {
		return
	}
	o := &n.outbox[n.popped]
	o.sent++
	if o.sent < o.frames.N {
		return
	}
	if o.queue != nil {
		o.queue.stats.Sent++
	}
	n.popped++
	if n.popped == len(n.outbox) {
		n.outbox, n.popped = n.outbox[:0], 0
	}
}

// obey moves one message to the outbox for each grant of the newest trigger.
func (n *Node) obey(now time.Duration) {
	for _, place := range n.grants {
		switch q := n.byPlace[place]; {
		case q != nil && q.server.Kind == network.Sync:
			q.open = true
		case q != nil && q.server.Kind != network.Express:
			q.expire(now)
			if q.Len() > 0 && (place < n.plan.PoolPlace() || !n.client.Doubted(q.token)) {
				n.take(q)
			}
		case place == n.controlPlace:
			if w, ok := n.client.Word(now); ok {
				n.insert(outgoing{frames: codec.Frames{Frame: [2]can.Frame{w.Frame(n.plan.Network.Cycle.Codec, n.self.ControlID)}, N: 1}})
			}
		}
	}
	n.grants = n.grants[:0]
}

// dropGrants forgets the grants that were not used yet.
func (n *Node) dropGrants() {
	n.grants = n.grants[:0]
	for _, q := range n.timed {
		q.open = false
	}
}

// fallBack sends what the reservations allow without a master.
func (n *Node) fallBack(now time.Duration) time.Duration {
	next := Never
	if n.self.Fallback != network.Native {
		return next
	}
	idle := len(n.outbox) == 0 // Nothing piles up behind a controller that takes no frames.
	for _, q := range n.queues {
		if q.server.Kind == network.Express || q.server.Kind == network.Background {
			continue
		}
		q.expire(now)
		if q.Len() > 0 && now >= q.nextNative && idle {
			// Being woken a little late must not lower the rate.
			q.nextNative += q.Interval
			if q.nextNative <= now+q.Interval/2 {
				q.nextNative = now + q.Interval
			}
			n.take(q)
		}
		if q.Len() > 0 {
			next = min(next, max(q.nextNative, now+n.plan.Network.TriggerTime()))
		}
	}
	return next
}

func (n *Node) take(q *queue) {
	m := q.Pop()
	s := n.stream(wire.IDOf(m.Frame))
	frames, err := s.Codec.Encode(m.Frame, s.sequence)
	s.sequence++
	if err != nil {
		q.stats.Dropped++
		return
	}
	n.turns++
	n.insert(outgoing{queue: q, message: m, frames: frames, turn: n.turns})
}

// insert keeps the outbox in identifier order, since a controller may send first in, first out.
// Only the messages of one server keep the order in which they were given.
func (n *Node) insert(o outgoing) {
	n.outbox = append(n.outbox, o)
	at, rank := len(n.outbox)-1, wire.Rank(o.frames.Frame[0])
	for ; at > n.popped && n.outbox[at-1].sent == 0 && n.outbox[at-1].queue != o.queue && wire.Rank(n.outbox[at-1].frames.Frame[0]) > rank; at-- {
		n.outbox[at] = n.outbox[at-1]
	}
	n.outbox[at] = o
}

// recall puts messages that the controller has not taken back into their queues, since their
// grants have gone stale. Unless all is set, one that is half sent is finished, and so are
// express ones while the node may send.
func (n *Node) recall(all bool) {
	keep := n.popped
	for i := keep; i < len(n.outbox); i++ {
		o := n.outbox[i]
		express := o.queue != nil && o.queue.server.Kind == network.Express
		if !all && (o.sent > 0 || express && n.state != Mismatched) {
			n.outbox[i], n.outbox[keep] = n.outbox[keep], o
			keep++
		}
	}
	slices.SortFunc(n.outbox[keep:], func(a, b outgoing) int { return cmp.Compare(b.turn, a.turn) })
	for _, o := range n.outbox[keep:] {
		if o.queue != nil {
			o.queue.PushFront(o.message)
		}
	}
	n.outbox, n.popped = append(n.outbox[:0], n.outbox[n.popped:keep]...), 0
}
