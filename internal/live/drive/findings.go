package drive

import (
	"fmt"
	"strings"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/breach"
	"github.com/servercan/servercan/network"
)

// WallTime returns the time of day of an instant on the clock of [bus.Now].
func WallTime(at time.Duration) time.Time {
	return time.Now().Add(at - bus.Now()).Round(10 * time.Microsecond)
}

// ClockFormat writes a time of day precisely enough to match a message to a breach.
const ClockFormat = "15:04:05.000"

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

// SharedController is the cause of a breach that only a live master can see: a node that is another program sends through its controller.
const SharedController ec.Cause = "shared_controller"

// SharedRemedy mends that.
const SharedRemedy = "for a node on the master's controller, give it master: true and start only 'mserver run --node', or use a second interface"

// Explain puts a breach into words.
func Explain(n *network.Network, b ec.Breach) string {
	if b.Cause == SharedController {
		return "another program sent " + units.ID(b.ID) + " through the master's controller"
	}
	return breach.Explain(n, b)
}
