package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

const ms = time.Millisecond

func planOf(t testing.TB, text string) *admission.Plan {
	t.Helper()
	n, err := network.Read("test.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

// run simulates, and checks that every message is accounted for.
func run(t testing.TB, plan *admission.Plan, options sim.Options) *sim.Result {
	t.Helper()
	r, err := sim.Run(t.Context(), plan, options)
	require.NoError(t, err)
	for i, s := range append(r.Servers, r.Legacy...) {
		require.Equal(t, s.Offered, s.Delivered+s.Dropped+s.Pending, "stream %d", i)
	}
	return r
}

// record simulates and returns all frames too.
func record(t testing.TB, plan *admission.Plan, options sim.Options) (frames []sim.Frame, r *sim.Result) {
	t.Helper()
	options.OnFrame = func(f sim.Frame) { frames = append(frames, f) }
	r = run(t, plan, options)
	return frames, r
}
