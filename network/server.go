package network

import (
	"math"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/cbs"
	"github.com/servercan/servercan/servers/tbs"
	"github.com/servercan/servercan/wire"
)

// Kind says how a server gets the bus.
type Kind string

// The kinds of server.
const (
	TBS        Kind = "tbs"        // polled by the deadlines of a Total Bandwidth Server
	CBS        Kind = "cbs"        // polled by the deadlines of a Constant Bandwidth Server
	Express    Kind = "express"    // sends at once, and its node holds it to its rate
	Sync       Kind = "sync"       // has a standing grant in every n-th cycle
	Background Kind = "background" // reserves nothing, and takes the room that is left
)

// needs is what a kind of server asks of the planner, the master and its node. A kind with none of
// these is granted in spare room and promised nothing.
type needs struct{ polled, ticked, limited bool }

func (k Kind) needs() needs {
	switch k {
	case TBS, CBS:
		return needs{polled: true}
	case Sync:
		return needs{ticked: true}
	case Express:
		return needs{limited: true}
	}
	return needs{}
}

// Polled reports whether the master grants such a server by deadline.
func (k Kind) Polled() bool { return k.needs().polled }

// Ticked reports whether it has a standing grant, and its receivers hold its messages until the next tick.
func (k Kind) Ticked() bool { return k.needs().ticked }

// Limited reports whether it sends with no grant, within a rate limit that its node keeps.
func (k Kind) Limited() bool { return k.needs().limited }

// Spare reports whether it gets only spare room, and so has no bound.
func (k Kind) Spare() bool { return k != "" && k.needs() == needs{} }

// Overflow says what a full queue does with one more message.
type Overflow string

// The overflow choices. Each loss is counted.
const (
	Refuse     Overflow = "refuse"      // the new message is refused
	DropOldest Overflow = "drop_oldest" // the oldest message makes room
	KeepLatest Overflow = "keep_latest" // a message replaces a queued one of its identifier, full or not
)

// Server is an N-Server: a reserved share of the bus and the messages that use it.
type Server struct {
	Name string

	// Node is an index into [Network.Nodes].
	Node int

	Kind Kind

	// Period is set for every server. For one given by Bandwidth, it is the time in which
	// that share pays for the longest message. That of a [Background] server only paces its default traffic.
	Period time.Duration

	Bandwidth float64
	Budget    time.Duration

	// Deadline is the longest bound that the user accepts, or 0. The planner polls the server
	// often enough to meet it, if it can.
	Deadline time.Duration

	// MaxAge is how long a message may wait before its node drops it, or 0 for no limit.
	MaxAge time.Duration

	// Phase is when in its period a [Sync] server sends, if HasPhase is set.
	Phase    time.Duration
	HasPhase bool

	Arrivals

	// Queue is the most messages that wait in the node.
	Queue    int
	Overflow Overflow

	Messages []Message
	Replies  []Reply
	Traffic  Traffic
	Line     int
}

// Message is one identifier of a server, or a range of them.
type Message struct {
	ID wire.ID

	// Size is the most bytes that the message has.
	Size int

	Codec codec.Codec

	// FD is set if it goes in CAN FD frames, and may then have up to 64 bytes.
	FD bool

	// Open has the bits that the file's mask leaves out: see [Message.Range].
	Open uint32

	// Shared is set if servers of other nodes may list the message too.
	Shared bool
}

// HasManyIDs reports whether the server sends more than one identifier.
func (s *Server) HasManyIDs() bool {
	return len(s.Messages) > 1 || len(s.Messages) == 1 && s.Messages[0].Open != 0
}

// Slot returns the length of the server's longest message, over all its frames and both bit
// rates. [Network.BusTime] gives its time.
func (s *Server) Slot() wire.Bits {
	var slot wire.Bits
	for _, m := range s.Messages {
		slot = max(slot, m.WorstSpan().Bits())
	}
	return slot
}

// Rule is [Network.Rule] for a bus with one bit rate.
func (s *Server) Rule(rate wire.Bitrate) servers.Rule { return s.rule(rate.Time(s.Slot())) }

// Rule returns a server's deadline rule. A kind that is not polled has that of one message in
// each period.
func (n *Network) Rule(s Server) servers.Rule {
	slot := n.BusTime(&s)
	if s.Kind == CBS && n.DataBitrate > 0 {
		if charged := n.budgetTime(&s); charged < slot {
			s.Budget = time.Duration(math.Ceil(float64(s.Budget) / float64(charged) * float64(slot)))
		}
	}
	return s.rule(slot)
}

// budgetTime returns what a server's longest message takes of its budget. FD's long
// acknowledgements are reserved on top, so that they change no budget's number of messages.
func (n *Network) budgetTime(s *Server) (longest time.Duration) {
	for i, m := range s.Messages {
		longest = max(longest, n.replyTime(s, i)+n.Rates().Time(m.WorstSpan())-n.Rates().Time(longAcks(orZS(m.Codec), m.Flags(), m.Size)))
	}
	return longest
}

func (s *Server) rule(slot time.Duration) servers.Rule {
	switch {
	case s.Kind == CBS:
		return cbs.New(slot, s.Budget, s.Period)
	case s.Bandwidth > 0:
		return tbs.Bandwidth(slot, s.Period)
	}
	return tbs.Periodic(s.Period)
}
