package report

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/sim"
)

// shortName is the most bytes of a name that fit the narrower first column.
const shortName = 20

// streamChart has a row for each server and legacy message, on one logarithmic time axis.
type streamChart struct {
	Rows      []streamRow
	Ticks     []tick
	LongNames bool
	Grid      percent // the width of a decade

	// The key explains only what occurs.
	Outcomes         []summary.Outcome
	Waiting, Bounded bool
}

type streamRow struct {
	Name, Detail     string
	Limit, Bound     time.Duration
	LimitAt, BoundAt percent

	// LimitName says whether Limit is a deadline or a period.
	LimitName string

	// Runs begins with the run that the page is about.
	Runs []streamRun

	// The keys for sorting, greatest first: the place in the file, and the worst response over
	// policed CAN's.
	File     int
	Slowdown float64
}

// streamRun is a stream in one run.
type streamRun struct {
	sim.Stream
	Bus       bus
	Outcome   summary.Outcome
	Tone      tone
	Worst     string
	OverLimit uint64

	// The bar runs from the best response to the worst, and the tail on to a message still waiting.
	BestAt, MeanAt, Width, TailAt, TailWidth percent
}

// logAxis is in decades of nanoseconds, and begins at a whole one.
type logAxis struct{ low, high float64 }

// newLogAxis covers every response. It leaves out the few periods that are far longer than most,
// which would squeeze all else.
func newLogAxis(runs []run) logAxis {
	var limits []time.Duration
	for _, s := range summary.Streams(runs[0].Result) {
		limits = append(limits, max(cmp.Or(s.Deadline, s.Period), s.Bound))
	}
	slices.Sort(limits)
	low, high := math.Inf(1), min(float64(limits[len(limits)-1]), 10*float64(limits[len(limits)*3/4]))
	for _, run := range runs {
		for _, s := range summary.Streams(run.Result) {
			low = min(low, float64(cmp.Or(s.Response.Best, s.Period)), float64(cmp.Or(s.Deadline, s.Period)))
			high = max(high, float64(summary.Worst(s)))
		}
	}
	return logAxis{math.Floor(math.Log10(low)), math.Log10(high) + 0.25}
}

func (a logAxis) at(d time.Duration) percent {
	return percentOf((math.Log10(float64(max(d, 1))) - a.low) / (a.high - a.low))
}

func (a logAxis) ticks() (ticks []tick) {
	const mostLabels = 5
	for decade := a.low; decade < a.high-0.4; decade += math.Ceil((a.high - a.low) / mostLabels) {
		d := time.Duration(math.Pow10(int(decade)))
		ticks = append(ticks, tick{a.at(d), brief(d)})
	}
	return ticks
}

func (r *Recorder) streamChart(runs []run) streamChart {
	axis := newLogAxis(runs)
	chart, seen := streamChart{Ticks: axis.ticks(), Grid: percentOf(1 / (axis.high - axis.low))}, map[summary.Outcome]bool{}
	streams := make([][]sim.Stream, len(runs))
	for i, run := range runs {
		streams[i] = summary.Streams(run.Result)
	}
	for _, i := range rowOrder(streams[0]) {
		s := streams[0][i]
		row := streamRow{
			Bound: s.Bound, BoundAt: axis.at(s.Bound), File: -i,
			Slowdown: ratio(summary.Worst(s), summary.Worst(streams[min(1, len(runs)-1)][i])),
		}
		row.Limit, row.LimitName = summary.Limit(s)
		row.LimitAt = axis.at(row.Limit)
		row.Name, row.Detail = r.describe(i)
		chart.LongNames = chart.LongNames || len(row.Name) > shortName
		for j, run := range runs {
			entry := newStreamRun(streams[j][i], run.Bus, axis)
			chart.Waiting, chart.Bounded = chart.Waiting || entry.TailWidth > 0, chart.Bounded || s.Bound > 0
			row.Runs = append(row.Runs, entry)
			if !seen[entry.Outcome] {
				seen[entry.Outcome], chart.Outcomes = true, append(chart.Outcomes, entry.Outcome)
			}
		}
		chart.Rows = append(chart.Rows, row)
	}
	return chart
}

func strain(s sim.Stream) float64 {
	if s.Kind.Spare() {
		return 0
	}
	return ratio(summary.WorstCovered(s), cmp.Or(s.Deadline, s.Bound, s.Period))
}

// rowOrder puts the streams that failed first. In a long table, the others follow by strain.
func rowOrder(streams []sim.Stream) []int {
	const fewRows = 12 // as in streams.js
	order := gravestFirst(streams)
	if sound := slices.IndexFunc(order, func(i int) bool { return gravity(streams[i]) == 0 }); sound >= 0 && len(order) > fewRows {
		slices.SortStableFunc(order[sound:], func(a, b int) int { return cmp.Compare(strain(streams[b]), strain(streams[a])) })
	}
	return order
}

func ratio(a, b time.Duration) float64 { return math.Round(1e4*float64(a)/float64(max(b, 1))) / 1e4 }

func newStreamRun(s sim.Stream, b bus, axis logAxis) streamRun {
	outcome, best, worst := summary.OutcomeOf(s), axis.at(s.Response.Best), axis.at(s.Response.Worst)
	length := func(from, to percent) percent { return percentOf(float64(to-from) / 100) }
	return streamRun{
		Stream: s, Bus: b, Outcome: outcome, Tone: toneOf(outcome), Worst: summary.WorstText(s), OverLimit: summary.OverLimit(s),
		BestAt: best, MeanAt: axis.at(s.Response.Mean()), Width: length(best, worst),
		TailAt: worst, TailWidth: length(worst, axis.at(s.Waiting)),
	}
}

// describe returns the name of a stream, and a line on whose it is.
func (r *Recorder) describe(stream int) (name, detail string) {
	n := r.plan.Network
	if stream >= len(n.Servers) {
		l := n.Legacy[stream-len(n.Servers)]
		return l.Name, units.IDs(l.Range()) + " · legacy"
	}
	s := n.Servers[stream]
	ids := units.IDs(s.Messages[0].Range())
	if more := uint64(len(s.Messages) - 1); more > 0 {
		ids += " +" + grouped(more)
	}
	return s.Name, ids + " · " + n.Nodes[s.Node].Name + " · " + string(s.Kind)
}
