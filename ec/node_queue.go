package ec

import (
	"errors"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/ring"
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
	server *network.Server
	place  int
	token  Token // of its lease, if it has one
	ring.Ring[WireMessage]
	stats QueueStats

	admission.Guarantee

	// arrivals meters the messages that are queued, and limiter those that an express server sends.
	arrivals traffic.Meter
	limiter  traffic.Limiter

	// Without a master, a message may be sent at nextNative and then in each interval.
	nextNative time.Duration

	// open is set while a sync server's grant waits for a message.
	open bool

	// retired is set if the master's file has changed or removed the server.
	retired bool

	order
}

func (n *Node) addQueue(place int, server *network.Server, g admission.Guarantee) *queue {
	q := &queue{server: server, Guarantee: g}
	n.resetMeters(q)
	n.install(place, q)
	return q
}

func (n *Node) resetMeters(q *queue) {
	net, interval := n.plan.Network, q.Interval
	if q.server.Kind == network.Express {
		limit, _ := traffic.ExpressLimit(n.plan, n.plan.Route(q.server.Messages[0].ID).Index)
		q.limiter = traffic.NewLimiter(limit, n.latest)
	} else {
		interval = net.Slowed(interval) // The master keeps it by its clock, and this one may be faster.
	}
	q.arrivals = traffic.NewMeter(interval, q.server.Arrivals)
}

// install puts a queue in a place, and in the lists that its server belongs to.
func (n *Node) install(place int, q *queue) {
	server := q.server
	q.place, q.retired, q.keepsOrder = place, n.plan.BusPlace(place) < 0, false
	n.queues = append(n.queues, q)
	n.byPlace.put(place, q)
	if server.Kind == network.Express || server.Kind == network.Sync || server.MaxAge > 0 {
		n.timed = append(n.timed, q)
	}
	if n.self.Controller == network.Priority && server.HasManyIDs() {
		n.ordered, q.keepsOrder = append(n.ordered, q), true
	}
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

// earliness returns how much sooner a message comes than the server's rule owes it anything.
func (n *Node) earliness(q *queue, at time.Duration) time.Duration {
	switch {
	case n.hasTurn(q, at):
		return 0
	case q.server.Kind == network.Sync:
		ticks, jitter := time.Duration(q.Len()+1), n.plan.TickJitter.Total()
		if jitter >= n.plan.Cycle {
			ticks *= 2 // Some may be skipped.
		}
		return ticks*q.Interval + jitter
	case q.server.Kind == network.Express:
		q.arrivals.Forgive(at, q.Len(), q.limiter.Lead(at))
	case q.Lead > 0:
		q.arrivals.Forgive(at, q.Len()+n.inOutbox(q), q.Lead)
	}
	return max(0, q.arrivals.Next()-at)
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

// OfferWire queues a message for the server that owns its identifier. The network file says
// whether it goes as classic or FD, whatever its own flags.
func (n *Node) OfferWire(m WireMessage) error {
	var err error
	switch s := n.stream(m.Frame.ID); {
	case s == nil || s.queue == nil:
		err = ErrNotOwned
	case m.Frame.IsRemote() && !s.TakesRemote():
		err = ErrRemote
	case int(m.Frame.Length) > m.Frame.Flags.MaxSize() || !m.Frame.IsRemote() && !s.Fit(&m.Frame):
		err = ErrTooLong
	default:
		clear(m.Frame.Data[len(m.Frame.Payload()):]) // The bus does not carry them, so no echo would match.
		if !m.Frame.IsRemote() {
			m.Frame.Flags = s.Flags()
		}
		m.At = instant(m.At)
		s.queue.expire(m.At)
		m.Early = n.earliness(s.queue, m.At)
		return s.queue.push(&m)
	}
	n.stats.Rejected++
	return err
}

// Urgent reports whether the driver must call Step at once after it has offered a message with
// this identifier. Otherwise the next trigger is soon enough.
func (n *Node) Urgent(id wire.ID) bool {
	s := n.stream(id)
	return s != nil && s.queue != nil &&
		(n.state == Masterless || s.queue.open || s.queue.server.Kind == network.Express || s.queue.server.MaxAge > 0 && s.queue.Len() == 1)
}

// Full reports whether Offer would return [ErrQueueFull] for this identifier.
func (n *Node) Full(id wire.ID) bool {
	s := n.stream(id)
	return s != nil && s.queue != nil && s.queue.refuses()
}
