package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

const (
	// instantBins limits what is kept of a stream's instants, and stripCells the marks of a strip.
	instantBins = 4096
	stripCells  = 200

	mostInstantRows = 64
)

// instants counts a sync server's deliveries by their offset from a strict period.
type instants map[time.Duration]uint64

// instantChart shows when in its period each sync server's messages were delivered.
type instantChart struct {
	Rows    []instantRow
	Ticks   []tick
	LeftOut uint64
}

type instantRow struct {
	Name, Detail string
	Strips       []strip
}

// strip is a server in one run. Path has a vertical stroke for each instant, in a box of 100 by 10.
type strip struct {
	Bus          bus
	Path, Jitter string
}

func (r *Recorder) watchInstants(options *sim.Options) {
	n := r.plan.Network
	all := make([]instants, len(n.Servers))
	r.instants[busOf(options)] = all
	options.OnInstant = func(server int, offset time.Duration) {
		if all[server] == nil {
			all[server] = instants{}
		}
		all[server][offset.Round(n.Servers[server].Period/instantBins)]++
	}
}

// instantChart returns nil if there is no sync server.
func (r *Recorder) instantChart(runs []run) *instantChart {
	jitter := func(server int) (most time.Duration) {
		for _, run := range runs {
			most = max(most, run.Result.Servers[server].Jitter)
		}
		return most
	}
	var servers []int
	for i, s := range r.plan.Network.Servers {
		if s.Kind.Ticked() {
			servers = append(servers, i)
		}
	}
	if servers == nil {
		return nil
	}
	slices.SortStableFunc(servers, func(a, b int) int { return cmp.Compare(jitter(b), jitter(a)) })
	shown, span := min(len(servers), mostInstantRows), max(jitter(servers[0]), 10*time.Microsecond)
	chart := &instantChart{Ticks: linearTicks(span), LeftOut: uint64(len(servers) - shown)}
	for _, server := range servers[:shown] {
		var row instantRow
		row.Name, row.Detail = r.describe(server)
		for _, run := range runs {
			s := strip{Bus: run.Bus, Jitter: "-"}
			if seen := r.instants[run.Bus][server]; seen != nil {
				s.Path, s.Jitter = seen.path(span), units.Millis(run.Result.Servers[server].Jitter)
			}
			row.Strips = append(row.Strips, s)
		}
		chart.Rows = append(chart.Rows, row)
	}
	return chart
}

// path draws the instants from the earliest on. Heights are logarithmic, so that a rare one shows.
func (in instants) path(span time.Duration) string {
	earliest := slices.Min(slices.Collect(maps.Keys(in)))
	var cells [stripCells + 1]uint64
	for offset, count := range in {
		cells[min((offset-earliest)*stripCells/span, stripCells)] += count
	}
	var path strings.Builder
	most := math.Log1p(float64(slices.Max(cells[:])))
	for i, count := range cells {
		if count > 0 {
			fmt.Fprintf(&path, "M%g 10v-%.0f", float64(100*i)/stripCells, 2+8*math.Log1p(float64(count))/most)
		}
	}
	return path.String()
}

// linearTicks returns a few round times from 0 to below span.
func linearTicks(span time.Duration) (ticks []tick) {
	const most = 5
	step := time.Microsecond
	for i := 0; step*most < span; i++ {
		step = step * []time.Duration{4, 5, 4}[i%3] / 2 // 1, 2, 5, 10 and so on
	}
	for at := time.Duration(0); at < span-span/10; at += step {
		ticks = append(ticks, tick{percentOf(float64(at) / float64(span)), brief(at)})
	}
	return ticks
}
