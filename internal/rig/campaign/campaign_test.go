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
	total := short(t, 40, func(seed uint64) (Tally, error) { return Bounds(t.Context(), seed, 600, Sabotage{}) })
	requireNoFailure(t, total)
	assert.Greater(t, total.Messages, uint64(50_000))
}

func TestABoundThatIsTooShortIsFoundOut(t *testing.T) {
	total := short(t, 40, func(seed uint64) (Tally, error) { return Bounds(t.Context(), seed, 600, Sabotage{Shrink: 1}) })
	assert.NotEmpty(t, total.Failures)
}

func TestAnAnalysisThatIsBlindToAHostIsFoundOut(t *testing.T) {
	t.Parallel()
	for _, blind := range []Blindness{Gaps, NodeStalls, MasterStalls} {
		var total Tally
		for seed := uint64(0); total.OverBound == 0 && seed < 100; seed++ {
			tally, err := Bounds(t.Context(), seed, 600, Sabotage{Blind: blind})
			require.NoError(t, err)
			total.Add(tally)
		}
		assert.Positive(t, total.OverBound, blind)
	}
}

func TestJoinsAndLeavesBreakNoBound(t *testing.T) {
	total := short(t, 6, func(seed uint64) (Tally, error) { return Churn(t.Context(), seed, 3000) })
	requireNoFailure(t, total)
	assert.Positive(t, min(total.Leaves, total.Denials, total.Requests))
}

func TestServiceIsBackAfterALongSpellOfLostTriggers(t *testing.T) {
	for _, seed := range []uint64{6411, 8236} {
		tally, err := Faults(t.Context(), seed)
		require.NoError(t, err)
		requireNoFailure(t, tally)
	}
}

func TestFaultsLoseAndCorruptNothing(t *testing.T) {
	total := short(t, 100, func(seed uint64) (Tally, error) { return Faults(t.Context(), seed) })
	requireNoFailure(t, total)
	assert.Positive(t, min(total.Strikes, total.Takeovers))
}
