package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// stream is the state of one identifier, or of a range.
type stream struct {
	network.Message

	// queue is set if this node sends it.
	queue    *queue
	sequence uint

	assembler

	// newest is when the latest message of its server came.
	newest *time.Duration

	// stall is how long a stall of its sender can part the frames of a message.
	stall time.Duration

	// The last data frame had lastID and came at lastAt, after so many triggers and claims.
	lastID                   wire.ID
	lastAt                   time.Duration
	lastTriggers, lastClaims uint64
}

func (n *Node) newStream(m network.Message, sender int, q *queue) *stream {
	s := &stream{Message: m, queue: q, sequence: uint(n.options.Seed % 1024), assembler: assembler{decoder: m.Codec.NewDecoder()}, newest: new(-farthestInstant)}
	if stall := n.plan.Network.Nodes[sender].Stall.Length; stall > 0 {
		s.stall = stall + n.plan.Patience
	}
	return s
}

func (s *stream) forget() {
	if s != nil {
		s.decoder.Reset()
		s.loose = s.loose[:0]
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
		if first := server.Messages[0].ID; route.Message > 0 && n.plan.Route(first).Index == route.Index && !s.Shared {
			if sibling := n.stream(first); sibling != nil {
				s.newest = sibling.newest
			}
		}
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
	n.overtaken = at < n.heardAny
	n.latest, n.heardAny = at, max(at, n.heardAny)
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
		if n.legacyAt == nil {
			n.legacyAt = slices.Repeat([]time.Duration{-farthestInstant}, len(n.plan.Legacy))
		}
		n.checkOrder(at, &n.legacyAt[route.Index])
		n.stats.Received++
		return f
	case s == nil:
		n.stats.StrangeFrames++
		if notable(n.stats.StrangeFrames) {
			n.observer.tell(Event{Kind: Stranger, ID: id})
		}
	case f.IsRemote():
		n.checkOrder(at, s.newest)
		n.stats.Received++
		return f
	case f.IsFD() != s.FD:
		n.stats.Undecodable++
	default:
		if n.assemble(at, s, f) && (route.Use != admission.Scheduled || !n.withhold(at, route.Index, &n.decoded)) {
			n.stats.Received++
			return &n.decoded
		}
	}
	return nil
}

// assemble reports whether a data frame completes a message, which it leaves in n.decoded.
func (n *Node) assemble(at time.Duration, s *stream, f *wire.Frame) bool {
	if s.Shared && s.lastTriggers != n.stats.Triggers || n.mayHaveRestarted(at, s) {
		s.forget()
	} else if f.ID != s.lastID {
		s.decoder.Reset()
	}
	s.lastID, s.lastAt, s.lastTriggers, s.lastClaims = f.ID, at, n.stats.Triggers, n.claims
	result, err := s.take(s.Codec, &n.decoded, f, n.stats.Triggers)
	switch {
	case err != nil || result != unfinished && !s.Fit(&n.decoded):
		n.stats.Undecodable++
		return false
	case result == unfinished:
		return false
	case result == unsorted:
		n.unsorted(at)
		return true
	case result == sorted:
		n.stats.Sorted++
	}
	n.checkOrder(at, s.newest)
	return true
}

// checkOrder notices a message that crossed the bus before one of its sender's that was passed on already.
func (n *Node) checkOrder(at time.Duration, newest *time.Duration) {
	if at < *newest {
		n.unsorted(at)
	}
	*newest = max(*newest, at)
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
