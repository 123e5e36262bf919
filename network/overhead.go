package network

import (
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// TriggerTime returns the longest bus time of one frame of a trigger, from either master.
func (n *Network) TriggerTime() time.Duration {
	return n.rate().Time(max(
		trigger.FrameLength(n.Cycle.Codec, n.Cycle.TriggerID),
		trigger.FrameLength(n.Cycle.Codec, n.Cycle.StandbyID)))
}

// StopTime returns the bus time of STOP.
func (n *Network) StopTime() time.Duration { return n.rate().Time(wire.Length(n.Cycle.StopID.Frame())) }

// Overhead returns the most time in a cycle that carries no message, for a trigger of so
// many frames.
func (n *Network) Overhead(triggerFrames int) time.Duration {
	return n.Cycle.Turnaround + time.Duration(triggerFrames)*n.TriggerTime() + n.Cycle.Guard + n.StopTime()
}

// LongestSlot returns the bus time of the longest grant that the file reserves.
func (n *Network) LongestSlot() time.Duration {
	var longest wire.Bits
	for i := range n.Servers {
		longest = max(longest, n.Servers[i].Slot())
	}
	for _, node := range n.Nodes {
		if node.ControlPeriod > 0 {
			longest = max(longest, trigger.FrameLength(n.Cycle.Codec, node.ControlID))
		}
	}
	return n.rate().Time(longest)
}

func (p *parser) checkCycle(cycle mapping, n *Network) {
	if least := n.Overhead(1) + n.LongestSlot(); n.Cycle.Length != 0 && n.Cycle.Length < least && n.Bitrate != 0 {
		cycle.get("length").failf("a cycle of %s cannot hold the trigger, the guard, the longest message and STOP; make it at least %s, or remove length",
			units.Duration(n.Cycle.Length), units.Duration(least))
	}
	if n.Cycle.SkipStop && len(n.Legacy) > 0 {
		cycle.get("skip_stop").failf("the bound relies on STOP to let legacy frames through in every cycle; remove skip_stop")
	}
}
