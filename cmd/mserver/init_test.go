package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

func TestStarterIsAdmittedAtEveryBitrate(t *testing.T) {
	// The edits are those that the file's comments suggest.
	edits := strings.NewReplacer("sporadic", "flood", "# deadline:", "deadline:", "# legacy:", "legacy:", "#   - {id", "  - {id")
	for _, rate := range []wire.Bitrate{
		wire.MinBitrate, 5_000, 10_000, 20_000, 33_333, 50_000, 83_334, 100_000, 125_000,
		249_999, 250_000, 500_000, 800_000, wire.MaxBitrate,
	} {
		for _, text := range []string{starter("linux", rate), edits.Replace(starter("linux", rate)), starter("motors", rate), starter("mcu", rate)} {
			n, err := network.Read("starter", strings.NewReader(text))
			require.NoError(t, err, rate)
			require.Equal(t, rate, n.Bitrate)
			plan := admission.NewPlan(n)
			require.NoError(t, plan.Err(), rate)
			require.Empty(t, plan.Warnings(), rate)
		}
	}
}
