package analysis_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/analysis"
)

func ExampleCycles_Serve() {
	const us = time.Microsecond
	bus := analysis.Cycles{Room: 2500 * us, Overhead: 500 * us, Stop: 100 * us, Longest: 3000 * us, MaxGrants: 10}
	services, load := bus.Serve([]analysis.Reservation{{Slot: 250 * us, Step: 10 * time.Millisecond}})
	fmt.Printf("load %.2f, bound = period + %v\n", load, services[0].Lateness)
	// Output: load 0.03, bound = period + 6ms
}

// Table 9.1 of the thesis: 135-bit messages and trigger, and a 55-bit STOP, at 125 kbit/s.
func TestCapacityOfTheThesisExperiments(t *testing.T) {
	const bit = 8 * time.Microsecond
	for _, c := range []struct {
		slots                 int
		capacity, utilization float64
	}{{5, 0.780347, 0.614244}, {4, 0.739726, 0.727838}} {
		room := time.Duration(c.slots) * 135 * bit
		bus := analysis.Cycles{Room: room, Overhead: 190 * bit, Stop: 55 * bit, Longest: room + 190*bit, MaxGrants: 15}
		var all []analysis.Reservation
		for _, cycles := range []time.Duration{2, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8} {
			all = append(all, analysis.Reservation{Slot: 135 * bit, Step: cycles * bus.Longest})
		}
		_, load := bus.Serve(all)
		assert.InDelta(t, c.utilization/c.capacity, load, 1e-5)
	}
}

// The reference evaluates the formula of docs/bound.md at every microsecond.
func TestLatenessIsTheWorstOverAllWindows(t *testing.T) {
	const us = time.Microsecond
	random := rand.New(rand.NewPCG(1, 1))
	loose := 0
	for range 60 {
		bus := analysis.Cycles{Room: 300 * us, Overhead: 200 * us, Stop: 40 * us, Trigger: 90 * us, Longest: 500 * us, MaxGrants: 5}
		bus.Outside = []analysis.Source{{Cost: 100 * us, Period: 5000 * us, Jitter: 40 * us, Burst: 1}}
		all := make([]analysis.Reservation, 12)
		for i := range all {
			all[i] = analysis.Reservation{Slot: 100 * us, Step: time.Duration(1500+random.IntN(1500)) * us}
		}
		services, load := bus.Serve(all)
		if load > 1 {
			continue
		}
		const free, burst = 0.98, 100.8 * float64(us)
		for i, own := range services {
			want := (float64(2*bus.Longest) + burst) / free
			for window := all[i].Step - own.Holdoff; window < 4000*us; window += us {
				demand := 0.0
				for j, s := range services {
					if window >= all[j].Step-s.Holdoff {
						demand += float64(s.Cost) * float64(window+s.Holdoff) / float64(all[j].Step)
					}
				}
				want = max(want, (float64(2*bus.Longest-own.Cost-bus.Stop)+demand+burst)/free-float64(window+bus.Trigger))
			}
			require.GreaterOrEqual(t, float64(own.Lateness), want-1)
			require.LessOrEqual(t, float64(own.Lateness), want+float64(us))
			if own.Lateness > bus.LeastLateness() {
				loose++
			}
		}
	}
	assert.Positive(t, loose, "the cases must reach past two cycles")
}
