package ec

import (
	"errors"
	"time"

	"github.com/servercan/servercan/internal/base/ring"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Why [Node.Offer] refuses a message. Each refusal is counted.
var (
	ErrNotOwned  = errors.New("no server of this node has that identifier")
	ErrTooLong   = errors.New("the message is longer than its size in the network file")
	ErrRemote    = errors.New("a remote frame needs a size of at least 1 in the network file, and no fd")
	ErrQueueFull = errors.New("the server's queue is full")
)

var errOnlyRemote = errors.New("a device replies on this identifier, so its server may send only remote frames")

// WireMessage is an application's message, before encoding.
type WireMessage struct {
	Frame wire.Frame

	// At is when it was offered. The node only carries Tag along.
	At  time.Duration
	Tag uint64

	// Early is set by [Node.OfferWire] to how much sooner the message came than its server's
	// reservation allows. The server's bound counts from At plus Early.
	Early time.Duration
}

// queue holds the messages of one server, oldest first.
type queue struct {
	ring.Ring[WireMessage]
	server *network.Server
	admission.Guarantee
	discipline discipline

	// stats holds its Key and its Place too.
	stats QueueStats

	seat  int
	token Token // of its lease, if it has one

	// retired is set if the master's file has changed or removed the server.
	retired bool

	// sequences counts the messages of each of the server's identifiers, for their codec.
	sequences []uint

	// arrivals meters the messages that are queued, and limiter those that go with no grant.
	arrivals traffic.Meter
	limiter  traffic.Limiter

	// open is set while a sync server's grant waits for a message.
	open      bool
	grantedAt time.Duration

	order
}

// queues holds those of a node.
type queues struct {
	// all lists the file's servers, and then those of leases.
	all    []*queue
	bySeat window[queue]
	leased map[wire.ID]*queue

	// timed lists those that act between triggers, and ordered those whose order the controller would not keep.
	timed, ordered []*queue

	// made counts all that there have been.
	made int
}

func (all *queues) isLeased(q *queue) bool {
	return len(all.leased) > 0 && all.leased[q.server.Messages[0].ID] == q
}

// expire drops the messages that have waited too long, and returns when the next one will have.
func (q *queue) expire(now time.Duration) time.Duration {
	for q.server.MaxAge > 0 && q.Len() > 0 {
		if last := q.At(0).At + q.server.MaxAge; now <= last {
			return last + 1
		}
		q.Pop()
		q.stats.Dropped++
		q.stats.Expired++
	}
	return Never
}

func (q *queue) refuses() bool {
	return q.Len() >= q.server.Queue && q.server.Overflow == network.Refuse
}

func (q *queue) push(m *WireMessage) error {
	q.stats.Offered++
	if q.refuses() {
		q.stats.Dropped++
		return ErrQueueFull
	}
	q.arrivals.Count(m.At)
	if q.server.Overflow == network.KeepLatest {
		for i := q.Len() - 1; i >= 0; i-- {
			if old := q.At(i); old.Frame.Rank() == m.Frame.Rank() {
				*old = *m
				q.stats.Dropped++
				return nil
			}
		}
	}
	if q.Len() >= q.server.Queue {
		q.Pop()
		q.stats.Dropped++
	}
	*q.Extend() = *m
	return nil
}

// owner returns the queue that takes an identifier, and the index of its message there, or nil.
func (n *Node) owner(id wire.ID) (q *queue, message int) {
	if route := n.plan.RouteFrom(n.index, id); route.Use == admission.Scheduled {
		return n.queues.bySeat.at(n.plan.Seat(route.Index)), route.Message
	}
	return n.queues.leased[id], 0
}

// fit returns the queue for a message, and gives the message the format that the file says.
func (n *Node) fit(f *wire.Frame) (*queue, error) {
	q, index := n.owner(f.ID)
	if q == nil {
		return nil, ErrNotOwned
	}
	switch m := &q.server.Messages[index]; {
	case !f.IsRemote() && q.server.OnlyRemote(index):
		return nil, errOnlyRemote
	case f.IsRemote() && !m.TakesRemote():
		return nil, ErrRemote
	case int(f.Length) > f.Flags.MaxSize() || !f.IsRemote() && !m.Fit(f):
		return nil, ErrTooLong
	default:
		clear(f.Data[len(f.Payload()):]) // The bus does not carry them, so no echo would match.
		if !f.IsRemote() {
			f.Flags = m.Flags()
		}
	}
	return q, nil
}

// OfferWire queues a message for the server that owns its identifier. The network file says
// whether it goes as classic or FD, whatever its own flags.
func (n *Node) OfferWire(m WireMessage) error {
	q, err := n.fit(&m.Frame)
	if err != nil {
		n.journal.stats.Rejected++
		return err
	}
	m.At = instant(m.At)
	q.expire(m.At)
	m.Early = q.discipline.earliness(n, q, m.At)
	return q.push(&m)
}

// Urgent reports whether the driver must call Step at once after it has offered a message with
// this identifier. Otherwise the next trigger is soon enough.
func (n *Node) Urgent(id wire.ID) bool {
	q, _ := n.owner(id)
	return q != nil && (n.link.state == Masterless || q.open || q.server.Kind.Limited() || q.server.MaxAge > 0 && q.Len() == 1)
}

// Full reports whether Offer would return [ErrQueueFull] for this identifier.
func (n *Node) Full(id wire.ID) bool {
	q, _ := n.owner(id)
	return q != nil && q.refuses()
}
