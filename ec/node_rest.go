package ec

import (
	"slices"

	"github.com/servercan/servercan/internal/protocol/trigger"
)

// DecodeWith lets a simulator decode each trigger once for all of its nodes: this node and other
// reuse each other's work from now on, so one goroutine must drive both. It changes no result.
func (n *Node) DecodeWith(other *Node) {
	if other == nil {
		return
	}
	if other.link.memo == nil {
		other.link.memo = new(trigger.Memo)
	}
	n.link.memo = other.link.memo
}

// Rest lets a simulator of many nodes spare this one the master's frames. A witness hears them in its
// place: a node of the same plan with no index, which has been given the same frames and steps.
// Rest reports whether the node has nothing to do until its next grant, and so rests.
//
// While it rests, the node may only be offered messages. The witness may hear only STOP, and triggers
// with no grant that the node [Node.Heeds], from one master that is never silent. Anything else needs [Node.Resume] first.
func (n *Node) Rest(witness *Node) bool {
	w := witness
	if w == nil || w == n || n.link.state != Scheduled || len(n.grants)+len(n.outbox.items) > 0 || n.journal.on && n.journal.pending || n.options.Ticks != nil {
		return false
	}
	if w.link.state != Scheduled || n.link.pulse != w.link.pulse || n.ticker.tick.At != w.ticker.tick.At ||
		n.link.readers[0].Progress != w.link.readers[0].Progress || n.link.readers[1].Progress != w.link.readers[1].Progress {
		return false
	}
	if slices.ContainsFunc(n.queues.timed, func(q *queue) bool { return q.open || q.Len() > 0 }) ||
		slices.ContainsFunc(n.queues.ordered, func(q *queue) bool { return q.heldGrants > 0 }) {
		return false
	}
	// Until Resume adds the witness's counts again, the node keeps the difference.
	n.link.epoch.triggers -= w.link.epoch.triggers
	n.journal.stats.SkippedCycles -= w.journal.stats.SkippedCycles
	n.ticker.tick.Count -= w.ticker.tick.Count
	return true
}

// Heeds reports whether a grant in a place could change anything for a node that rests.
func (n *Node) Heeds(place int) bool {
	q := n.queues.bySeat.at(place)
	return place == n.controlSeat || q != nil && (q.Len() > 0 || n.journal.on || q.server.Kind.Ticked())
}

// Resume gives a node that rests the state that it would have from hearing what its witness did.
func (n *Node) Resume(witness *Node) {
	w := witness
	if w == nil || w == n {
		return
	}
	n.link.epoch.triggers += w.link.epoch.triggers
	n.journal.stats.SkippedCycles += w.journal.stats.SkippedCycles
	n.link.pulse, n.link.readers[0].Progress, n.link.readers[1].Progress = w.link.pulse, w.link.readers[0].Progress, w.link.readers[1].Progress
	n.now, n.lag, n.journal.newest, n.ticker.latest = w.now, w.lag, w.journal.newest, w.ticker.latest
	n.ear.nibbles, n.ear.run, n.ear.last = w.ear.nibbles, w.ear.run, w.ear.last
	t := &n.ticker.tick
	t.Count, t.At, t.Skipped = t.Count+w.ticker.tick.Count, w.ticker.tick.At, w.ticker.tick.Skipped
}
