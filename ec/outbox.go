package ec

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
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

	// Key is the [QueueStats.Key] of its server, or 0 for a control word.
	Key int
}

// outgoing is a granted message, or with no queue a control word.
type outgoing struct {
	queue       *queue
	message     WireMessage
	frames      [2]wire.Frame
	count, sent int

	// serial counts the messages that have entered the outbox.
	serial uint64
}

// urgency orders the outbox, least first: express messages and then granted ones, each by rank.
// Behind a full controller, an express message would otherwise be passed by the grants of every cycle.
func (o *outgoing) urgency() uint64 {
	if o.isExpress() {
		return uint64(o.frames[0].Rank())
	}
	return 1<<32 | uint64(o.frames[0].Rank())
}

func (o *outgoing) isExpress() bool { return o.queue != nil && o.queue.server.Kind.Limited() }

// outbox holds the messages that may go and that the controller has not taken, in the order in which they will.
type outbox struct {
	// The first popped items have gone.
	items   []outgoing
	popped  int
	serials uint64
	peeked  WireOutgoing
}

func (b *outbox) waiting() []outgoing { return b.items[b.popped:] }

// count returns how many messages of a queue wait.
func (b *outbox) count(q *queue) (count int) {
	for i := range b.waiting() {
		if b.items[b.popped+i].queue == q {
			count++
		}
	}
	return count
}

// take moves the oldest message of a queue in. index is that of its identifier among the server's.
func (b *outbox) take(q *queue, index int) {
	b.serials++
	b.items = append(b.items, outgoing{queue: q, serial: b.serials, count: 1})
	o := &b.items[len(b.items)-1]
	o.message = *q.At(0)
	q.Discard()
	var err error
	if o.message.Frame.IsRemote() {
		o.frames[0] = o.message.Frame
	} else {
		o.count, err = codec.Encode(q.server.Messages[index].Codec, &o.frames, &o.message.Frame, q.sequences[index])
		q.sequences[index]++
	}
	if err != nil {
		b.items = b.items[:len(b.items)-1]
		q.stats.Dropped++
		return
	}
	b.sortIn(len(b.items) - 1)
}

func (b *outbox) addWord(f wire.Frame) {
	b.items = append(b.items, outgoing{frames: [2]wire.Frame{f}, count: 1})
	b.sortIn(len(b.items) - 1)
}

// sortIn moves a message forward, past those that are less urgent. It passes none of its own
// server's, and none that is half sent.
func (b *outbox) sortIn(at int) {
	q, urgency, to := b.items[at].queue, b.items[at].urgency(), at
	for i := at - 1; i >= b.popped && b.items[i].sent == 0 && b.items[i].queue != q; i-- {
		if b.items[i].urgency() > urgency {
			to = i
		}
	}
	for ; at > to; at-- {
		b.items[at-1], b.items[at] = b.items[at], b.items[at-1]
	}
}

func (b *outbox) peek() *WireOutgoing {
	if b.popped == len(b.items) {
		return nil
	}
	o, p := &b.items[b.popped], &b.peeked
	p.Frame, p.Ends, p.Key = o.frames[o.sent], false, 0
	if o.queue != nil {
		p.Ends, p.Key = o.sent+1 == o.count, o.queue.stats.Key
	}
	if p.Ends {
		p.Message, p.Place = o.message, o.queue.stats.Place
	} else {
		p.Message, p.Place = WireMessage{}, 0
	}
	return p
}

// pop counts the next frame as taken, and returns its queue and identifier. The queue is nil for a control word.
func (b *outbox) pop() (*queue, wire.ID) {
	if b.popped == len(b.items) {
		return nil, 0
	}
	o := &b.items[b.popped]
	o.sent++
	if o.sent == o.count {
		b.popped++
		if o.queue != nil {
			o.queue.stats.Sent++
		}
	}
	if b.popped == len(b.items) {
		b.items, b.popped = b.items[:0], 0
	}
	return o.queue, o.frames[0].ID
}

// recall puts the messages that do not stay back at the front of their queues, in their order.
func (b *outbox) recall(stays func(*outgoing) bool) {
	kept := b.popped
	for i := kept; i < len(b.items); i++ {
		if stays(&b.items[i]) {
			b.items[i], b.items[kept] = b.items[kept], b.items[i]
			kept++
		}
	}
	slices.SortFunc(b.items[kept:], func(x, y outgoing) int { return cmp.Compare(y.serial, x.serial) })
	for _, o := range b.items[kept:] {
		if o.queue != nil {
			o.queue.PushFront(o.message)
		}
	}
	b.items, b.popped = append(b.items[:0], b.items[b.popped:kept]...), 0
}

// expire is [queue.expire] for the messages that the controller has not begun to take.
func (b *outbox) expire(now time.Duration) time.Duration {
	next, kept := Never, b.popped
	for i := b.popped; i < len(b.items); i++ {
		if o := &b.items[i]; o.queue != nil && o.sent == 0 && o.queue.server.MaxAge > 0 {
			last := o.message.At + o.queue.server.MaxAge
			if now > last {
				o.queue.stats.Dropped++
				o.queue.stats.Expired++
				continue
			}
			next = min(next, last+1)
		}
		if kept < i {
			b.items[kept] = b.items[i]
			b.sortIn(kept)
		}
		kept++
	}
	b.items = b.items[:kept]
	if kept == b.popped {
		b.items, b.popped = b.items[:0], 0
	}
	return next
}
