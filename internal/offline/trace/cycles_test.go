package trace

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

const mixed = `bus: {bitrate: 500k}
servers:
  - {name: coded, node: a, period: 10ms, messages: [{id: 0x100, size: 8}]}
  - {name: motor, node: a, period: 10ms, messages: [{id: 0x101, codec: plain, replies: [{id: 0x111, within: 200us}]}]}
faults: [{kind: dead, node: motor, from: 30ms, until: 60ms}]
`

type simulated struct {
	plan             *admission.Plan
	lines, delivered []string
	result           *sim.Result
}

func simulate(t *testing.T, yaml string) (s simulated) {
	t.Helper()
	n, err := network.Read("net", strings.NewReader(yaml))
	require.NoError(t, err)
	s.plan = admission.NewPlan(n)
	s.result, err = sim.Run(t.Context(), s.plan, sim.Options{
		Duration:   100 * time.Millisecond,
		OnDelivery: func(d sim.Delivery) { s.delivered = append(s.delivered, d.Wire.String()) },
		OnFrame: func(f sim.Frame) {
			s.lines = append(s.lines, string(canlog.AppendWireLine(nil, time.Hour+f.End, "can0", &f.Wire)))
		},
	})
	require.NoError(t, err)
	return s
}

func list(t *testing.T, plan *admission.Plan, in io.Reader, out *strings.Builder) string {
	t.Helper()
	a, l := audit.New(plan), NewListing(out, plan)
	a.OnFrame = l.Add
	r, err := Run(t.Context(), canlog.NewReader(l.Follow(in), "f"), Options{Auditor: a, DataBitrate: plan.Network.DataBitrate})
	require.NoError(t, err)
	require.NoError(t, l.End(r.Audit))
	for line := range strings.Lines(out.String()) {
		assert.LessOrEqual(t, width(line)-1, listWidth, line)
	}
	return out.String()
}

func (s simulated) list(t *testing.T) string {
	t.Helper()
	return list(t, s.plan, strings.NewReader(strings.Join(s.lines, "")), new(strings.Builder))
}

func TestTheListingAgreesWithTheSimulator(t *testing.T) {
	s := simulate(t, mixed)
	text := s.list(t)
	var messages []string
	for _, m := range regexp.MustCompile(`granted +\w+ +(\w+#\w*)`).FindAllStringSubmatch(text, -1) {
		messages = append(messages, m[1])
	}
	assert.Equal(t, s.delivered, messages)
	assert.InDelta(t, s.result.Cycles.Count, strings.Count(text, "\ncycle "), 1)
	assert.EqualValues(t, s.result.Servers[1].RoundTrip.Count, strings.Count(text, "reply       motor"))
	assert.EqualValues(t, s.result.Master.Servers[1].MissingReplies, strings.Count(text, "NO REPLY    motor\n"))
	assert.Regexp(t, `\ncycles    \d+\n(?s:.*)audit passed with 3 missing replies\n$`, text)
}

func TestTheListingExplainsALostTrigger(t *testing.T) {
	s := simulate(t, mixed)
	reply := 40 + slices.IndexFunc(s.lines[40:], func(line string) bool { return strings.Contains(line, " 111#") })
	for !strings.Contains(s.lines[reply], " 055#") {
		reply--
	}
	s.lines = slices.Delete(s.lines, reply, reply+1)
	assert.Contains(t, s.list(t), "1 trigger skipped or not captured")
}

func TestLongNamesAndPayloadsFitTheListing(t *testing.T) {
	s := simulate(t, `bus: {bitrate: 500k, data_bitrate: 2M}
servers:
  - {name: `+strings.Repeat("long", 20)+`1, node: a, period: 10ms, messages: [{id: 0x18FF0001, extended: true, fd: true, size: 64, codec: plain}]}
  - {name: `+strings.Repeat("馬", 30)+`, node: a, period: 10ms, messages: [{id: 0x100}]}`)
	s.lines = append(s.lines, "(3601.000000) can0 100#FF\n")
	text := s.list(t)
	assert.Contains(t, text, "longlonglongl..longlonglong1")
	assert.Contains(t, text, "FAULT in line")
	for _, message := range s.delivered {
		assert.Contains(t, strings.Join(strings.Fields(text), ""), message)
	}
}

// trickle gives a line for each read, as a pipe does, and calls before first.
type trickle struct {
	lines  []string
	given  int
	before func(given int)
}

func (r *trickle) Read(p []byte) (int, error) {
	r.before(r.given)
	if r.given == len(r.lines) {
		return 0, io.EOF
	}
	r.given++
	return copy(p, r.lines[r.given-1]), nil
}

func TestAFrameIsPrintedBeforeTheNextIsAwaited(t *testing.T) {
	s := simulate(t, mixed)
	var out strings.Builder
	printed := 0
	list(t, s.plan, &trickle{lines: s.lines, before: func(given int) {
		if given > 0 && given < len(s.lines) {
			require.Greater(t, out.Len(), printed, "line %d", given)
		}
		printed = out.Len()
	}}, &out)
}
