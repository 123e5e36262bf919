package campaign

import (
	"flag"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

var backlogCases = flag.Uint64("backlogs", 10, "cases for TestBoundsHoldAgainAfterFaults")

// A stream that sends at its full rate can work off a backlog only in spare room.
func TestBoundsHoldAgainAfterFaults(t *testing.T) {
	t.Parallel()
	const allowed, watched = 3000, 500 // cycles
	cases, slowest := 0, 0.0
	seeds := []uint64{1003} // A few floods there leave each backlog less spare room than its own rate.
	for seed := range *backlogCases {
		if seed != seeds[0] {
			seeds = append(seeds, seed)
		}
	}
	for _, seed := range seeds {
		c, calm, _, err := generateFaulty(seed, 0.7, true)
		require.NoError(t, err)
		if c.Plan.Utilization > 0.9*c.Plan.Capacity {
			continue // The generator overshot, and a full bus has no spare room.
		}
		cases++

		var lastLate time.Duration
		_, err = sim.Run(t.Context(), c.Plan, sim.Options{Duration: calm + (allowed+watched)*c.Plan.Cycle, Seed: seed, OnDelivery: func(m sim.Delivery) {
			if m.Covered && m.End-m.Arrival > c.Plan.Servers[m.Stream].Bound {
				lastLate = max(lastLate, m.Arrival)
			}
		}})
		require.NoError(t, err)
		cycles := float64(lastLate-calm) / float64(c.Plan.Cycle)
		assert.Less(t, cycles, float64(allowed), "seed %d", seed)
		slowest = max(slowest, cycles)
	}
	assert.Positive(t, cases)
	t.Logf("in %d networks, the last message over its bound came %.0f cycles after the faults", cases, slowest)
}
