package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// heldReply is a sync server's reply that waits in a node for the next tick.
type heldReply struct {
	*network.Reply

	// echoes is set if the node also hears the message, under the reply's identifier.
	echoes bool
	heard  int
}

// expectReplies takes a sync server that the trigger grants.
func (t *ticker) expectReplies(s *sample) {
	server := s.stats.Server
	for i := range server.Replies {
		r := &server.Replies[i]
		t.expected = append(t.expected, heldReply{Reply: r, echoes: !s.own && r.ID == server.Messages[0].ID})
	}
}

// holdReply keeps a reply for the next tick, or drops it if it has come outside its cycle.
func (t *ticker) holdReply(at time.Duration, f *wire.Frame) {
	i := slices.IndexFunc(t.expected, func(r heldReply) bool {
		return r.Message().Range().Contains(f.ID) && (r.heard == 0 || r.heard == 1 && r.echoes)
	})
	if i < 0 || at < t.tick.At {
		t.journal.stats.LateReplies++
		return
	}
	t.expected[i].heard++
	t.replies = append(t.replies, WireMessage{Frame: *f, At: at})
}

// passOnReplies releases the replies that are held. Only a tick makes one missing.
func (t *ticker) passOnReplies(ticked bool) {
	for i := range t.replies {
		t.journal.stats.Received++
		t.listener.Release(t.replies[i].At, &t.replies[i].Frame, ticked)
	}
	for _, r := range t.expected {
		if ticked && r.heard == 0 {
			t.tick.Missing = append(t.tick.Missing, r.ID)
		}
	}
	t.replies, t.expected = t.replies[:0], t.expected[:0]
}

// isReply reports whether a frame that a node has heard may be a device's reply.
func (n *Node) isReply(f *wire.Frame, route admission.Route) bool {
	if route.Use != admission.Scheduled || f.IsRemote() {
		return route.Use == admission.Reply
	}
	return slices.ContainsFunc(n.plan.Network.Servers[route.Index].Replies, func(r network.Reply) bool { return r.Message().Range().Contains(f.ID) })
}

// hearReply returns a reply as it is, unless it waits for the next tick.
func (n *Node) hearReply(at time.Duration, f *wire.Frame, route admission.Route) *wire.Frame {
	if n.plan.Network.Servers[route.Index].Kind.Ticked() && n.ticker.listener != nil && n.ticker.holding {
		n.ticker.holdReply(at, f)
		return nil
	}
	n.journal.stats.Received++
	return f
}
