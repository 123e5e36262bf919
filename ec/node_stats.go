package ec

import (
	"iter"
	"time"

	"github.com/servercan/servercan/network"
)

// NodeStats is what a node has done.
type NodeStats struct {
	// StaleTriggers were overtaken by the next before the node could obey them.
	Triggers, StaleTriggers, BrokenTriggers uint64

	// SkippedCycles had no tick: the master left them out, or the node did not obey their triggers.
	SkippedCycles uint64

	// Rejected messages belong to no queue: see the errors of [Node.Offer].
	Rejected uint64

	// Received counts the messages for the applications, legacy frames included.
	Received uint64

	// What did not reach the applications: frames that their codec refused, two-frame messages
	// with a part missing, frames that are not in the file, and frames during a mismatch.
	Undecodable, Incomplete, StrangeFrames, Withheld uint64

	// Both count frames that the host gave the node in another order than the bus carried them.
	// The node has put the Sorted ones right. Each Unsorted one has cost a message, its order or a grant.
	Sorted, Unsorted uint64

	// LateReplies answered a sync server outside its cycle, and were dropped.
	LateReplies uint64

	// Queues lists the node's servers: those of the file, then those of leases.
	// Ended sums the servers of leases that are over, and those that a reload has removed.
	Queues []QueueStats
	Ended  QueueStats

	// Sync lists the sync servers of the other nodes, if the node has a [TickListener].
	Sync []SyncStats

	// Findings is set if the driver calls [Node.Handed].
	Findings Findings
}

// QueueStats accounts for every message offered to one server:
// Offered = Sent + Dropped + Pending.
type QueueStats struct {
	Server *network.Server
	Place  int

	// Key is the server's for as long as these counts are, which a reload does not end.
	Key int

	// Sent messages were handed to the controller. Dropped ones were refused or displaced.
	Offered, Sent, Dropped, Pending uint64

	// Expired counts those of Dropped that had waited for longer than the server's max_age.
	// TooLate counts those that [Node.Answer] refused.
	Expired, TooLate uint64
}

// Stats returns a copy of the node's counts.
func (n *Node) Stats() NodeStats {
	s := n.journal.stats
	s.Triggers, s.Incomplete, s.Findings = n.link.epoch.triggers, s.Incomplete+n.receiver.incomplete(), n.journal.findings(n.journal.record)
	for _, q := range n.queues.all {
		s.Queues = append(s.Queues, n.queueStats(q))
	}
	for _, sample := range n.ticker.samples.items {
		if sample != nil && !sample.own {
			s.Sync = append(s.Sync, sample.stats)
		}
	}
	return s
}

// WaitingWire yields every pending message with the place of its server.
func (n *Node) WaitingWire() iter.Seq2[int, WireMessage] {
	return func(yield func(int, WireMessage) bool) {
		for _, o := range n.outbox.waiting() {
			if o.queue != nil && !yield(o.queue.stats.Place, o.message) {
				return
			}
		}
		for _, q := range n.queues.all {
			for i := range q.Len() {
				if !yield(q.stats.Place, *q.At(i)) {
					return
				}
			}
		}
	}
}

// Queue returns the counts of the server in a place, if it is one of this node's.
func (n *Node) Queue(place int) (QueueStats, bool) {
	q := n.queues.bySeat.at(n.plan.Seat(place))
	if q == nil {
		return QueueStats{}, false
	}
	return n.queueStats(q), true
}

// GrantedAt returns when the node last obeyed a grant for the server in a place, or 0.
func (n *Node) GrantedAt(place int) time.Duration {
	if q := n.queues.bySeat.at(n.plan.Seat(place)); q != nil {
		return q.grantedAt
	}
	return 0
}

// queueStats counts what is pending, so that the sum is a check and not a definition.
func (n *Node) queueStats(q *queue) QueueStats {
	s := q.stats
	s.Server, s.Pending = q.server, uint64(q.Len()+n.outbox.count(q))
	return s
}
