package baseline_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/baseline"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

func TestRoundTripsKeepTheirNativeBounds(t *testing.T) {
	n, err := network.Read("net.yaml", strings.NewReader(`bus: {bitrate: 1M}
codec: plain
servers:
  - {name: a, node: pc, period: 5ms, messages: [{id: 0x101, replies: [{id: 0x010, within: 200us}]}]}
  - {name: b, node: pc, period: 5ms, messages: [{id: 0x102, replies: [{id: 0x010, within: 300us}]}]}
  - {name: own, node: pc, period: 10ms, messages: [{id: 0x103, replies: [{id: 0x103, within: 100us}]}]}
  - {name: many, node: pc, period: 10ms, messages: [{id: 0x104, size: 0, replies: [{id: 0x181, within: 1ms}, {id: 0x200, mask: 0x7F0, within: 1ms}]}]}
`))
	require.NoError(t, err)
	plan := admission.NewPlan(n)
	r, err := baseline.Analyze(t.Context(), plan, 1e-6, baseline.Measured{})
	require.NoError(t, err)
	run, err := sim.Run(t.Context(), plan, sim.Options{Duration: time.Second, Native: true})
	require.NoError(t, err)
	require.Len(t, r.Messages, len(n.Servers))
	for i, m := range r.Messages {
		worst := units.Micros(run.Servers[i].RoundTrip.Worst)
		require.NotNil(t, m.Native, m.Name)
		assert.GreaterOrEqual(t, *m.Native, worst, m.Name)
		assert.Less(t, *m.Native, 5*worst, m.Name)
	}
}
