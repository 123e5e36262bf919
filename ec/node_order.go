package ec

import (
	"time"

	"github.com/servercan/servercan/wire"
)

// order keeps a server's messages in order on a controller that sends by priority. Say that 0x120
// waits there, and the server's next message is 0x110, which would pass it. The node then holds
// 0x110 back until the echo of 0x120 has come.
type order struct {
	// keepsOrder is set if the controller could reorder the server's messages.
	keepsOrder bool

	// heldGrants counts the server's grants in this cycle whose messages are held.
	heldGrants int

	// holding is set from when a message is held until the frames ahead of it have left.
	holding bool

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
	for _, q := range n.queues.ordered {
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
	q.unechoed, q.handedAt = q.unechoed+1, n.now
}

// echoesOverdue reports whether the server's frames have left and their echoes were lost.
//
// Time alone does not show that, since errors can keep a frame in the controller. STOP does, since
// it loses to the frame. So the node waits for a STOP that comes a silence after the frame was handed
// over, and then for the next trigger. With a gap STOP can pass, and the node waits eight silences.
func (n *Node) echoesOverdue(q *queue) bool {
	const silencesWithoutStop = 8
	ready := q.handedAt + n.self.Stall.Length
	passed := n.self.Gap == 0 && n.link.stopAt-ready >= n.link.silence && n.link.bareStops == 0
	return passed || n.now-ready >= silencesWithoutStop*n.link.silence
}

// holds reports whether the server's oldest message could pass one that has not left yet.
// A hold outlasts a message that is dropped. If the next one went, it would start the wait
// for a lost echo anew, and a queue that overflows would never get past that wait.
func (n *Node) holds(q *queue) bool {
	q.holding = q.keepsOrder && (q.holding || q.At(0).Frame.ID.Beats(q.takenID)) && (q.unechoed > 0 && !n.echoesOverdue(q) || n.outbox.count(q) > 0)
	return q.holding
}

// release uses the grants of held messages that may go now.
func (n *Node) release(now time.Duration) {
	for _, q := range n.queues.ordered {
		if q.heldGrants > 0 {
			q.expire(now)
		}
		for q.heldGrants = min(q.heldGrants, q.Len()); q.heldGrants > 0 && !n.holds(q); q.heldGrants-- {
			n.take(q)
		}
	}
}
