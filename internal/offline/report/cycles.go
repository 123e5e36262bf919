package report

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

const histogramBins = 60

// histogram counts lengths in bins of equal width. Each bin includes its upper edge, and the
// last takes everything longer too.
type histogram struct {
	width  time.Duration
	counts [histogramBins]uint64
}

// newHistogram chooses a round width that leaves some room above longest.
func newHistogram(longest time.Duration) histogram {
	for decade := time.Microsecond; ; decade *= 10 {
		for _, width := range []time.Duration{decade, 2 * decade, 3 * decade, 5 * decade} {
			if width*(histogramBins-3) >= longest {
				return histogram{width: width}
			}
		}
	}
}

func (h *histogram) add(d time.Duration) { h.counts[min((d-1)/h.width, histogramBins-1)]++ }

// cycleChart is the spread of cycle lengths. Heights are logarithmic, so that a rare long cycle shows.
type cycleChart struct {
	Count                      uint64
	Best, Mean, Worst, Nominal time.Duration
	NominalAt                  percent
	Bars                       []bar
	Across, Up                 []tick
}

type bar struct {
	Height percent
	Title  string
}

func (r *Recorder) cycleChart(result *sim.Result) *cycleChart {
	times := result.Cycles
	return r.cycleLengths.chart(cycleChart{Count: times.Count, Best: times.Best, Mean: times.Mean(), Worst: times.Worst, Nominal: r.plan.Cycle})
}

// chart adds the bars and axes to a chart's figures. It returns nil if there was no cycle.
func (h *histogram) chart(c cycleChart) *cycleChart {
	if c.Count == 0 {
		return nil
	}
	c.NominalAt = percentOf(float64(c.Nominal) / float64(h.width*histogramBins))
	const foot = 0.4 // decades below a count of 1, so that its bar has a height
	top := max(1, math.Ceil(math.Log10(float64(slices.Max(h.counts[:])))))
	height := func(count float64) percent { return percentOf((math.Log10(count) + foot) / (top + foot)) }
	for decade := range int(top) + 1 {
		c.Up = append(c.Up, tick{height(math.Pow10(decade)), grouped(uint64(math.Pow10(decade)))})
	}
	for i, count := range h.counts {
		from, b := h.width*time.Duration(i), bar{}
		to := from + h.width
		if i == histogramBins-1 {
			to = max(to, c.Worst)
		}
		if count > 0 {
			b = bar{height(float64(count)), fmt.Sprintf("%s of %s to %s ms", counted(count, "cycle"), units.Millis(from), units.Millis(to))}
		}
		c.Bars = append(c.Bars, b)
		if i%10 == 0 {
			c.Across = append(c.Across, tick{percentOf(float64(i) / histogramBins), brief(from)})
		}
	}
	if h.counts[histogramBins-1] > 0 {
		c.Across = append(c.Across, tick{100, "longer"})
	}
	return &c
}
