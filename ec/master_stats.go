package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
)

// MasterStats is what a master has seen, as leader or as follower.
type MasterStats struct {
	Cycles uint64

	// Claims counts the times that it won the bus, also from itself after being held up.
	Claims uint64

	// Slips counts the cycles in which lost time was written off. A sound bus has none.
	Slips uint64

	// SkippedCycles were left out to keep the phases of the sync servers, after a delay or a takeover.
	SkippedCycles uint64

	MissedEchoes, BrokenTriggers uint64

	// StrangeFrames have an identifier that is not in the network file.
	LegacyFrames, StrangeFrames, DoubledFrames uint64

	// Servers and Nodes are in the order of the network file.
	Servers []ServerConduct
	Nodes   []NodeConduct

	Leases []*admission.Lease

	// Findings is set with [MasterOptions.Monitor].
	Findings Findings
}

// ServerConduct counts a server's messages.
type ServerConduct struct {
	// Used grants were used in time. Late messages came after their cycle's STOP. An express
	// server has no grants, and Used counts its messages.
	Granted, Used, Late, Ungranted uint64

	// Replies came from devices. Of those that a cycle has waited for in vain, LateReplies came
	// after it and MissingReplies never. A reply that nothing called for counts as late.
	Replies, MissingReplies, LateReplies uint64

	// With [MasterOptions.Monitor], the slowest reply took between these two to reach its controller.
	// Within is 0 if the bus was never idle while one was awaited.
	Within, WithinAtMost time.Duration
}

// NodeConduct counts the messages of all a node's servers.
type NodeConduct struct {
	OnTime, Late, Ungranted uint64

	// Latency is the time from a trigger to the start of the node's frame. It is taken when
	// that frame is the cycle's first, and when it is late.
	Latency Latency
}

// Stats returns a copy of the master's counts.
func (m *Master) Stats() MasterStats {
	s := m.stats
	for place := range m.plan.Servers {
		s.Servers = append(s.Servers, m.tally.seats[m.plan.Seat(place)].stats)
	}
	for node := range m.plan.Network.Nodes {
		s.Nodes = append(s.Nodes, m.tally.conduct[node].stats)
	}
	s.SkippedCycles, s.Leases, s.Findings = m.pace.skipped, slices.Collect(m.broker.Leases()), m.monitor.findings()
	return s
}
