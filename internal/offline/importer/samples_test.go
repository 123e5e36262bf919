package importer

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/offline/replay"
	"github.com/servercan/servercan/internal/rig/fixture"
	"github.com/servercan/servercan/sim"
)

func importSample(t *testing.T, f fixture.Sample, o Options) *Result {
	t.Helper()
	r, err := Import(t.Context(), Input{f.Name, f.Open(t)}, o)
	require.NoError(t, err)
	return r
}

func TestPublicDBCFiles(t *testing.T) {
	for _, f := range fixture.Samples(t, "dbc/") {
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			r := importSample(t, f, Options{DefaultPeriod: time.Second})
			load(t, r)
			unusable := f.Counts["over_8_bytes"] + f.Counts["id>0x7FF-without-ext-flag"]
			assert.EqualValues(t, f.Counts["messages"]-unusable, r.Imported)
			for _, s := range r.Skipped {
				if !strings.Contains(s.Reason, "placeholder") {
					unusable--
				}
			}
			assert.Zero(t, unusable)
		})
	}
}

func TestAnImportedLogReplaysWithinItsReservations(t *testing.T) {
	for _, f := range fixture.Samples(t, "logs/") {
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			r := importSample(t, f, Options{})
			require.EqualValues(t, f.Counts["ids"], r.Imported+len(r.Skipped))
			if f.Counts["span"] == 0 {
				require.Nil(t, r.File)
				require.Contains(t, r.Skipped[0].Reason, "no timestamps")
				return
			}
			require.True(t, r.Admitted)
			file := f.Open(t)
			log, err := replay.Open(file, file, f.Name, "", false)
			require.NoError(t, err)
			defer log.Close()
			covered := 0
			result, err := sim.Run(t.Context(), admission.NewPlan(load(t, r)), sim.Options{
				Duration: log.Length + time.Second, ReplayWire: log.Start().Next,
				OnOffer: func(d sim.Delivery) {
					if d.Covered {
						covered++
					}
				},
			})
			require.NoError(t, err)
			// A skipped identifier was seen once.
			assert.EqualValues(t, f.Counts["frames"], covered+len(r.Skipped))
			assert.Zero(t, result.OverBound())
			for _, s := range result.Servers {
				assert.Zero(t, s.Dropped)
			}
		})
	}
}
