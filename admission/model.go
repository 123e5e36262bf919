package admission

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// model holds what all layouts of one network share.
type model struct {
	net *network.Network

	// polled holds the file's polled servers, followed by its control servers.
	polled []reserved

	// unit is the longest slot among them, by which cycle lengths are tried. A cycle must have
	// room for needed, which is longer if a background server's is.
	unit, needed time.Duration

	// shortest is the shortest period of a polled server.
	shortest time.Duration

	// guards are the candidates for a layout's guard, longest first.
	guards []time.Duration

	// slots holds those of the servers, followed by those of the nodes' control frames.
	slots []time.Duration

	// allSlots is the sum of the polled servers' slots.
	allSlots time.Duration

	gap       time.Duration
	replies   replies
	outsiders []outsider
	senders   []sender

	// bestGranted is the best identifier that the file has the master grant.
	bestGranted wire.ID

	// patterns holds those that were made, by cycle length.
	patterns map[time.Duration]*pattern

	// claimsBounds is set if the policy and the hosts allow of any bound.
	claimsBounds bool

	// longestStall is that of a node.
	longestStall time.Duration

	// urgent is set if the wait of an outsider can decide between layouts.
	urgent bool

	// catchesUp is set if express servers may send a little faster than they reserved, to work off a backlog.
	catchesUp bool

	// plain is set for the plain count: see plain.go.
	plain bool

	seating seating

	// onlyFrames is the length that the trigger must have, and onlyLength that of the cycle, or 0.
	onlyFrames int
	onlyLength time.Duration
}

// highestServer returns the highest place that a trigger can list for one of the file's servers.
func (m *model) highestServer() int { return max(len(m.net.Servers)-1, m.seating.highest) }

// sender is what the analysis needs to know of a node.
type sender struct {
	// best and worst are its identifiers that win and lose most, if it has any.
	best, worst wire.ID
	sends       bool

	// granted is set if it has a server that sends on grants, and express if it has one that does not.
	granted, express bool

	// requests is set if it may ask for leases.
	requests bool

	// stall is its [network.Network.OwnStall].
	stall network.Pause
}

func newModel(n *network.Network, catchesUp bool) *model {
	m := &model{net: n, catchesUp: catchesUp, shortest: network.MaxPeriod, gap: n.LongestGap(), senders: make([]sender, len(n.Nodes))}
	m.bestGranted, m.patterns = n.Cycle.StopID, map[time.Duration]*pattern{}
	m.claimsBounds = n.Policy == scheduler.Holdoff && n.HostsKeepUp()
	for i := range n.Servers {
		s := &n.Servers[i]
		m.senders[s.Node].add(s)
		m.slots = append(m.slots, slot(n, s))
		if best, _ := idRange(s); !s.Kind.Limited() {
			m.bestGranted = first(m.bestGranted, best)
		}
		for _, r := range s.Replies {
			// A reply follows its message, also out of turn.
			m.bestGranted, m.senders[s.Node].best = first(m.bestGranted, r.ID), first(m.senders[s.Node].best, r.ID)
			m.replies.add(n, r)
		}
		switch {
		case s.Kind.Spare():
			m.needed = max(m.needed, slot(n, s))
		case s.Kind.Polled():
			m.polled, m.shortest = append(m.polled, reserve(n, i, s)), min(m.shortest, s.Period)
		}
	}
	for i, node := range n.Nodes {
		m.longestStall, m.slots = max(m.longestStall, node.Stall.Length), append(m.slots, controlSlot(n, node))
		m.senders[i].stall = n.OwnStall(i)
		// A request would stand in the way of an express frame in a first-in, first-out controller.
		m.senders[i].requests = node.HasControl && (!m.senders[i].express || node.Controller == network.Priority)
		if m.senders[i].requests {
			m.bestGranted = first(m.bestGranted, node.ControlID)
		}
		if node.HasControl && node.ControlPeriod > 0 {
			m.polled = append(m.polled, reserveControl(n, i))
		}
	}
	for _, r := range m.polled {
		m.unit, m.allSlots = max(m.unit, r.slot), m.allSlots+r.slot
	}
	m.needed = max(m.needed, m.unit)
	m.unit = cmp.Or(m.unit, m.needed, n.LongestFrame())
	m.guards = m.candidateGuards()
	m.findOutsiders()
	return m
}

func (s *sender) add(server *network.Server) {
	best, worst := idRange(server)
	if s.sends {
		best, worst = first(best, s.best), last(worst, s.worst)
	}
	s.best, s.worst, s.sends = best, worst, true
	s.express = s.express || server.Kind.Limited()
	s.granted = s.granted || !server.Kind.Limited()
}

// idRange returns the server's identifiers that win and lose most.
func idRange(s *network.Server) (best, worst wire.ID) {
	best, worst = s.Messages[0].ID, s.Messages[0].ID
	for _, m := range s.Messages {
		best, worst = first(best, m.ID), last(worst, m.Range().Last())
	}
	return best, worst
}

func first(a, b wire.ID) wire.ID {
	if b.Beats(a) {
		return b
	}
	return a
}

func last(a, b wire.ID) wire.ID {
	if a.Beats(b) {
		return b
	}
	return a
}

// candidateGuards returns up to three of the nodes' guards. Every cycle is counted with the one
// that a layout takes, and a slower node's grants each pay for the difference.
func (m *model) candidateGuards() []time.Duration {
	n := m.net
	guards := []time.Duration{n.Cycle.Guard}
	if n.Cycle.Mode == network.Fixed {
		return guards
	}
	all := make([]time.Duration, len(n.Nodes))
	for i := range all {
		all[i] = n.Guard(i)
	}
	return slices.Compact(append(guards, usualGuard(n), slices.Min(all)))
}

// usualGuard returns the shortest guard that does for half of the servers.
func usualGuard(n *network.Network) time.Duration {
	guards := make([]time.Duration, len(n.Servers))
	for i := range guards {
		guards[i] = n.Guard(n.Servers[i].Node)
	}
	slices.Sort(guards)
	return guards[(len(guards)-1)/2]
}

// slot returns the time that a server's longest message takes, with the gap after each frame.
func slot(n *network.Network, s *network.Server) time.Duration {
	if gap := n.Gap(s); gap > 0 {
		return n.BusTime(s) + time.Duration(frameCount(s))*gap
	}
	return n.BusTime(s)
}

// frameCount returns the most frames in one of the server's messages.
func frameCount(s *network.Server) int {
	count := 1
	for _, m := range s.Messages {
		message := wire.Frame{ID: m.ID, Flags: m.Flags(), Length: uint8(m.Size)}
		frames, _ := codec.Encode(m.Codec, new([2]wire.Frame), &message, 0) // A message that it refuses takes no frame.
		count = max(count, frames)
	}
	return count
}

func controlSlot(n *network.Network, node network.Node) time.Duration {
	return n.WordTime(node.ControlID) + node.Gap
}

// masterLatency returns the longest that the master takes to learn of a frame and answer it.
func masterLatency(n *network.Network) time.Duration {
	if n.Master.Latency == 0 {
		return n.Cycle.Turnaround
	}
	return max(n.Master.Latency, n.Cycle.Turnaround/2) // The monitor allows it as much.
}

func (m *model) hasExpress() bool {
	return slices.ContainsFunc(m.senders, func(s sender) bool { return s.express })
}
