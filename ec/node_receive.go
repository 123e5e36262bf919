package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// stream is the state of one identifier, or of a range.
type stream struct {
	network.Message

	// queue is set if this node sends it.
	queue    *queue
	sequence uint

	decoder codec.Decoder

	// stall is how long a stall of its sender can part the frames of a message.
	stall time.Duration

	// The last data frame had lastID and came at lastAt, after so many triggers and claims.
	lastID                   wire.ID
	lastAt                   time.Duration
	lastTriggers, lastClaims uint64
}

func (n *Node) newStream(m network.Message, sender int, q *queue) *stream {
	s := &stream{Message: m, queue: q, sequence: uint(n.options.Seed % 1024), decoder: m.Codec.NewDecoder()}
	if stall := n.plan.Network.Nodes[sender].Stall.Length; stall > 0 {
		s.stall = stall + n.plan.Patience
	}
	return s
}

func (s *stream) forget() {
	if s != nil {
		s.decoder.Reset()
	}
}

// stream returns the state of a scheduled identifier, or nil.
func (n *Node) stream(id wire.ID) *stream {
	route := n.plan.RouteFrom(n.index, id)
	if route.Use != admission.Scheduled {
		return n.leased[id]
	}
	s := n.streams.at(route.Serial)
	if s == nil {
		server := &n.plan.Network.Servers[route.Index]
		s = n.newStream(server.Messages[route.Message], server.Node, n.byPlace.at(route.Index))
		n.streams.put(route.Serial, s)
	}
	return s
}

// ReceivedWire takes a frame that another attachment sent. If that completes a message for the
// applications, it returns the message, decoded, and else nil. A legacy frame is returned as it
// is. The message holds until the next call. For sync messages, see [NodeOptions.Ticks].
func (n *Node) ReceivedWire(at time.Duration, f *wire.Frame) (message *wire.Frame) {
	if f == nil {
		return nil
	}
	at = instant(at)
	n.latest = at
	if n.lag.hear(at) {
		n.Behind(at)
	}
	id := f.ID
	switch route := n.plan.Route(id); route.Use {
	case admission.Trigger:
		n.hearTrigger(at, route.Index, f)
	case admission.Stop:
		if f.Length == 0 && f.Flags == 0 {
			n.hearStop(at)
		}
	case admission.Claim:
		n.hearClaim(at, f)
	case admission.Control:
	default:
		return n.decode(at, id, f, route)
	}
	return nil
}

func (n *Node) decode(at time.Duration, id wire.ID, f *wire.Frame, route admission.Route) *wire.Frame {
	s := n.stream(id)
	switch {
	case n.state == Mismatched:
		n.stats.Withheld++
	case route.Use == admission.Legacy:
		n.stats.Received++
		return f
	case s == nil:
		n.stats.StrangeFrames++
		if notable(n.stats.StrangeFrames) {
			n.observer.tell(Event{Kind: Stranger, ID: id})
		}
	case f.IsRemote():
		n.stats.Received++
		return f
	case f.IsFD() != s.FD:
		n.stats.Undecodable++
	default:
		if id != s.lastID || s.Shared && s.lastTriggers != n.stats.Triggers || n.mayHaveRestarted(at, s) {
			s.forget()
		}
		s.lastID, s.lastAt, s.lastTriggers, s.lastClaims = id, at, n.stats.Triggers, n.claims
		complete, err := codec.Decode(s.decoder, &n.decoded, f)
		if err != nil || complete && !s.Fit(&n.decoded) {
			n.stats.Undecodable++
		} else if complete && (route.Use != admission.Scheduled || !n.withhold(at, route.Index, &n.decoded)) {
			n.stats.Received++
			return &n.decoded
		}
	}
	return nil
}

// mayHaveRestarted reports whether a stream's sender could have started afresh since its last
// frame, in which case the tag of a first part no longer tells its message from another.
// A node that starts needs eight triggers, a claim or a silence before it sends, and a host
// that needs a margin takes much longer than that margin to start a program.
func (n *Node) mayHaveRestarted(at time.Duration, s *stream) bool {
	const marginsToStart = 20
	age := at - s.lastAt
	return age > marginsToStart*n.options.Margin+s.stall &&
		(n.stats.Triggers-s.lastTriggers >= 6 || n.claims != s.lastClaims || age > 2*n.silence())
}
