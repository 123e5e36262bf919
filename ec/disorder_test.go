package ec_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

func readPlan(t *testing.T, text string) *admission.Plan {
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	p := admission.NewPlan(n)
	require.NoError(t, p.Err())
	return p
}

// ears is an application that notes what it gets, and at which tick.
type ears struct {
	ticks    uint64
	messages []heardMessage
}

type heardMessage struct {
	ticks uint64
	frame wire.Frame
}

func (e *ears) Release(_ time.Duration, m *wire.Frame, _ bool) {
	e.messages = append(e.messages, heardMessage{e.ticks, *m})
}
func (e *ears) Tick(*ec.Tick) { e.ticks++ }

// replay gives a capture to node b, with the frames at one position and the next swapped. They keep
// their timestamps, or else those stay in order.
func replay(p *admission.Plan, capture []sim.Frame, at int, keepTimes bool) (ears, ec.NodeStats) {
	frames := slices.Clone(capture)
	if at >= 0 && keepTimes {
		frames[at], frames[at+1] = frames[at+1], frames[at]
	} else if at >= 0 {
		frames[at].Wire, frames[at+1].Wire = frames[at+1].Wire, frames[at].Wire
	}
	var e ears
	n := ec.NewNode(p, p.Network.NodeIndex("b"), ec.NodeOptions{Ticks: &e}, 0)
	now := time.Duration(0)
	for _, f := range frames {
		if m := n.ReceivedWire(f.End, &f.Wire); m != nil {
			e.messages = append(e.messages, heardMessage{0, *m})
		}
		now = max(now, f.End)
		n.Step(now)
		n.Handed(now)
	}
	return e, n.Stats()
}

func TestSwappedFramesAreSortedOrReported(t *testing.T) {
	p := readPlan(t, `
bus: {bitrate: 500k}
nodes: [{name: a}, {name: b}, {name: c}]
cycle: {length: 8ms}
reservations: 0
servers:
  - {name: sample, node: c, kind: sync, period: 8ms, messages: [{id: 0x100, size: 6}]}
  - {name: long, node: a, period: 3ms, messages: [{id: 0x110, size: 8}]}
  - {name: short, node: a, period: 2ms, messages: [{id: 0x120, size: 1}]}
  - {name: more, node: a, period: 1ms, messages: [{id: 0x130, size: 0}], traffic: {kind: silent}}
  - {name: most, node: a, period: 1ms, messages: [{id: 0x131, size: 0}], traffic: {kind: silent}}
`)
	require.Greater(t, p.TriggerFrames, 1)
	var capture []sim.Frame
	_, err := sim.Run(t.Context(), p, sim.Options{Duration: 200 * time.Millisecond, Seed: 1, OnFrame: func(f sim.Frame) { capture = append(capture, f) }})
	require.NoError(t, err)
	find := func(first, second wire.ID, length uint8) int {
		for at := len(capture) / 2; at+1 < len(capture); at++ {
			if f, next := capture[at].Wire, capture[at+1].Wire; f.ID == first && f.Length == length && next.ID == second && next != f {
				return at
			}
		}
		require.FailNow(t, "no such frames", "%v %v", first, second)
		return 0
	}
	want, _ := replay(p, capture, -1, false)
	trigger := p.Network.Cycle.TriggerID
	for name, at := range map[string]int{
		"the two frames of a message":    find(0x110, 0x110, 8),
		"the frames of two messages":     find(0x110, 0x110, 4),
		"two words of a trigger":         find(trigger, trigger, 8),
		"a sync message and its trigger": find(trigger, 0x100, 8),
	} {
		for _, keepTimes := range []bool{true, false} {
			got, stats := replay(p, capture, at, keepTimes)
			assert.Equal(t, want, got, name)
			assert.Positive(t, stats.Sorted, name)
			assert.Zero(t, stats.Incomplete+stats.Unsorted, name)
			assert.Empty(t, stats.Findings.Totals, name)
		}
	}

	_, stats := replay(p, capture, find(0x120, 0x120, 2), true)
	assert.EqualValues(t, 1, stats.Unsorted, "two messages of one identifier")
	require.Len(t, stats.Findings.Totals, 1)
	assert.Equal(t, ec.OutOfOrder, stats.Findings.Totals[0].Cause)

	word := find(trigger, trigger, 8)
	_, stats = replay(p, slices.Delete(slices.Clone(capture), word, word+1), -1, true)
	require.Len(t, stats.Findings.Totals, 1, "a word that never comes")
	assert.Equal(t, ec.LostFrames, stats.Findings.Totals[0].Cause)
}

func TestDataThatTheMasterReadsAfterSTOPIsNotItsSendersFault(t *testing.T) {
	p := readPlan(t, `
bus: {bitrate: 500k}
servers: [{name: s, node: a, period: 5ms, messages: [{id: 0x100, size: 6}]}]
faults: [{kind: swap, node: master, target: data, every: 100ms}]
`)
	r, err := sim.Run(t.Context(), p, sim.Options{Duration: time.Second, Seed: 1, Monitor: true})
	require.NoError(t, err)
	assert.Zero(t, r.Master.Nodes[0].Late)
	assert.True(t, slices.ContainsFunc(r.Master.Findings.Totals, func(b ec.Breach) bool { return b.Cause == ec.OutOfOrder }))
	for _, b := range r.Master.Findings.Totals {
		assert.Equal(t, ec.MasterHost, b.Host)
	}
}
