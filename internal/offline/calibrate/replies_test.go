package calibrate_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/calibrate"
	"github.com/servercan/servercan/sim"
)

const motor = `bus: {bitrate: 1M}
codec: plain
reservations: 0
nodes: [{name: pc, profile: rt-linux, master: true}]
servers:
  - name: motor
    node: pc
    kind: sync
    period: 10ms
    messages: [{id: 1, replies: [{id: 0x11, within: TIME}]}]  # from the manual
`

func TestOneHostAndItsDevice(t *testing.T) {
	const actual = 800 * us
	with := func(within time.Duration) string { return strings.Replace(motor, "TIME", units.Duration(within), 1) }
	run, err := sim.Run(t.Context(), admission.NewPlan(read(t, with(actual))), sim.Options{Duration: time.Second, Monitor: true})
	require.NoError(t, err)
	seen := run.Master.Servers[0]

	for declared, most := range map[time.Duration]time.Duration{100 * us: 1100 * us, 900 * us: 900 * us, 5 * ms: 1300 * us} {
		text := with(declared)
		n := read(t, text)
		r, err := calibrate.Calibrate(t.Context(), admission.NewPlan(n), []byte(text), calibrate.Measurement{
			Digest: units.Digest(n.Digest()), Duration: calibrate.LongEnough,
			Master:  calibrate.Samples{Complete: true, Floor: 400 * us},
			Nodes:   []calibrate.Samples{{Name: "pc", Floor: 100 * us}},
			Replies: []calibrate.Replies{{Server: "motor", Count: seen.Replies, AtLeast: seen.Within, AtMost: seen.WithinAtMost}},
		}, calibrate.Goal{Capacity: 0.5})
		require.NoError(t, err)
		after := read(t, string(r.File))
		assert.True(t, after.MasterOnNodes, "there is no top-level master")
		assert.Equal(t, 600*us, after.Nodes[0].Latency, "the master's answers are the node's")
		assert.GreaterOrEqual(t, after.Servers[0].Replies[0].Within, actual, declared)
		assert.LessOrEqual(t, after.Servers[0].Replies[0].Within, most, declared)
		assert.Contains(t, string(r.File), "# from the manual")
		assert.NotContains(t, r.Text(), "\nmaster")
	}
}
