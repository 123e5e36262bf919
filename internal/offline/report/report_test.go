package report

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

const pair = `bus: {bitrate: 125k}
servers:
  - {name: fast, node: a, period: 10ms, messages: [{id: 0x100, size: 6}]}
  - {name: slow, node: b, period: 30ms, messages: [{id: 0x200, size: 8}], traffic: {kind: sporadic}}
`

const flooded = pair + `  - {name: hog, node: c, period: 20ms, messages: [{id: 0x080, size: 8, codec: plain}], traffic: {kind: flood}}
`

const pipeline = `nodes: [{name: a, cpu: 50%}, {name: b, cpu: 50%}]
applications: [{name: pipe, period: 50ms, jobs: [
  {name: make, budget: 1ms, nodes: [a], sends: {id: 0x400, size: 4}}, {name: take, budget: 1ms, nodes: [b]}]}]
`

func manyServers(count int, period string) string {
	text := "bus: {bitrate: 500k}\nservers:\n"
	for i := range count {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: %s, messages: [{id: %d, size: 6}]}\n", i, i%10, period, 0x100+i)
	}
	return text
}

type rendered struct {
	*Recorder
	result, native *sim.Result
	policed        *sim.Result
	html           string
}

// render runs a network as mserver sim --report does.
func render(t *testing.T, yaml string, options sim.Options) rendered {
	t.Helper()
	path := filepath.Join(t.TempDir(), "net.yaml")
	require.NoError(t, os.WriteFile(path, []byte(yaml), 0o600))
	n, err := network.Load(path)
	require.NoError(t, err)
	plan, second := admission.NewPlan(n), options
	r := rendered{Recorder: NewRecorder(plan, &options)}
	r.result, err = sim.Run(t.Context(), plan, options)
	require.NoError(t, err)
	if !options.Native {
		second.Native = true
		r.WatchRival(&second)
		r.native, err = sim.Run(t.Context(), plan, second)
		require.NoError(t, err)
		second.Policed = true
		r.WatchRival(&second)
		r.policed, err = sim.Run(t.Context(), plan, second)
		require.NoError(t, err)
	}
	var page strings.Builder
	require.NoError(t, r.Write(&page, r.result, Rivals{r.native, r.policed}, ""))
	r.html = page.String()
	return r
}

func TestTheVerdictFitsTheRun(t *testing.T) {
	second := sim.Options{Duration: time.Second, Seed: 1}
	native := sim.Options{Duration: time.Second, Seed: 1, Native: true}
	for _, c := range []struct {
		name, yaml   string
		options      sim.Options
		tone         tone
		has, hasNone []string
	}{
		{"admitted", flooded, second, good, []string{"No message broke its bound<", "With native CAN: 2 streams starved", "With policed CAN: 2 streams on time", "messages of hog.", "What the protocol costs"}, nil},
		{"refused", manyServers(40, "5ms"), second, bad, []string{"not admitted", `class="refusals"`}, []string{`class="bound"`}},
		{"published", pair + "policy: published\n", second, warning, []string{"No bound is claimed", "of its period"}, []string{`class="bound"`}},
		{"dead master", pair + "faults: [{kind: dead, node: master, from: 500ms}]\n", second, bad, []string{"Under the injected faults", "First fault", "still waiting"}, nil},
		{"dead node", pair + "faults: [{kind: dead, node: a, from: 500ms}]\n", second, warning, []string{"1 stream dropped messages"}, nil},
		{"legacy", pair + "legacy: [{id: 0x0C0, size: 8, period: 50ms}]\n", second, good, []string{"0x0C0 · legacy", "Legacy devices"}, nil},
		{"application", pair + pipeline, second, good, []string{"<tr><th>pipe</th><td>1</td>", "has no applications"}, nil},
		{"native", pair, native, good, []string{"On native CAN, every message"}, []string{"With servercan", "Cycle lengths", "protocol costs", `class="bound"`}},
		{"native flood", flooded, native, bad, []string{"On native CAN, 2 streams starved"}, nil},
		{"policed flood", flooded, sim.Options{Duration: time.Second, Native: true, Policed: true}, warning, []string{"On policed CAN, 1 stream had"}, []string{"starved"}},
		{"background", pair + "  - {name: bulk, kind: background, messages: [{id: 0x600}], traffic: {kind: flood}}\n", second, good, []string{"<b>2 of 2</b>", "1 in the background"}, []string{"beyond the reservation", "failures\""}},
		{"one instant", pair, sim.Options{Duration: 1}, good, nil, []string{"Cycle lengths"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			html := render(t, c.yaml, c.options).html
			for _, text := range append(c.has, `id="verdict" class="`+string(c.tone)) {
				assert.True(t, strings.Contains(html, text), "lacks %q", text)
			}
			for _, text := range append(c.hasNone, "ZgotmplZ", "NaN", "Inf%", "http:", "https:", "src=", "href=", "url(") {
				assert.False(t, strings.Contains(html, text), "has %q", text)
			}
		})
	}
}

func TestWhatFailedComesFirst(t *testing.T) {
	html := render(t, pair+"  - {name: stop, period: 100ms, deadline: 100us, messages: [{id: 0x300}]}\n", sim.Options{Duration: time.Second}).html
	assert.Contains(t, html, "<b>stop</b>: of 10 messages, 10 over its deadline of 100 µs")
	assert.Less(t, strings.Index(html, `rowheader"><b>stop`), strings.Index(html, `rowheader"><b>fast`))
}

func TestTheInstantsSpanTheJitter(t *testing.T) {
	r := render(t, `bus: {bitrate: 500k}
servers:
  - {name: loop, kind: sync, period: 5ms, messages: [{id: 0x200}]}
  - {name: other, period: 7ms, burst: 3, messages: [{id: 0x100}], traffic: {kind: burst, count: 3, period: 21300us}}
`, sim.Options{Duration: 2 * time.Second})
	chart := r.instantChart([]run{{scheduledBus, r.result}, {policedBus, r.policed}})
	require.Len(t, chart.Rows, 1)
	steady, spread := chart.Rows[0].Strips[0], chart.Rows[0].Strips[1]
	assert.Equal(t, strip{scheduledBus, "M0 10v-10", "0.000"}, steady)
	assert.Greater(t, strings.Count(spread.Path, "M"), 3)
	assert.Regexp(t, `M(100|99.5) 10v-\d+$`, spread.Path)
	assert.Contains(t, r.html, "Delivery instants")
}

func TestTheWorstStretchHoldsTheWorstResponseAndEveryFrameAroundIt(t *testing.T) {
	var all []sim.Frame
	r := render(t, flooded, sim.Options{Duration: 10 * time.Second, Seed: 3, OnFrame: func(f sim.Frame) { all = append(all, f) }})

	worst := slices.MaxFunc(r.result.Servers, func(a, b sim.Stream) int { return int(a.Covered.Worst*b.Bound - b.Covered.Worst*a.Bound) })
	assert.Equal(t, worst.Covered.Worst, r.worstMessage.End-r.worstMessage.Arrival)
	assert.Contains(t, r.worst.messages, r.worstMessage)
	around := slices.DeleteFunc(all, func(f sim.Frame) bool { return f.End <= r.worst.from || f.Start >= r.worst.to })
	assert.Equal(t, around, r.worst.frames)
	assert.InDelta(t, r.worst.from, r.worst.rivalFrames[nativeBus][0].Start, float64(2*time.Millisecond))

	var cycles uint64
	for _, count := range r.cycleLengths.counts {
		cycles += count
	}
	assert.Equal(t, r.result.Cycles.Count, cycles)
}

func TestALongRunKeepsThePageAndTheRecorderSmall(t *testing.T) {
	r := render(t, manyServers(150, "100ms"), sim.Options{Duration: 30 * time.Second})
	require.Greater(t, r.result.Frames, uint64(100_000))
	assert.Less(t, len(r.html), 400_000)
	assert.Less(t, r.frames.Len()+r.cycles.Len()+r.messages.Len(), 3000)
}

func TestPayloadCodingCostsWhatTheFramesSay(t *testing.T) {
	plain := render(t, strings.ReplaceAll(pair, "}]", ", codec: plain}]"), sim.Options{Duration: time.Second})
	assert.Equal(t, plain.result.BusTime[sim.Data], plain.plain)
	assert.False(t, strings.Contains(plain.html, "Payload coding"))

	coded := render(t, pair, sim.Options{Duration: time.Second})
	assert.Equal(t, coded.result.BusTime[sim.Data], coded.coded)
	assert.InEpsilon(t, coded.native.BusTime[sim.Data], coded.plain, 0.02)
	assert.True(t, strings.Contains(coded.html, "Payload coding"))
}
