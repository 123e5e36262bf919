package drive

import (
	"fmt"
	"strings"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// WallTime returns the time of day of an instant on the clock of [bus.Now].
func WallTime(at time.Duration) time.Time {
	return time.Now().Add(at - bus.Now()).Round(10 * time.Microsecond)
}

// ClockFormat writes a time of day precisely enough to match a message to a breach.
const ClockFormat = "15:04:05.000"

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

// absences says what each [ec.Presence] but the good ones means.
var absences = map[ec.Presence]string{
	ec.Silent: "fell silent (stopped, cut off, or restarted with another network file)",
	ec.Absent: "never heard (not running, cut off, or with another network file)",
	ec.Quiet:  "not heard (perhaps with nothing to send)",
}

// Absences names the nodes that are not heard, or returns "". grave is set if that is not
// for want of something to send, or if it is all of them.
func Absences(n *network.Network, nodes []ec.NodeRecord) (text string, grave bool) {
	var parts []string
	missing := 0
	for _, presence := range []ec.Presence{ec.Silent, ec.Absent, ec.Quiet} {
		var names []string
		for i := range nodes {
			if nodes[i].Presence == presence {
				names = append(names, n.Nodes[i].Name)
			}
		}
		if names != nil {
			parts, missing = append(parts, absences[presence]+": "+List(names)), missing+len(names)
			grave = grave || presence != ec.Quiet || missing == len(nodes)
		}
	}
	return strings.Join(parts, "; "), grave
}

// List joins the first few names, and counts the rest.
func List(names []string) string {
	const shown = 8
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
