// Package breach puts a broken assumption into words, for a live bus and its capture alike.
package breach

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Explain says who broke which assumption.
func Explain(n *network.Network, b ec.Breach) string {
	who, stall, limit := "the master", n.Master.Stall, n.Cycle.Turnaround
	if b.Host >= 0 {
		who, stall, limit = "node "+n.Nodes[b.Host].Name, n.Nodes[b.Host].Stall, n.Guard(b.Host)
	} else if n.Master.Latency > 0 {
		limit /= 2
	}
	id := units.ID(b.ID)
	switch b.Cause {
	case ec.SlowAnswer:
		return fmt.Sprintf("%s took longer than %s to answer", who, units.Duration(limit))
	case ec.LongStall:
		return fmt.Sprintf("%s stalled for longer than %s", who, units.Duration(stall.Length))
	case ec.FrequentStalls:
		return fmt.Sprintf("%s took longer than %s more than once in %s", who, units.Duration(limit), units.Duration(stall.Interval))
	case ec.WideGap:
		return fmt.Sprintf("%s paused between two frames for longer than its gap of %s", who, units.Duration(n.Nodes[b.Host].Gap))
	case ec.LostFrames:
		return who + " lost received frames"
	case ec.OutOfOrder:
		return "frames came out of order at " + who
	case ec.NoGrant:
		return fmt.Sprintf("%s sent %s without a grant", who, id)
	case ec.ExpressRate:
		return fmt.Sprintf("%s sent express message %s beyond its reservation", who, id)
	case ec.LegacyRate:
		return fmt.Sprintf("legacy message %s came more often or was longer than declared", id)
	case ec.LateReply:
		return fmt.Sprintf("reply %s to server %s came later than its within, or unasked", id, asker(n, b.ID))
	case ec.UnknownFrame:
		return id + " is not in the network file"
	case ec.BusErrors:
		return "the bus had more errors than declared"
	case ec.Slipped:
		return "the schedule fell behind"
	case ec.Outage:
		return "the bus had no master"
	}
	return string(b.Cause)
}

// asker names the first server that draws a reply with an identifier.
func asker(n *network.Network, id wire.ID) string {
	for _, s := range n.Servers {
		if slices.ContainsFunc(s.Replies, func(r network.Reply) bool { return r.Message().Range().Contains(id) }) {
			return s.Name
		}
	}
	return "(of an earlier file)"
}
