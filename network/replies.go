package network

import (
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Reply is a frame with which a device that knows nothing of servercan answers one of a server's
// messages. It is never encoded, and the grant of that message covers it.
type Reply struct {
	// To is the index of the message among its server's.
	To int

	// ID, Open, Size and FD are as for a [Message].
	ID   wire.ID
	Open uint32
	Size int
	FD   bool

	// Within is the longest time from the message's end until the reply is in the device's controller.
	Within time.Duration
}

// maxReplies is the most that one message draws. A CANopen bus has 127 devices with 4 PDOs each.
const maxReplies = 512

// Message returns the reply as the plain message that it is on the bus.
func (r Reply) Message() Message {
	return Message{ID: r.ID, Open: r.Open, Size: r.Size, FD: r.FD, Codec: codec.Plain}
}

// HasReplies reports whether any message draws a reply.
func (n *Network) HasReplies() bool {
	return slices.ContainsFunc(n.Servers, func(s Server) bool { return len(s.Replies) > 0 })
}

// OnlyRemote reports whether one of the server's messages must be a remote frame. That is so if a reply has its
// identifier and a cycle can grant it twice, since the master could not tell that reply from the next message.
func (s *Server) OnlyRemote(message int) bool {
	return !s.Kind.Ticked() && slices.ContainsFunc(s.Replies, func(r Reply) bool {
		return r.To == message && message >= 0 && message < len(s.Messages) && r.Message().Range() == s.Messages[message].Range()
	})
}

// replyTime returns the bus time of the replies to one of a server's messages.
func (n *Network) replyTime(s *Server, message int) (sum time.Duration) {
	for _, r := range s.Replies {
		if r.To == message {
			sum += n.Rates().Time(r.Message().WorstSpan())
		}
	}
	return sum
}

// replies reads those of the message that was last added to a server.
func (p *parser) replies(v value, s *Server) {
	to := len(s.Messages) - 1
	message := s.Messages[to]
	items := v.items(0, maxReplies)
	if len(items) > 0 && (message.Codec != codec.Plain || message.Shared) {
		v.failf("a device can answer only a message that it can read and that one node sends; give it codec: plain, and no shared")
	}
	for _, item := range items {
		m := p.mapping(item, "id", "size", "fd", "extended", "mask", "within")
		fd := m.fd()
		ids, valid := m.ids()
		r := Reply{To: to, ID: ids.ID, Open: ids.Open, Size: m.size(fd), FD: fd, Within: m.require("within", "200us").duration(0, 0, maxCycle)}
		s.Replies = append(s.Replies, r)
		if valid && ids != message.Range() {
			p.ids = append(p.ids, idUse{Range: ids, line: m.get("id").line(), owner: "a reply to server " + s.Name, beatsStop: true, reply: true})
		}
	}
}

// checkReplies refuses the replies that no grant would cover, or that a node could not tell apart.
func (p *parser) checkReplies(n *Network) {
	ticked := map[wire.Range]bool{}
	for i := range n.Servers {
		s := &n.Servers[i]
		if len(s.Replies) > 0 && s.Kind.Limited() {
			p.failf(s.Line, "express server %s has no grant that could cover its replies; list them under legacy, or use another kind", s.Name)
		}
		for _, r := range s.Replies {
			if s.OnlyRemote(r.To) && !s.Messages[r.To].TakesRemote() {
				p.failf(s.Line, "server %s and its device use one identifier, so it must ask with a remote frame; give that message a size and no fd, or use kind: sync", s.Name)
				break
			}
			ids := r.Message().Range()
			if was, known := ticked[ids]; known && was != s.Kind.Ticked() {
				p.failf(s.Line, "reply %s answers a sync server and one of another kind, so a node could not tell whether to hold it for the tick; give both one kind", units.ID(r.ID))
				break
			}
			ticked[ids] = s.Kind.Ticked()
		}
	}
}
