package network

import (
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// TriggerTime returns the longest bus time of one frame of a trigger, from either master.
func (n *Network) TriggerTime() time.Duration {
	return max(n.WordTime(n.Cycle.TriggerID), n.WordTime(n.Cycle.StandbyID))
}

// StopTime returns the bus time of STOP.
func (n *Network) StopTime() time.Duration { return n.rate().Time(wire.Length(n.Cycle.StopID.Frame())) }

// Overhead returns the time that the protocol takes of a cycle with a trigger of so many frames
// and the longest guard.
func (n *Network) Overhead(triggerFrames int) time.Duration {
	trigger := time.Duration(triggerFrames)*(n.TriggerTime()+n.Master.Gap) - n.Master.Gap
	return n.Cycle.Turnaround + trigger + n.Cycle.Guard + n.StopTime()
}

// BusTime returns the time that the frames of a server's longest message take, with its replies and without gaps.
func (n *Network) BusTime(s *Server) (longest time.Duration) {
	if s == nil {
		return 0
	}
	for i, m := range s.Messages {
		longest = max(longest, n.Rates().Time(m.WorstSpan())+n.replyTime(s, i))
	}
	return longest
}

// LongestSlot returns the bus time of the longest message that the file has the master grant.
func (n *Network) LongestSlot() (longest time.Duration) {
	for i := range n.Servers {
		if s := &n.Servers[i]; !s.Kind.Limited() {
			longest = max(longest, n.BusTime(s))
		}
	}
	for _, node := range n.Nodes {
		if node.ControlPeriod > 0 {
			longest = max(longest, n.WordTime(node.ControlID))
		}
	}
	return longest
}

// LongestGap returns the longest pause that a node may leave after a frame.
func (n *Network) LongestGap() (longest time.Duration) {
	for i := range n.Servers {
		longest = max(longest, n.Gap(&n.Servers[i]))
	}
	for _, node := range n.Nodes {
		if node.HasControl {
			longest = max(longest, node.Gap)
		}
	}
	return longest
}

func (p *parser) checkCycle(cycle mapping, n *Network) {
	// A slow node's guard lengthens only the cycles that grant it, unless all have one length.
	least := n.Overhead(1) + n.LongestSlot()
	if n.Cycle.Mode != Fixed {
		guard := n.Cycle.Guard
		for i := range n.Nodes {
			guard = min(guard, n.Guard(i))
		}
		least -= n.Cycle.Guard - guard
	}
	if n.Cycle.Mode == Fixed && n.Master.Latency > 0 {
		least -= min(n.Cycle.Turnaround/2, n.LongestSlot()) // STOP may be on its way while the message is.
	}
	if n.Cycle.Length != 0 && n.Cycle.Length < least && n.Bitrate != 0 {
		cycle.get("length").failf("a cycle of %s cannot hold the trigger, the guard, the longest message and STOP; make it at least %s, or remove length",
			units.Duration(n.Cycle.Length), units.Duration(least))
	}
	if n.Cycle.MinLength > 0 && n.Cycle.Mode == Fixed {
		cycle.get("min_length").failf("in mode fixed every cycle has one length; remove min_length")
	}
	stalls := slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.Stall.Length > 0 })
	if n.Cycle.SkipStop && (len(n.Legacy) > 0 || slices.ContainsFunc(n.Servers, func(s Server) bool { return s.Kind.Limited() }) || stalls) {
		cycle.get("skip_stop").failf("the bound relies on STOP to let legacy frames through in every cycle, and express and late ones too; remove skip_stop")
	}
	if n.LongestGap() == 0 && n.Master.Gap == 0 {
		return
	}
	for _, l := range n.Legacy {
		if n.Cycle.StopID.Beats(l.Range().Last()) {
			p.failf(l.Line, "legacy identifier %s loses to STOP (%s) and could fill every gap that a host leaves, so no bound would hold; raise stop_id past it",
				units.ID(l.Range().Last()), units.ID(n.Cycle.StopID))
		}
	}
}
