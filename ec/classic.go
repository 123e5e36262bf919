package ec

import (
	"iter"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Message is a [WireMessage] of a classic bus.
type Message struct {
	Frame can.Frame
	At    time.Duration
	Tag   uint64
	Early time.Duration
}

// Outgoing is a [WireOutgoing] of a classic bus.
type Outgoing struct {
	Frame   can.Frame
	Ends    bool
	Message Message
	Place   int
}

func (m *WireMessage) classic() Message {
	f, _ := m.Frame.CAN()
	return Message{f, m.At, m.Tag, m.Early}
}

// Received is [Master.ReceivedWire] for a classic frame.
func (m *Master) Received(at time.Duration, f can.Frame) {
	m.converted.SetCAN(f)
	m.ReceivedWire(at, &m.converted)
}

// Sent is [Master.SentWire] for a classic frame.
func (m *Master) Sent(at time.Duration, f can.Frame) {
	m.converted.SetCAN(f)
	m.SentWire(at, &m.converted)
}

// Peek returns the next frame to send, if there is one and it is classic.
func (m *Master) Peek() (can.Frame, bool) {
	if f := m.PeekWire(); f != nil {
		return f.CAN()
	}
	return can.Frame{}, false
}

// Received is [Node.ReceivedWire] for a classic frame.
func (n *Node) Received(at time.Duration, f can.Frame) (message can.Frame, ok bool) {
	n.receiver.decoded.SetCAN(f)
	if m := n.ReceivedWire(at, &n.receiver.decoded); m != nil {
		return m.CAN()
	}
	return can.Frame{}, false
}

// Sent is [Node.SentWire] for a classic frame.
func (n *Node) Sent(f can.Frame) { n.SentWire(&wire.Frame{ID: wire.IDOf(f)}) }

// Offer is [Node.OfferWire] for a message of at most 8 bytes.
func (n *Node) Offer(m Message) error {
	f := wire.FromCAN(m.Frame)
	if f.ID.Value() != m.Frame.ID {
		n.journal.stats.Rejected++
		return ErrNotOwned
	}
	return n.OfferWire(WireMessage{Frame: f, At: m.At, Tag: m.Tag})
}

// Peek returns the next frame to send, if there is one and it is classic.
func (n *Node) Peek() (Outgoing, bool) {
	o := n.PeekWire()
	if o == nil || o.Frame.IsFD() {
		return Outgoing{}, false
	}
	f, _ := o.Frame.CAN()
	return Outgoing{f, o.Ends, o.Message.classic(), o.Place}, true
}

// Waiting is [Node.WaitingWire] for a classic bus. An FD message comes with the zero Frame.
func (n *Node) Waiting() iter.Seq2[int, Message] {
	return func(yield func(int, Message) bool) {
		for place, m := range n.WaitingWire() {
			if !yield(place, m.classic()) {
				return
			}
		}
	}
}
