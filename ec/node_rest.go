package ec

import (
	"slices"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// DecodeWith lets a simulator decode each trigger once for all of its nodes: this node and other
// reuse each other's work from now on, so one goroutine must drive both. It changes no result.
func (n *Node) DecodeWith(other *Node) {
	if other == nil {
		return
	}
	if other.memo == nil {
		other.memo = new(trigger.Memo)
	}
	n.memo = other.memo
}

// Rest lets a simulator of many nodes spare this one the master's frames, while witness hears them
// in its place. The witness is a node of the same plan with no index, and has been given the same
// frames and steps. Rest reports whether the node has nothing to do until its next grant.
//
// If so, [Node.Resume] must come before any call but an offer that changes the node, and before the witness hears anything
// but STOP and triggers with no grant that the node [Node.Heeds], all from one master and with no silence between.
func (n *Node) Rest(witness *Node) bool {
	w := witness
	if w == nil || w == n || n.state != Scheduled || len(n.grants)+len(n.outbox) > 0 || n.watch.on && n.watch.owing || n.options.Ticks != nil {
		return false
	}
	if w.state != Scheduled || n.seat != w.seat || n.heardAt != w.heardAt || n.quietSince != w.quietSince ||
		n.bareStops != w.bareStops || n.tick.At != w.tick.At || n.readers[0].Progress != w.readers[0].Progress || n.readers[1].Progress != w.readers[1].Progress {
		return false
	}
	// A timed queue's turn may lie beyond the witness's next step, so the times of the two do not show it.
	if slices.ContainsFunc(n.timed, func(q *queue) bool { return q.open || q.Len() > 0 }) || slices.ContainsFunc(n.ordered, func(q *queue) bool { return q.owed > 0 }) {
		return false
	}
	// Until Resume adds the witness's counts again, the node keeps the difference.
	n.stats.Triggers -= w.stats.Triggers
	n.stats.SkippedCycles -= w.stats.SkippedCycles
	n.tick.Count -= w.tick.Count
	return true
}

// Heeds reports whether a grant in a place could change anything for a node that rests.
func (n *Node) Heeds(place int) bool {
	q := n.byPlace.at(place)
	return place == n.controlPlace || q != nil && (q.Len() > 0 || n.watch.on || q.server.Kind == network.Sync)
}

// Resume gives a node that rests the state that it would have from hearing what its witness did.
func (n *Node) Resume(witness *Node) {
	w := witness
	if w == nil || w == n {
		return
	}
	n.stats.Triggers += w.stats.Triggers
	n.stats.SkippedCycles += w.stats.SkippedCycles
	n.tick.Count += w.tick.Count
	n.readers[0].Progress = w.readers[0].Progress
	n.readers[1].Progress = w.readers[1].Progress
	n.seat, n.bareStops, n.stopAt, n.lag, n.heardAny = w.seat, w.bareStops, w.stopAt, w.lag, w.heardAny
	n.heardAt, n.quietSince, n.triggerAt, n.steppedAt, n.latest = w.heardAt, w.quietSince, w.triggerAt, w.steppedAt, w.latest
	n.ear.nibbles, n.ear.run, n.ear.last = w.ear.nibbles, w.ear.run, w.ear.last
	n.tick.At, n.tick.Skipped = w.tick.At, w.tick.Skipped
}
