package report

import (
	"fmt"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// busBar says where the time of one run went.
type busBar struct {
	Bus   bus
	Parts []busPart
}

type busPart struct {
	Class, Label, Share string
	Width               percent
}

func newBusBar(run run) busBar {
	b := busBar{Bus: run.Bus}
	for _, part := range summary.BusShares(run.Result) {
		label := part.Name
		if label == sim.Stop.String() {
			label = "STOP"
		}
		if part.Share > 0 {
			b.Parts = append(b.Parts, busPart{part.Name, label, units.Percent(part.Share), percentOf(part.Share)})
		}
	}
	return b
}

// cost is one thing that servercan takes in return for its bounds.
type cost struct{ Title, Text string }

func (r *Recorder) costs(scheduled, policed *sim.Result) (costs []cost) {
	add := func(title, format string, args ...any) {
		costs = append(costs, cost{title, fmt.Sprintf(format, args...)})
	}
	if compared, mean, worst := summary.NativeQuicker(scheduled, policed); compared > 0 {
		starved := ""
		if n := newTotals(policed).outcomes[summary.Starved]; n > 0 {
			starved = " It starved " + counted(n, "stream") + "; the average of a starved stream does not count."
		}
		add("Latency", "A polled message waits for its grant, where policed CAN sends it as soon as it wins the bus. "+
			"Policed CAN was quicker for %d of %s on average, and for %d in the worst case.%s "+
			"The quickest message took %s ms there and %s ms with servercan.",
			mean, units.Count(compared, "stream"), worst, starved, units.Millis(quickest(policed)), units.Millis(quickest(scheduled)))
	}
	shrinks := ""
	if r.plan.Network.Cycle.Mode != network.Fixed {
		shrinks = " An idle bus runs short cycles, so this share falls as the load grows."
	}
	add("Bus time", "Triggers, STOP and control frames took %s of the time.%s",
		units.Percent(summary.ProtocolShare(scheduled)), shrinks)
	add("Capacity", "These servers reserve %s of the bus, and its cycles can carry %s.",
		units.Percent(r.plan.Utilization), units.Percent(r.plan.Capacity))
	if extra := float64(r.coded-r.plain) / float64(max(r.plain, 1)); r.plain > 0 && extra >= 0.001 {
		add("Payload coding", "The servers' frames took %s more bus time than the same messages would as plain frames.", units.Percent(extra))
	}
	if len(scheduled.Legacy) > 0 {
		add("Legacy devices", "They share the bus with the protocol's frames. Their worst response was %s ms on policed CAN and %s ms with servercan.",
			slowest(policed.Legacy), slowest(scheduled.Legacy))
	}
	return costs
}

func quickest(result *sim.Result) time.Duration {
	best := network.Forever
	for _, s := range summary.Streams(result) {
		if s.Delivered > 0 {
			best = min(best, s.Response.Best)
		}
	}
	return best
}

func slowest(streams []sim.Stream) string {
	var worst sim.Stream
	for _, s := range streams {
		if summary.Worst(s) > summary.Worst(worst) {
			worst = s
		}
	}
	return summary.WorstText(worst)
}
