package report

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
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// The second device answers on its message's identifier.
const motors = `bus: {bitrate: 1M}
codec: plain
reservations: 0
nodes: [{name: pc, profile: rt-linux, master: true}]
servers:
  - {name: one, node: pc, kind: sync, period: 5ms, messages: [{id: 0x101, replies: [{id: 0x111, within: 200us}]}]}
  - {name: two, node: pc, kind: sync, period: 5ms, messages: [{id: 0x102, replies: [{id: 0x102, within: 200us}]}]}
faults: [{kind: dead, node: two, from: 18ms, until: 33ms}]
`

func simulate(t *testing.T, yaml string, duration time.Duration) (plan *admission.Plan, frames []sim.Frame) {
	t.Helper()
	n, err := network.Read("net", strings.NewReader(yaml))
	require.NoError(t, err)
	plan = admission.NewPlan(n)
	_, err = sim.Run(t.Context(), plan, sim.Options{Duration: duration, OnFrame: func(f sim.Frame) { frames = append(frames, f) }})
	require.NoError(t, err)
	return plan, frames
}

func draw(t *testing.T, plan *admission.Plan, frames []sim.Frame) (*Capture, string) {
	t.Helper()
	a, c := audit.New(plan), NewCapture(plan)
	a.OnFrame = c.Add
	var clock cadence.Clock
	for i, f := range frames {
		clock.Take(f.End)
		a.Add(&canlog.Record{Time: f.End, HasTime: true, Frame: f.Frame, Line: i + 1})
	}
	var page strings.Builder
	require.NoError(t, c.Write(&page, "<img src=log>", a.Report(&clock), []string{"<img src=warning>"}))
	return c, page.String()
}

func repliesIn(b timelineFrames, server int) (n uint64) {
	for i, class := range b.Class {
		if frameClasses()[class] == replyClass && b.Value[i] == server {
			n++
		}
	}
	return n
}

func TestASimulationShowsItsReplies(t *testing.T) {
	r := render(t, motors, sim.Options{Duration: 100 * time.Millisecond})
	runs := []run{{scheduledBus, r.result}, {policedBus, r.policed}, {nativeBus, r.native}}
	stretches := r.timeline(runs).Stretches
	for i, run := range runs {
		for server, s := range run.Result.Servers {
			assert.Positive(t, s.RoundTrip.Count)
			assert.Equal(t, s.RoundTrip.Count, repliesIn(stretches[len(stretches)-1].Buses[i], server), run.Bus.Name)
		}
	}
	assert.Contains(t, r.html, `<th>two</th><td>17</td><td><em class="warning">3</em></td><td>0</td>`)
	assert.Contains(t, r.html, "missed 3 of the replies")
	assert.NotContains(t, r.html, "Payload coding")
	assert.NotContains(t, render(t, pair, sim.Options{Duration: time.Second}).html, "round trip")
}

func TestACaptureIsDrawnAsItsSimulation(t *testing.T) {
	r := render(t, motors, sim.Options{Duration: 100 * time.Millisecond})
	simulated := r.timeline([]run{{scheduledBus, r.result}}).Stretches
	plan, frames := simulate(t, motors, 100*time.Millisecond)
	c, page := draw(t, plan, frames)
	captured := c.timeline().Stretches
	require.Len(t, captured, 2)
	want, got := simulated[len(simulated)-1], captured[1]
	for _, starts := range [][]int64{got.Buses[0].Start, got.Cycles.Start} {
		for i := range starts {
			starts[i] += frames[0].Start.Microseconds() // A capture begins with its first frame.
		}
	}
	assert.Equal(t, want.Buses[0].spans, got.Buses[0].spans)
	assert.Equal(t, want.Buses[0].Class, got.Buses[0].Class)
	assert.Equal(t, want.Cycles, got.Cycles)
	assert.Contains(t, captured[0].Note, "no reply to two")
	assert.Contains(t, page, "Audit passed with 3 missing replies")
	assert.Empty(t, c.Limit())
}

func TestAHugeCaptureIsLimitedButKeepsItsIncidents(t *testing.T) {
	plan, frames := simulate(t, pair, 60*time.Second)
	require.Greater(t, len(frames), firstFrames+10_000)
	for at := firstFrames + 1000; at < firstFrames+9000; at += 1000 {
		frames = slices.Insert(frames, at, sim.Frame{Frame: can.Frame{ID: 0x333}, End: frames[at].End})
	}
	c, page := draw(t, plan, frames)
	stretches := c.timeline().Stretches
	require.Len(t, stretches, mostOfOneSort+1)
	assert.Equal(t, "No grant, line 21001", stretches[0].Title)
	assert.Len(t, stretches[0].Buses[0].Text, framesBefore+1+framesAfter)
	assert.Len(t, stretches[mostOfOneSort].Buses[0].Text, firstFrames)
	assert.Regexp(t, `only the first 20,000 of [\d,]+ frames, and those around the first 3 incidents`, page)
	assert.Contains(t, page, "8 frames without a grant")
}

func TestALostTriggerIsNobodysOffence(t *testing.T) {
	plan, frames := simulate(t, motors, 100*time.Millisecond)
	lost := 60 + slices.IndexFunc(frames[60:], func(f sim.Frame) bool { return f.Class == sim.Trigger })
	c, _ := draw(t, plan, slices.Delete(frames, lost, lost+1))
	stretches := c.timeline().Stretches
	classes := stretches[len(stretches)-1].Buses[0].Class
	assert.Equal(t, unjudgedClass, frameClasses()[classes[lost]])
	assert.NotContains(t, classes, slices.Index(frameClasses(), offenceClass))
}

func TestACapturesPageKeepsHostileNamesAsText(t *testing.T) {
	t.Parallel()
	names := []string{`</script><img src=x onerror=alert(1)><!--`, `"><script>throw 1</script>{{.}}&amp;` + strings.Repeat("W", 80)}
	plan, frames := simulate(t, strings.NewReplacer("one", "'"+names[0]+"'", "two", "'"+names[1]+"'").Replace(motors), 100*time.Millisecond)
	_, page := draw(t, plan, frames)
	f := browse(t, page, "500,900")
	assert.Equal(t, names, f.Names)
	assert.Equal(t, names, f.Options)
	assert.Zero(t, f.Images)
	assert.True(t, f.Views["in"].Repainted)
	assert.Contains(t, strings.Join(f.Details, "\n"), "reply to "+names[0]+": frame 111#")

	_, page = draw(t, plan, nil)
	assert.Contains(t, page, "no capture of that network")
	browse(t, page, "800,600")
}
