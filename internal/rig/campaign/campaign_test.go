package campaign

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func short(t *testing.T, cases uint64, one func(seed uint64) (Tally, error)) (total Tally) {
	t.Parallel()
	for seed := range cases {
		tally, err := one(seed)
		require.NoError(t, err)
		total.Add(tally)
	}
	return total
}

func requireNoFailure(t *testing.T, total Tally) {
	for _, f := range total.Failures {
		require.Failf(t, f.Reason, "seed %d, duration %v\n%s", f.Seed, f.Duration, f.Text)
	}
}

func TestNoMessageBreaksItsBound(t *testing.T) {
	total := short(t, 40, func(seed uint64) (Tally, error) { return boundsUpTo(t.Context(), seed, 24, 600, Sabotage{}) })
	requireNoFailure(t, total)
	assert.Greater(t, total.Messages, uint64(50_000))
}

func TestAnUntrueBoundIsFoundOut(t *testing.T) {
	t.Parallel()
	for _, sabotage := range []Sabotage{{Shrink: 1}, {Blind: Gaps}, {Blind: NodeStalls}, {Blind: MasterStalls}} {
		var total Tally
		for seed := uint64(0); total.OverBound == 0 && seed < 100; seed++ {
			tally, err := boundsUpTo(t.Context(), seed, 8, 600, sabotage)
			require.NoError(t, err)
			total.Add(tally)
		}
		assert.Positive(t, total.OverBound, "%+v", sabotage)
		t.Logf("%+v: found in %d networks", sabotage, total.Cases)
	}
}

func TestJoinsAndLeavesBreakNoBound(t *testing.T) {
	total := short(t, 6, func(seed uint64) (Tally, error) { return Churn(t.Context(), seed, 3000) })
	requireNoFailure(t, total)
	assert.Positive(t, min(total.Leaves, total.Denials, total.Requests))
}

func TestTheCornersHold(t *testing.T) {
	total := short(t, uint64(len(corners)), func(seed uint64) (Tally, error) { return Corner(t.Context(), seed) })
	requireNoFailure(t, total)
	assert.Greater(t, total.Messages, uint64(20_000))
}

func TestBoundsHoldAgainAfterFaults(t *testing.T) {
	total := short(t, 10, func(seed uint64) (Tally, error) { return Recovery(t.Context(), seed) })
	requireNoFailure(t, total)
	assert.Positive(t, total.Recovery)
}

func TestSwappedFramesCostNothingOrAreNamed(t *testing.T) {
	total := short(t, 30, func(seed uint64) (Tally, error) { return Disorder(t.Context(), seed) })
	requireNoFailure(t, total)
	assert.Positive(t, total.Strikes)
}

func TestServiceIsBackAfterALongSpellOfLostTriggers(t *testing.T) {
	for _, seed := range []uint64{6411, 8236} {
		tally, err := Faults(t.Context(), seed)
		require.NoError(t, err)
		requireNoFailure(t, tally)
	}
}

func TestAStaleSTOPLeavesItsControllerWithTheLeadersOwn(t *testing.T) {
	tally, err := Faults(t.Context(), 7964)
	require.NoError(t, err)
	requireNoFailure(t, tally)
	assert.Positive(t, tally.Takeovers)
}

func TestFaultsLoseAndCorruptNothing(t *testing.T) {
	total := short(t, 50, func(seed uint64) (Tally, error) { return Faults(t.Context(), seed) })
	requireNoFailure(t, total)
	assert.Positive(t, min(total.Strikes, total.Takeovers))
}

func TestAStallThatBeginsInAGapIsNoAlarm(t *testing.T) {
	t.Parallel()
	tally, err := Bounds(t.Context(), 152, 200, Sabotage{})
	require.NoError(t, err)
	requireNoFailure(t, tally)
	assert.Positive(t, tally.Stalls)
}

func TestErrorsThatKeepAFrameInAPriorityControllerBreakNoOrder(t *testing.T) {
	t.Parallel()
	tally, err := Faults(t.Context(), 893)
	require.NoError(t, err)
	requireNoFailure(t, tally)
	assert.Positive(t, tally.Strikes)
}

func TestStallsAroundAReloadKeepTheJitterAndRaiseNoAlarm(t *testing.T) {
	t.Parallel()
	// In the first a gap follows the master's stall. In the second a node's spans the removal of its server.
	for _, seed := range []uint64{150, 176} {
		tally, err := Reloads(t.Context(), seed, 4000)
		require.NoError(t, err)
		requireNoFailure(t, tally)
		assert.Positive(t, min(tally.Stalls, tally.Reloads))
	}
}

func TestLoopsHoldInTheirShortestCycles(t *testing.T) {
	total := short(t, 24, func(seed uint64) (Tally, error) { return Loops(t.Context(), seed, 200) })
	requireNoFailure(t, total)
	assert.Greater(t, total.Closest, 0.8)
}
