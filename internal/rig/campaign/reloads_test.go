package campaign_test

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/rig/campaign"
)

var reloadCases = flag.Uint64("reloads", 6, "cases in each test of reloads")

func reloadTally(t *testing.T, one func(seed uint64) (campaign.Tally, error)) (total campaign.Tally) {
	for seed := range *reloadCases {
		tally, err := one(seed + 1)
		require.NoError(t, err)
		total.Add(tally)
		for _, f := range tally.Failures {
			t.Errorf("seed %d: %s", f.Seed, f.Reason)
		}
	}
	t.Logf("%d reloads, %d refused, %d messages", total.Reloads, total.Refused, total.Messages)
	assert.Greater(t, total.Reloads, total.Refused)
	return total
}

func TestBoundsHoldAcrossReloads(t *testing.T) {
	t.Parallel()
	total := reloadTally(t, func(seed uint64) (campaign.Tally, error) { return campaign.Reloads(t.Context(), seed, 1500) })
	assert.Greater(t, total.Messages, uint64(1000))
}

func TestReloadsUnderFaults(t *testing.T) {
	t.Parallel()
	total := reloadTally(t, func(seed uint64) (campaign.Tally, error) { return campaign.ReloadFaults(t.Context(), seed) })
	// Most runs have no takeover, so more are drawn until one has.
	for seed := *reloadCases + 1; total.Takeovers == 0; seed++ {
		require.Less(t, seed, *reloadCases+50)
		tally, err := campaign.ReloadFaults(t.Context(), seed)
		require.NoError(t, err)
		require.Empty(t, tally.Failures)
		total.Add(tally)
	}
}
