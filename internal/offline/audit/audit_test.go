package audit

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// The flooding servers use every grant, so that one more frame of theirs can have none.
const busy = `
bus: {bitrate: 500k}
servers:
  - {name: one, node: a, period: 5ms, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}
  - {name: two, node: b, period: 5ms, messages: [{id: 0x18FF0001, extended: true, size: 8}], traffic: {kind: flood}}
  - {name: pair, node: b, period: 10ms, messages: [{id: 0x200, size: 8, codec: plain}, {id: 0x201, size: 7}]}
`

func planOf(t *testing.T, text string) *admission.Plan {
	t.Helper()
	n, err := network.Read("net", strings.NewReader(text))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

type capture struct {
	frames    []sim.Frame
	delivered []wire.Frame
	result    *sim.Result
}

func record(t *testing.T, plan *admission.Plan) (c capture) {
	t.Helper()
	var err error
	c.result, err = sim.Run(t.Context(), plan, sim.Options{
		Duration: 500 * time.Millisecond, Seed: 1,
		OnDelivery: func(d sim.Delivery) { c.delivered = append(c.delivered, d.Wire) },
		OnFrame: func(f sim.Frame) {
			if f.Received() {
				c.frames = append(c.frames, f)
			}
		},
	})
	require.NoError(t, err)
	return c
}

func audit(plan *admission.Plan, frames []sim.Frame) (r *Report, messages []wire.Frame) {
	a := New(plan)
	a.OnMessage = func(_ *canlog.Record, message wire.Frame) { messages = append(messages, message) }
	var clock cadence.Clock
	for i, f := range frames {
		clock.Take(f.End)
		rec := canlog.Record{Time: f.End, HasTime: true, Frame: f.Frame, Line: i + 1}
		if f.Wire.IsFD() {
			rec.Kind, rec.FD = canlog.FD, f.Wire
		}
		a.Add(&rec)
	}
	return a.Report(&clock), messages
}

func TestASoundCaptureAgreesWithTheSimulator(t *testing.T) {
	for _, more := range []string{
		"", "cycle: {mode: fixed}", "cycle: {mode: carry}", "cycle: {codec: plain}", "cycle: {skip_stop: true}", "policy: published",
		"legacy: [{id: 0x010, size: 8, period: 3ms, burst: 2}, {id: 0x7F5, size: 8, period: 20ms}]",
	} {
		t.Run(more, func(t *testing.T) {
			plan := planOf(t, busy+more)
			c := record(t, plan)
			r, messages := audit(plan, c.frames)
			require.True(t, r.Passed, r.Text())
			assert.Equal(t, c.delivered, messages)
			assert.InDelta(t, c.result.Cycles.Count, r.Cycles, 1)
			assert.InEpsilon(t, c.result.Cycles.Mean().Seconds(), *r.Mean/1e6, 0.001)
			assert.Zero(t, r.LongCycles+r.Late+r.Unjudged+r.MissedCycles+r.Doubled+r.Incomplete, r.Text())
			for i, s := range r.Servers {
				assert.InDelta(t, c.result.Servers[i].Delivered, s.Used, 1, "the last message may be half sent")
			}
		})
	}
}

func TestFaultsThatAreNobodysOffence(t *testing.T) {
	for more, count := range map[string]func(*Report) int64{
		"faults: [{kind: double, every: 1700us}]":                                        func(r *Report) int64 { return r.Doubled },
		"faults: [{kind: corrupt, rate: 20%}]":                                           func(r *Report) int64 { return r.LongCycles },
		"standby: true\nfaults: [{kind: dead, node: master, from: 100ms, until: 300ms}]": func(r *Report) int64 { return r.Claims },
		"nodes: [{name: a, latency: 3ms, guard: 200us}]":                                 func(r *Report) int64 { return r.Late },
	} {
		plan := planOf(t, busy+more)
		r, _ := audit(plan, record(t, plan).frames)
		assert.True(t, r.Passed, "%s\n%s", more, r.Text())
		assert.Equal(t, strings.Contains(more, "latency"), r.Late > 0, "%s\n%s", more, r.Text())
		assert.Positive(t, count(r), "%s\n%s", more, r.Text())
	}
}

func TestTamperedCaptures(t *testing.T) {
	plan := planOf(t, busy)
	sound := record(t, plan).frames
	after := func(start int, match func(sim.Frame) bool) int { return start + slices.IndexFunc(sound[start:], match) }
	withID := func(id uint32) func(sim.Frame) bool { return func(f sim.Frame) bool { return f.ID == id } }
	stop := after(500, withID(0x7EF))
	data, part := after(stop, withID(0x100)), after(stop, withID(0x18FF0001))
	insert := func(f can.Frame) []sim.Frame {
		return slices.Insert(slices.Clone(sound), stop+1, sim.Frame{Frame: f, End: sound[stop].End})
	}
	without := func(i int) []sim.Frame { return slices.Delete(slices.Clone(sound), i, i+1) }

	r, _ := audit(plan, insert(sound[data].Frame))
	assert.Equal(t, []string{"1 frame without a grant"}, r.Faults)
	assert.EqualValues(t, 1, r.Servers[0].Ungranted)
	assert.Equal(t, stop+2, r.Findings[0].Line)

	babble := slices.Insert(slices.Clone(sound), stop+1, slices.Repeat(sound[data:data+1], 10)...)
	r, _ = audit(plan, babble)
	assert.Equal(t, []int64{9, 1}, []int64{r.Ungranted, r.Doubled}, "CAN doubles a frame once")

	r, _ = audit(plan, insert(can.Frame{ID: 0x333}))
	assert.Equal(t, []Finding{{stop + 2, "333#", "is not in the network file, and had no grant"}}, r.Findings)

	r, _ = audit(plan, insert(can.Frame{ID: 0x055, Length: 1}))
	assert.Equal(t, []int64{1, 0}, []int64{r.Malformed, r.Ungranted})
	assert.False(t, r.Passed)

	spoilt := slices.Clone(sound)
	spoilt[data].Data = can.Data{}
	r, _ = audit(plan, spoilt)
	assert.Equal(t, []string{"1 frame not decodable"}, r.Faults)

	r, _ = audit(plan, without(part+1))
	assert.EqualValues(t, 1, r.Incomplete)

	r, _ = audit(plan, without(stop+1))
	assert.True(t, r.Passed, "a trigger that the capture lost convicts nobody\n%s", r.Text())
	assert.Equal(t, []int64{1, 0}, []int64{r.MissedCycles, r.LongCycles})
	assert.Positive(t, r.Unjudged)

	r, _ = audit(plan, sound[data:])
	assert.True(t, r.Passed, "a capture may begin within a cycle")

	delayed := slices.Clone(sound)
	for i := stop + 1; i < len(delayed); i++ {
		delayed[i].End += plan.Cycle
	}
	r, _ = audit(plan, delayed)
	assert.EqualValues(t, 1, r.LongCycles)

	r, _ = audit(planOf(t, strings.Replace(busy, "10ms", "11ms", 1)), sound)
	assert.Contains(t, r.Faults[0], "another network file")

	r, _ = audit(plan, slices.DeleteFunc(slices.Clone(sound), withID(0x055)))
	assert.Contains(t, r.Faults[0], "no trigger")
}

func TestRunTimeReservationsAreNoStrangers(t *testing.T) {
	plan := planOf(t, busy+"applications: [{name: app, period: 20ms, jobs: [{name: j, budget: 1ms, nodes: [a], sends: {id: 0x300}}]}]\nnodes: [{name: a, cpu: 50%}]")
	r, _ := audit(plan, record(t, plan).frames)
	assert.True(t, r.Passed, r.Text())
	assert.Positive(t, r.ReservedFrames)
	assert.Positive(t, r.ControlFrames)
}

func TestACaptureThatSpansAReloadPassesWithEitherFile(t *testing.T) {
	const first = `
bus: {bitrate: 500k}
cycle: {length: 3ms}
servers:
  - {name: stays, node: a, period: 5ms, messages: [{id: 0x100}]}
  - {name: grows, node: b, period: 10ms, messages: [{id: 0x200, size: 2}]}
  - {name: goes, node: b, period: 10ms, messages: [{id: 0x210}]}
`
	second := strings.NewReplacer("10ms, messages: [{id: 0x200, size: 2}]", "8ms, messages: [{id: 0x200, size: 2}]", "goes, node: b, period: 10ms, messages: [{id: 0x210", "comes, node: c, period: 10ms, messages: [{id: 0x300").Replace(first)
	before, after := planOf(t, first), planOf(t, second)
	var frames []sim.Frame
	result, err := sim.Run(t.Context(), before, sim.Options{
		Duration: time.Second, Reloads: []sim.Reload{{At: 300 * time.Millisecond, Plan: after, Nodes: []string{"b", "c"}}},
		OnFrame: func(f sim.Frame) { frames = append(frames, f) },
	})
	require.NoError(t, err)
	require.Equal(t, []string{""}, result.Refusals)
	for _, plan := range []*admission.Plan{before, after} {
		r, _ := audit(plan, frames)
		assert.True(t, r.Passed, r.Text())
		assert.Greater(t, int(r.Servers[0].Used), 100)
		assert.Positive(t, r.Unjudged)

		babble := slices.Repeat([]sim.Frame{{Frame: can.Frame{ID: 0x100, Length: 1}, End: time.Second}}, 40)
		r, _ = audit(plan, slices.Concat(frames, babble))
		assert.Positive(t, r.Servers[0].Ungranted, "it judges again after the reload")
	}
}

func TestACaptureGetsTheVerdictOfTheLiveMaster(t *testing.T) {
	const stalling = busy + "nodes: [{name: a, stall: {length: 5ms, interval: 100ms}}]\n"
	for played, broken := range map[string]bool{stalling: false, strings.Replace(stalling, "100ms", "20ms", 1): true} {
		plan := planOf(t, stalling)
		var frames []sim.Frame
		result, err := sim.Run(t.Context(), planOf(t, played), sim.Options{Duration: time.Second, OnFrame: func(f sim.Frame) { frames = append(frames, f) }})
		require.NoError(t, err)
		r, _ := audit(plan, frames)
		assert.InDelta(t, result.Master.Nodes[0].Late, r.Late, 1)
		assert.Positive(t, r.Late)
		assert.Equal(t, broken, strings.Contains(r.Text(), "broken    node a"), r.Text())
	}
}
