package cheader

import (
	"cmp"
	"fmt"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// Clock is what a network asks of the C master's processor.
type Clock struct {
	// Instructions is the estimate for a Cortex-M3 of the longest step: from STOP's echo until the
	// controller has the trigger's first frame. That must take no longer than Latency.
	Instructions int
	Latency      time.Duration
}

// MasterClock fits the counts of firmware/test/compare, which holds it to them.
func MasterClock(plan *admission.Plan) Clock {
	n := plan.Network
	polled, grants := 0, len(plan.Standing)
	for _, s := range n.Servers {
		if !s.Kind.Ticked() && !s.Kind.Limited() {
			polled++
		}
	}
	if polled > 0 {
		grants += plan.MaxGrants
	}
	perServer := 60
	if plan.Arrears.Most > 0 {
		perServer += 40
	}
	sorting := 7 * polled * min(plan.MaxGrants, polled)
	return Clock{1000 + len(n.Servers)*perServer + sorting + 200*grants, masterLatency(n)}
}

func masterLatency(n *network.Network) time.Duration {
	return cmp.Or(n.Master.Latency, n.Cycle.Turnaround)
}

// MHz returns the clock that is needed at one and a half cycles for each instruction, or 0 if none will do.
func (c Clock) MHz() int64 {
	if c.Latency <= 0 {
		return 0
	}
	return (int64(c.Instructions)*1500 + int64(c.Latency) - 1) / int64(c.Latency)
}

func (c Clock) String() string {
	step := fmt.Sprintf("the master's longest step is about %d instructions of a Cortex-M3", c.Instructions)
	if c.Latency <= 0 {
		return step + ", and the file allows it no time; give the master a latency"
	}
	return fmt.Sprintf("%s, so its latency of %s needs %d MHz", step, units.Duration(c.Latency), c.MHz())
}
