package ec

import "github.com/servercan/servercan/internal/protocol/trigger"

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
// If so, [Node.Resume] must come before any call that changes the node, and before the witness hears anything but
// STOP and triggers that grant this node nothing, all from one master and with no silence between.
func (n *Node) Rest(witness *Node) bool {
	w := witness
	if w == nil || w == n || n.state != Scheduled || len(n.grants)+len(n.outbox) > 0 || n.watch.on && n.watch.owing || n.options.Ticks != nil {
		return false
	}
	if w.state != Scheduled || n.seat != w.seat || n.heardAt != w.heardAt || n.quietSince != w.quietSince ||
		n.bareStops != w.bareStops || n.tick.At != w.tick.At || n.readers != w.readers {
		return false
	}
	for _, q := range n.queues {
		if q.open || q.owed > 0 {
			return false
		}
	}
	// Until Resume adds the witness's counts again, the node keeps the difference.
	for i, count := range n.heardCounts() {
		*count -= *w.heardCounts()[i]
	}
	return true
}

// Resume gives a node that rests the state that it would have from hearing what its witness did.
func (n *Node) Resume(witness *Node) {
	w := witness
	if w == nil || w == n {
		return
	}
	for i, count := range n.heardCounts() {
		*count += *w.heardCounts()[i]
	}
	n.readers, n.seat, n.bareStops, n.stopAt, n.lag = w.readers, w.seat, w.bareStops, w.stopAt, w.lag
	n.heardAt, n.quietSince, n.triggerAt, n.steppedAt, n.latest = w.heardAt, w.quietSince, w.triggerAt, w.steppedAt, w.latest
	n.ear.nibbles, n.ear.run, n.ear.last = w.ear.nibbles, w.ear.run, w.ear.last
	n.tick.At, n.tick.Skipped = w.tick.At, w.tick.Skipped
}

// heardCounts returns the counts that any trigger may raise.
func (n *Node) heardCounts() [3]*uint64 {
	return [...]*uint64{&n.stats.Triggers, &n.stats.SkippedCycles, &n.tick.Count}
}
