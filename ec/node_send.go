package ec

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// WireOutgoing is a frame for the controller.
type WireOutgoing struct {
	Frame wire.Frame

	// Ends is set on the last frame of an application's message. Only then are Message and
	// Place, the place of its server, set.
	Ends    bool
	Message WireMessage
	Place   int
}

// outgoing is a granted message, or with no queue a control word.
type outgoing struct {
	queue       *queue
	message     WireMessage
	frames      [2]wire.Frame
	count, sent int

	// turn counts the messages that the node has taken from its queues.
	turn uint64
}

// PeekWire returns the next frame to send, or nil. It holds until the next call.
func (n *Node) PeekWire() *WireOutgoing {
	if n.popped == len(n.outbox) {
		return nil
	}
	o := &n.outbox[n.popped]
	p := &n.peeked
	p.Frame, p.Ends = o.frames[o.sent], o.queue != nil && o.sent+1 == o.count
	if p.Ends {
		p.Message, p.Place = o.message, o.queue.place
	} else {
		p.Message, p.Place = WireMessage{}, 0
	}
	return p
}

// Pop says that the controller has taken the frame that was offered.
func (n *Node) Pop() {
	if n.popped == len(n.outbox) {
		return
	}
	o := &n.outbox[n.popped]
	o.sent++
	if o.queue != nil && o.queue.keepsOrder {
		n.handOver(o.queue, o.message.Frame.ID)
	}
	if o.sent < o.count {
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
		switch q := n.byPlace.at(place); {
		case q != nil && q.server.Kind == network.Sync:
			q.open = true
		case q != nil && q.keepsOrder:
			q.owed++
		case q != nil && q.server.Kind != network.Express:
			q.expire(now)
			if q.Len() > 0 && (place < n.plan.PoolPlace() || !n.client.Doubted(q.token)) {
				n.take(q)
			}
		case place == n.controlPlace:
			if w, ok := n.controlWord(now); ok {
				n.outbox = append(n.outbox, outgoing{frames: [2]wire.Frame{wordFormat(n.plan).Frame(w, n.self.ControlID)}, count: 1})
				n.sortIn(len(n.outbox) - 1)
			}
		}
	}
	n.grants = n.grants[:0]
	n.release(now)
}

// dropGrants forgets the grants that were not used yet.
func (n *Node) dropGrants() {
	n.grants = n.grants[:0]
	for _, q := range n.timed {
		q.open = false
	}
	for _, q := range n.ordered {
		q.owed = 0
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
		if q.server.Kind == network.Express || q.server.Kind == network.Background || q.retired {
			continue
		}
		q.expire(now)
		if q.Len() > 0 && now >= q.nextNative && idle && !n.holds(q) {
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
	n.outbox = append(n.outbox, outgoing{})
	o := &n.outbox[len(n.outbox)-1]
	o.queue = q
	o.message = *q.At(0)
	q.Discard()
	q.takenID = o.message.Frame.ID
	count, err := n.stream(q.takenID).encode(&o.frames, &o.message.Frame)
	if err != nil {
		n.outbox = n.outbox[:len(n.outbox)-1]
		q.stats.Dropped++
		return
	}
	n.turns++
	o.count, o.turn = count, n.turns
	n.sortIn(len(n.outbox) - 1)
}

func (s *stream) encode(frames *[2]wire.Frame, message *wire.Frame) (int, error) {
	if message.IsRemote() {
		frames[0] = *message
		return 1, nil
	}
	s.sequence++
	return codec.Encode(s.Codec, frames, message, s.sequence-1)
}

// sortIn moves a message forward to its place among those before it. A controller may send first
// in, first out, so the outbox offers the most urgent among the servers' oldest messages.
func (n *Node) sortIn(at int) {
	q, urgency, place := n.outbox[at].queue, n.outbox[at].urgency(), at
	for i := at - 1; i >= n.popped && n.outbox[i].sent == 0 && n.outbox[i].queue != q; i-- {
		if n.outbox[i].urgency() > urgency {
			place = i
		}
	}
	for ; at > place; at-- {
		n.outbox[at-1], n.outbox[at] = n.outbox[at], n.outbox[at-1]
	}
}

// urgency orders the outbox, least first: express messages and then granted ones, each by rank.
// Behind a full controller, an express message would otherwise be passed by the grants of every cycle.
func (o *outgoing) urgency() uint64 {
	if o.isExpress() {
		return uint64(o.frames[0].Rank())
	}
	return 1<<32 | uint64(o.frames[0].Rank())
}

func (o *outgoing) isExpress() bool { return o.queue != nil && o.queue.server.Kind == network.Express }

// recall puts messages that the controller has not taken back into their queues, since their
// grants have gone stale. Unless all is set, one that is half sent is finished, and so are
// express ones while the node may send.
func (n *Node) recall(all bool) {
	if len(n.outbox) == 0 {
		return
	}
	keep := n.popped
	for i := keep; i < len(n.outbox); i++ {
		o := &n.outbox[i]
		if !all && (o.sent > 0 || o.isExpress() && n.state != Mismatched) {
			n.outbox[i], n.outbox[keep] = n.outbox[keep], n.outbox[i]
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
