package node

import (
	"context"
	"errors"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Message is a message of another node, or a frame of a legacy device, as it was received.
type Message struct {
	// At is when its last frame reached this host, on the clock of bus.Now. The time that it
	// then waited for the program is bus.Now() - At.
	At time.Duration

	frame wire.Frame
	tick  bool
}

// IsTick reports whether this is [Options.TickFrame], and no message from the bus.
func (m Message) IsTick() bool { return m.tick }

// ID returns the message's identifier.
func (m Message) ID() wire.ID { return m.frame.ID }

// Data returns a copy of the message's decoded payload. A remote frame has none.
func (m Message) Data() []byte { return m.frame.Payload() }

// Wire returns the message, classic or FD.
func (m Message) Wire() wire.Frame { return m.frame }

// Frame returns the message as [Node.Receive] would. One of more than 8 bytes does not fit, and
// gives only its identifier.
func (m Message) Frame() can.Frame {
	if m.frame.Length > can.MaxDataLength {
		return m.frame.ID.Frame()
	}
	m.frame.Flags &= wire.Remote
	f, _ := m.frame.CAN()
	return f
}

// ErrWide is what [Node.Receive] returns, with the identifier, in place of a message that a
// can.Frame cannot hold. The node runs on.
var ErrWide = errors.New("the message has more than 8 bytes: use ReceiveMessage")

// Receive returns the next message of another node, or frame of a legacy device.
// After Close it returns those that are still waiting, and then [ErrClosed].
func (n *Node) Receive(ctx context.Context) (can.Frame, error) {
	message, err := n.ReceiveMessage(ctx)
	if message.frame.Length > can.MaxDataLength {
		err = ErrWide
	}
	return message.Frame(), err
}

// ReceiveMessage is Receive with the time of arrival. The two take from the same queue.
func (n *Node) ReceiveMessage(ctx context.Context) (Message, error) {
	select {
	case message := <-n.messages:
		return message, nil
	case <-ctx.Done():
		return Message{}, ctx.Err()
	case <-n.Done():
	}
	select {
	case message := <-n.messages:
		return message, nil
	default:
		return Message{}, ErrClosed
	}
}

// inbox holds received messages for the application.
type inbox struct {
	// arrived holds those of this pass. Waking the application must not delay the node's frames.
	arrived  []Message
	messages chan Message
	unread   uint64
}

// post never blocks, so an application that stops reading cannot hold up the bus.
func (in *inbox) post(message Message) {
	for in.messages != nil {
		select {
		case in.messages <- message:
			return
		default:
		}
		select {
		case <-in.messages:
			in.unread++
		default:
		}
	}
}
