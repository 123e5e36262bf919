package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/sim"
)

type failure struct {
	Name, Text string
	Outcome    summary.Outcome
}

// gravity ranks how a stream fared, with 0 for one that did not fail. To be late by its period
// is no failure of a stream that has a bound and no deadline.
func gravity(s sim.Stream) int {
	outcome := summary.OutcomeOf(s)
	switch {
	case outcome == summary.Late && s.Deadline == 0 && s.Bound > 0:
		return 0
	case outcome == summary.Excess && s.OverDeadline > 0:
		outcome = summary.Late
	}
	return slices.Index([]summary.Outcome{summary.Late, summary.Drops, summary.Starved, summary.OverBound}, outcome) + 1
}

func (r *Recorder) failures(result *sim.Result) (failures []failure) {
	streams := summary.Streams(result)
	for _, i := range gravestFirst(streams) {
		s := streams[i]
		if gravity(s) == 0 {
			break
		}
		var parts []string
		add := func(count uint64, what string) {
			if count > 0 {
				parts = append(parts, grouped(count)+" "+what)
			}
		}
		limit, limitName := summary.Limit(s)
		add(s.OverBound, "over its bound of "+units.Millis(s.Bound)+" ms")
		add(summary.OverLimit(s), "over its "+limitName+" of "+brief(limit))
		add(s.Dropped-s.Expired, "dropped")
		add(s.Expired, "older than max_age")
		add(s.Pending, "still waiting")
		name, _ := r.describe(i)
		text := fmt.Sprintf("of %s, %s; worst %s ms", counted(s.Offered, "message"), strings.Join(parts, ", "), summary.WorstText(s))
		failures = append(failures, failure{name, text, summary.OutcomeOf(s)})
	}
	return failures
}

// gravestFirst returns the indexes of the streams that failed, by gravity and then by how far they
// passed their limit, followed by the others in their order.
func gravestFirst(streams []sim.Stream) []int {
	excess := func(s sim.Stream) float64 {
		limit, _ := summary.Limit(s)
		return float64(min(gravity(s), 1)) * ratio(summary.Worst(s), limit)
	}
	order := make([]int, len(streams))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(gravity(streams[b])-gravity(streams[a]), cmp.Compare(excess(streams[b]), excess(streams[a])))
	})
	return order
}
