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
	"github.com/servercan/servercan/sim"
)

const motors = `
bus: {bitrate: 1M}
codec: plain
reservations: 0
nodes: [{name: pc, profile: rt-linux, master: true}]
servers:
  - {name: one, node: pc, kind: sync, period: 5ms, messages: [{id: 0x101, replies: [{id: 0x111, size: 4, within: 200us}]}]}
  - {name: two, node: pc, kind: sync, period: 5ms, messages: [{id: 0x102, replies: [{id: 0x112, within: 200us}]}]}
`

// judge audits frames with OnFrame set, and checks that this changes nothing in the report.
func judge(t *testing.T, plan *admission.Plan, frames []sim.Frame) (r *Report, roles map[Role]int64, unanswered int64) {
	t.Helper()
	a, roles := New(plan), map[Role]int64{}
	a.OnFrame = func(f Frame) {
		roles[f.Role]++
		if f.Closes != nil {
			unanswered += int64(len(f.Closes.Unanswered))
		}
	}
	var clock cadence.Clock
	for i, f := range frames {
		clock.Take(f.End)
		a.Add(&canlog.Record{Time: f.End, HasTime: true, Frame: f.Frame, Line: i + 1})
	}
	r = a.Report(&clock)
	plain, _ := audit(plan, frames)
	assert.Equal(t, plain, r)
	assert.Zero(t, roles[""])
	return r, roles, unanswered
}

func TestRepliesAgreeWithTheSimulator(t *testing.T) {
	const dead = "faults: [{kind: dead, node: two, from: 98ms, until: 198ms}]"
	for name, text := range map[string]string{
		"sound":                    motors,
		"a dead device":            motors + dead,
		"after the first STOP":     strings.NewReplacer("kind: sync, period: 5ms", "period: 10ms", "200us", "900us").Replace(motors),
		"the message's identifier": strings.NewReplacer("0x111", "0x101", "0x112", "0x102").Replace(motors) + dead,
		"one identifier for both":  strings.Replace(motors, "0x111, size: 4", "0x112", 1),
		"polled":                   strings.ReplaceAll(motors, "kind: sync, period: 5ms", "period: 10ms") + dead,
	} {
		t.Run(name, func(t *testing.T) {
			plan := planOf(t, text)
			c := record(t, plan)
			r, roles, unanswered := judge(t, plan, c.frames)
			require.True(t, r.Passed, r.Text())
			assert.Zero(t, r.Doubled+r.Unjudged+r.ReservedFrames+r.LateReplies+r.Late, r.Text())
			assert.Empty(t, r.Broken)
			for i, s := range r.Servers {
				want := c.result.Servers[i]
				assert.Greater(t, int(s.Replies), 30)
				assert.EqualValues(t, want.RoundTrip.Count, s.Replies)
				assert.EqualValues(t, want.Delivered+want.RoundTrip.Count, s.Decoded)
				assert.EqualValues(t, c.result.Master.Servers[i].MissingReplies, s.MissingReplies)
			}
			assert.Equal(t, strings.Contains(text, dead), r.MissingReplies > 0)
			assert.Equal(t, r.MissingReplies == 0, r.Flawless())
			assert.Equal(t, []int64{r.Replies, r.MissingReplies}, []int64{roles[Reply], unanswered})
			if !strings.Contains(text, "sync") {
				assert.Greater(t, roles[Stop], r.Cycles)
			}
		})
	}
}

func TestTamperedReplies(t *testing.T) {
	plan := planOf(t, motors)
	sound := record(t, plan).frames
	reply := 100 + slices.IndexFunc(sound[100:], func(f sim.Frame) bool { return f.ID == 0x111 })
	stop := reply + slices.IndexFunc(sound[reply:], func(f sim.Frame) bool { return f.Class == sim.Stop })
	after := func(f sim.Frame, delay time.Duration) sim.Frame {
		f.End = sound[stop].End + delay
		return f
	}

	frames := slices.Insert(slices.Clone(sound), stop+1, after(sound[stop], 400*time.Microsecond), after(sound[reply], time.Millisecond))
	r, roles, _ := judge(t, plan, slices.Delete(frames, reply, reply+1))
	assert.Equal(t, []int64{1, 1, 0, 0}, []int64{r.Servers[0].LateReplies, roles[LateReply], r.MissingReplies, r.Doubled}, r.Text())
	assert.Contains(t, r.Verdict(), "1 late reply")

	r, roles, _ = judge(t, plan, slices.Insert(slices.Clone(sound), stop+1, after(sound[stop], 60*time.Microsecond)))
	assert.Equal(t, []int64{1, 1}, []int64{r.Doubled, roles[Doubled]}, "no reply was open")

	r, _, _ = judge(t, plan, slices.Insert(slices.Clone(sound), reply, sound[reply]))
	assert.Equal(t, []int64{1, 0}, []int64{r.Doubled, r.LateReplies})

	frames = slices.Clone(sound)
	frames[reply].Length = 8
	r, _, _ = judge(t, plan, frames)
	assert.False(t, r.Passed)
	assert.Equal(t, []Finding{{reply + 1, "111#0000000000000000", tooLong}}, r.Findings)
}

func TestRolesAgreeWithTheTotals(t *testing.T) {
	plan := planOf(t, busy+"nodes: [{name: a, latency: 3ms, guard: 200us}]\nlegacy: [{id: 0x010, size: 8, period: 30ms}]")
	frames := record(t, plan).frames
	r, roles, _ := judge(t, plan, slices.Insert(frames, 500, sim.Frame{Frame: can.Frame{ID: 0x333}, End: frames[500].End}))
	assert.Positive(t, r.Late)
	assert.Equal(t, []int64{r.Late, 1, r.LegacyFrames}, []int64{roles[Late], roles[Ungranted], roles[Legacy]})
}

func TestLateAndDoubledFramesAreThoseOfTheMaster(t *testing.T) {
	for _, more := range []string{
		"nodes: [{name: b, latency: 3ms, guard: 200us}]",
		"nodes: [{name: b, latency: 1ms, guard: 200us, gap: 300us}]",
		"faults: [{kind: double, every: 1700us}]",
	} {
		plan := planOf(t, busy+more)
		r, roles, _ := judge(t, plan, record(t, plan).frames)
		assert.Positive(t, r.Late+r.Doubled, more)
		assert.Equal(t, r.Late, roles[Late], more)
		assert.LessOrEqual(t, roles[Doubled], r.Doubled, more)
		assert.GreaterOrEqual(t, 2*roles[Doubled], r.Doubled, "some have taken a grant")
	}
}

func TestABusWithNoMaster(t *testing.T) {
	const text = `
bus: {bitrate: 500k}
master: none
servers: [{name: stop, node: a, kind: express, period: 10ms, messages: [{id: 0x055, size: 4}], traffic: {kind: flood}}]
legacy: [{id: 0x7EF, size: 8, period: 20ms}]`
	plan := planOf(t, text)
	c := record(t, plan)
	r, _, _ := judge(t, plan, c.frames)
	assert.True(t, r.Flawless(), r.Text())
	assert.EqualValues(t, c.result.Servers[0].Delivered, r.Decoded)
	assert.NotContains(t, r.Text(), "trigger")

	r, _, _ = judge(t, plan, slices.DeleteFunc(slices.Clone(c.frames), func(f sim.Frame) bool { return f.Class != sim.Legacy }))
	assert.True(t, r.Passed, "its servers may be silent")

	stranger := sim.Frame{Frame: can.Frame{ID: 0x333}, End: time.Second}
	r, _, _ = judge(t, plan, append(c.frames, stranger))
	assert.Equal(t, []string{"1 frame without a grant"}, r.Faults)
	r, _, _ = judge(t, plan, []sim.Frame{stranger})
	assert.Contains(t, r.Verdict(), "no capture of that network")

	r, _, _ = judge(t, plan, record(t, planOf(t, strings.Replace(text, "10ms", "5ms", 1))).frames)
	assert.Greater(t, int(r.TooFast), 30, r.Text())
}
