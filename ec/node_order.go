package ec

import (
	"time"

	"github.com/servercan/servercan/wire"
)

// order keeps a server's messages in order on a controller that sends by priority. A message goes
// to the controller only if it cannot pass one before it, so the identifiers of a server's frames
// there never get better, and the last to leave has the last identifier.
type order struct {
	// keepsOrder is set if the controller could reorder the server's messages.
	keepsOrder bool

	// owed counts the server's grants in this cycle whose messages are held.
	owed int

	// takenID is that of the last message to join the outbox.
	takenID wire.ID

	// unechoed counts the frames in the controller with handedID, of which the last went there at handedAt.
	unechoed int
	handedID wire.ID
	handedAt time.Duration
}

// SentWire takes the echo of one of the node's own frames. A node with controller: priority needs
// each, and a Step after it, to send its held messages in time.
func (n *Node) SentWire(f *wire.Frame) {
	for _, q := range n.ordered {
		if f != nil && q.unechoed > 0 && q.handedID == f.ID {
			q.unechoed--
		}
	}
}

// handOver notes that the controller has taken a frame of the server.
func (n *Node) handOver(q *queue, id wire.ID) {
	if id != q.handedID || n.echoesOverdue(q) {
		q.unechoed, q.handedID = 0, id
	}
	q.unechoed, q.handedAt = q.unechoed+1, n.steppedAt
}

// echoesOverdue reports whether the server's frames must have left without their echoes. Time alone
// does not show that, since errors can keep a frame in the controller, but no STOP passes it there
// except in a gap. What STOP shows counts from the next trigger, since the grants before are over.
func (n *Node) echoesOverdue(q *queue) bool {
	const silencesWithoutStop = 8
	ready := q.handedAt + n.self.Stall.Length
	passed := n.self.Gap == 0 && n.stopAt-ready >= n.silence() && n.bareStops == 0
	return passed || n.steppedAt-ready >= silencesWithoutStop*n.silence()
}

// holds reports whether the server's oldest message could pass one that has not left yet.
func (n *Node) holds(q *queue) bool {
	return q.keepsOrder && q.At(0).Frame.ID.Beats(q.takenID) && (q.unechoed > 0 && !n.echoesOverdue(q) || n.inOutbox(q) > 0)
}

// release uses the grants of held messages that may go now.
func (n *Node) release(now time.Duration) {
	for _, q := range n.ordered {
		if q.owed > 0 {
			q.expire(now)
		}
		for q.owed = min(q.owed, q.Len()); q.owed > 0 && !n.holds(q); q.owed-- {
			n.take(q)
		}
	}
}
