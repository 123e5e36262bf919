package audit

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

const kinds = `
bus: {bitrate: 500k}
servers:
  - {name: stop, node: a, kind: express, period: 10ms, burst: 2, messages: [{id: 0x010, size: 8}], traffic: {kind: flood}}
  - {name: alarm, node: a, kind: express, period: 7ms, messages: [{id: 0x011, size: 1}], traffic: {kind: flood, payload: zeros}}
  - {name: torque, node: b, kind: sync, period: 10ms, messages: [{id: 0x100, size: 8}]}
  - {name: angle, node: c, kind: sync, period: 20ms, messages: [{id: 0x101, size: 2}]}
  - {name: door, node: c, period: 100ms, messages: [{id: 0x300, size: 4}], traffic: {kind: flood}}
  - {name: update, node: b, kind: background, messages: [{id: 0x600}], traffic: {kind: flood}}
`

func TestSoundCapturesOfEveryKindAndHostPass(t *testing.T) {
	polled := strings.NewReplacer("kind: sync, ", "", "kind: flood}}\n", "kind: periodic}}\n").Replace(kinds)
	for name, text := range map[string]string{
		"ideal hosts":    kinds,
		"doubled frames": kinds + "faults: [{kind: double, every: 2300us}]",
		"no master":      kinds + "faults: [{kind: dead, node: master}]",
		"skipped cycles": kinds + "faults: [{kind: stall, node: master, from: 100ms, until: 135ms}]",
		"gaps":           kinds + "nodes: [{name: b, gap: 300us}, {name: c, gap: 100us}]",
		"a long stall":   polled + "cycle: {length: 3ms}\nnodes: [{name: b, gap: 100us, stall: {length: 20ms, interval: 45ms}}]",
		"padded cycles":  polled + "cycle: {min_length: 2ms}",
	} {
		t.Run(name, func(t *testing.T) {
			plan := planOf(t, text)
			c := record(t, plan)
			// With a margin, a master that was held up does not claim the bus again.
			r, _ := audit(plan, slices.DeleteFunc(c.frames, func(f sim.Frame) bool { return f.IsExtended }))
			require.True(t, r.Passed, r.Text())
			assert.Greater(t, int(r.Express), 100)
			if name != "doubled frames" {
				assert.EqualValues(t, c.result.Master.SkippedCycles, r.MissedCycles)
				assert.Equal(t, name == "skipped cycles", strings.Contains(r.Text(), "the master skipped"))
				assert.Zero(t, r.LongCycles+r.Doubled, r.Text())
			}
		})
	}
}

func TestAnExpressServerThatIsTooFastFails(t *testing.T) {
	faster := record(t, planOf(t, strings.Replace(kinds, "express, period: 10ms", "express, period: 8ms", 1)))
	// The triggers are those of another file, and express servers need none.
	frames := slices.DeleteFunc(faster.frames, func(f sim.Frame) bool { return f.ID > 0x011 })
	r, _ := audit(planOf(t, kinds), frames)
	assert.InDelta(t, 500/8-500/9.375, r.Servers[0].TooFast, 1, "it may catch up at 9.375 ms: "+r.Text())
	assert.Zero(t, r.Servers[1].TooFast)
	assert.False(t, r.Passed)
	assert.Contains(t, r.Text(), "express messages too fast")
	assert.Len(t, r.Findings, int(r.TooFast))

	// A flood of equal frames does not pass for CAN's doubles.
	flood := make([]sim.Frame, 100)
	for i := range flood {
		flood[i] = sim.Frame{Frame: frames[slices.IndexFunc(frames, func(f sim.Frame) bool { return f.ID == 0x011 })].Frame, End: time.Duration(i+1) * 173 * time.Microsecond}
	}
	r, _ = audit(planOf(t, kinds), flood)
	assert.Greater(t, int(r.Servers[1].TooFast), 90, r.Text())
}

func TestAMasterWithinItsLatencyMakesNoLongCycle(t *testing.T) {
	plan := planOf(t, `
bus: {bitrate: 500k}
master: {profile: rt-linux}
servers: [{name: s, node: a, kind: sync, period: 4ms, messages: [{id: 0x100, size: 6}]}]`)
	var frames []sim.Frame
	_, err := sim.Run(t.Context(), plan, sim.Options{Duration: time.Second, Seed: 1, VaryHosts: true, OnFrame: func(f sim.Frame) { frames = append(frames, f) }})
	require.NoError(t, err)
	r, _ := audit(plan, frames)
	assert.Greater(t, int(r.Cycles), 200)
	assert.Zero(t, r.LongCycles, r.Text())
}
