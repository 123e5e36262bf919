package ec

import (
	"errors"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Why [Node.Offer] refuses a message. Each refusal is counted.
var (
	ErrNotOwned  = errors.New("no server of this node has that identifier")
	ErrTooLong   = errors.New("the message is longer than its size in the network file")
	ErrRemote    = errors.New("remote frames cannot be scheduled")
	ErrQueueFull = errors.New("the server's queue is full")
)

// Message is an application's message, before encoding.
type Message struct {
	Frame can.Frame

	// At is when it was offered. The node only carries it and Tag along.
	At  time.Duration
	Tag uint64
}

// queue holds the messages of one server, oldest first.
type queue struct {
	server *network.Server
	place  int
	token  Token // of its lease, if it has one
	ring.Ring[Message]
	stats QueueStats

	// Without a master, a message may be sent at nextNative and then in each interval.
	interval, nextNative time.Duration
}

func (n *Node) addQueue(place int, server *network.Server, interval time.Duration) *queue {
	q := &queue{server: server, place: place, interval: interval}
	n.queues, n.byPlace[place] = append(n.queues, q), q
	return q
}

func (q *queue) refuses() bool {
	return q.Len() >= q.server.Queue && q.server.Overflow == network.Refuse
}

func (q *queue) push(m Message) error {
	q.stats.Offered++
	if q.refuses() {
		q.stats.Dropped++
		return ErrQueueFull
	}
	if q.server.Overflow == network.KeepLatest {
		for i := q.Len() - 1; i >= 0; i-- {
			if old := q.At(i); wire.IDOf(old.Frame) == wire.IDOf(m.Frame) {
				*old = m
				q.stats.Dropped++
				return nil
			}
		}
	}
	if q.Len() >= q.server.Queue {
		q.Pop()
		q.stats.Dropped++
	}
	q.Push(m)
	return nil
}

// Offer queues a message for the server that owns its identifier.
func (n *Node) Offer(m Message) error {
	var err error
	switch s := n.stream(wire.IDOf(m.Frame)); {
	case s == nil || s.queue == nil || m.Frame.ID != s.ID.Value():
		err = ErrNotOwned
	case m.Frame.IsRemote:
		err = ErrRemote
	case int(m.Frame.Length) > s.Size:
		err = ErrTooLong
	default:
		clear(m.Frame.Data[m.Frame.Length:]) // The bus does not carry them, so no echo would match.
		return s.queue.push(m)
	}
	n.stats.Rejected++
	return err
}

// Full reports whether Offer would return [ErrQueueFull] for this identifier.
func (n *Node) Full(id wire.ID) bool {
	s := n.stream(id)
	return s != nil && s.queue != nil && s.queue.refuses()
}
