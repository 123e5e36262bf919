package network

import (
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/cbs"
	"github.com/servercan/servercan/servers/tbs"
	"github.com/servercan/servercan/wire"
)

// Kind names a server's deadline rule.
type Kind string

// The kinds of server.
const (
	TBS Kind = "tbs"
	CBS Kind = "cbs"
)

// rules builds each kind's rule for a server whose longest message takes slot.
var rules = map[Kind]func(s *Server, slot time.Duration) servers.Rule{
	TBS: func(s *Server, slot time.Duration) servers.Rule {
		if s.Bandwidth > 0 {
			return tbs.Bandwidth(slot, s.Period)
		}
		return tbs.Periodic(s.Period)
	},
	CBS: func(s *Server, slot time.Duration) servers.Rule { return cbs.New(slot, s.Budget, s.Period) },
}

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
	// that share pays for the longest message.
	Period time.Duration

	Bandwidth float64
	Budget    time.Duration

	// Deadline is the longest bound that the user accepts, or 0.
	Deadline time.Duration

	Arrivals

	// Queue is the most messages that wait in the node.
	Queue    int
	Overflow Overflow

	Messages []Message
	Traffic  Traffic
	Line     int
}

// Message is one identifier of a server.
type Message struct {
	ID wire.ID

	// Size is the most bytes that the message has.
	Size int

	Codec codec.Codec
}

// Slot returns the length of the server's longest message, over all its frames.
func (s *Server) Slot() wire.Bits {
	var slot wire.Bits
	for _, m := range s.Messages {
		slot = max(slot, orZS(m.Codec).WorstLength(m.ID, m.Size))
	}
	return slot
}

// Rule returns the server's deadline rule at a bit rate.
func (s *Server) Rule(rate wire.Bitrate) servers.Rule { return rules[s.Kind](s, rate.Time(s.Slot())) }
