package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// arm returns one computer with six motors, whose replies have the identifier that reply gives.
func arm(period string, reply func(motor int) int) string {
	text := "bus: {bitrate: 1M}\ncodec: plain\nreservations: 0\nnodes: [{name: pc, profile: rt-linux, master: true}]\nservers:\n"
	for i := range 6 {
		text += fmt.Sprintf("  - {name: m%d, node: pc, kind: sync, period: %s, messages: [{id: %d, replies: [{id: %d, within: 200us}]}]}\n", i, period, 0x101+i, reply(i))
	}
	return text
}

func ownReply(motor int) int { return 0x201 + motor }

func TestSixStockMotorsRunAt333Hertz(t *testing.T) {
	for _, reply := range []func(int) int{ownReply, func(int) int { return 0x200 }} {
		plan, received := admitted(t, arm("3ms", reply)), map[time.Duration]int{}
		r := run(t, plan, sim.Options{Duration: time.Second, Monitor: true, OnReceiveWire: func(_ int, at time.Duration, _ wire.Frame) { received[at]++ }})
		assert.Zero(t, r.OverBound())
		assert.Empty(t, r.Master.Findings.Totals)
		assert.InDelta(t, 6*333, r.Master.Servers[0].Replies*6, 6)
		assert.Greater(t, r.Servers[5].RoundTrip.Worst, plan.Servers[5].Bound*2/3)
		assert.InDelta(t, 333, len(received), 1)
		for at, count := range received {
			require.Equal(t, 6, count, "the replies come together, at %v", at)
		}
	}
}

func TestADeadMotorCostsTheOthersNothingAndIsNamed(t *testing.T) {
	plan, named := admitted(t, arm("3ms", ownReply)+"faults: [{kind: dead, node: m2, from: 500ms}]"), map[string]bool{}
	r := run(t, plan, sim.Options{Duration: time.Second, Monitor: true, OnEvent: func(_ string, _ time.Duration, e ec.Event) {
		if e.Kind == ec.NoReply {
			named[e.Reason] = true
		}
	}})
	assert.Equal(t, map[string]bool{"m2": true}, named)
	assert.InDelta(t, 166, r.Master.Servers[2].MissingReplies, 1)
	assert.Zero(t, r.OverBound()+r.Master.SkippedCycles+r.Master.Servers[3].MissingReplies)
	assert.Empty(t, r.Master.Findings.Totals)
}

func TestASlowDeviceIsMeasuredAndCountedLate(t *testing.T) {
	const text = "bus: {bitrate: 500k}\ncycle: {length: 5ms, mode: fixed}\n" +
		"servers: [{name: s, period: 10ms, messages: [{id: 0x100, codec: plain, replies: [{id: 0x100, within: 1ms}, {id: 0x180, within: 700us}]}]}]"
	r := run(t, admitted(t, text), sim.Options{Duration: time.Second, Monitor: true})
	s := r.Master.Servers[0]
	assert.Zero(t, s.MissingReplies+s.LateReplies+s.Late+s.Ungranted+r.OverBound())
	assert.InDelta(t, time.Millisecond, s.Within, float64(20*time.Microsecond))
	assert.LessOrEqual(t, s.Within, s.WithinAtMost)

	r, err := sim.Simulate(t.Context(), admitted(t, text), planOf(t, strings.Replace(text, "700us", "2500us", 1)).Network, sim.Options{Duration: time.Second, Monitor: true})
	require.NoError(t, err)
	assert.InDelta(t, 100, r.Master.Servers[0].LateReplies, 1)
	assert.LessOrEqual(t, r.Master.Servers[0].MissingReplies, uint64(1))
	assert.Equal(t, []alarm{{ec.LateReply, ec.NoHost}}, alarms(r.Master.Findings))
}

func TestTheOnlyMastersNodeSendsNothingLate(t *testing.T) {
	const text = `
bus: {bitrate: 500k}
nodes: [{name: pc, latency: 500us, stall: {length: 20ms, interval: 200ms}, master: true}]
servers: [{name: s, node: pc, period: 10ms, messages: [{id: 0x100}], traffic: {kind: hostile}}]
`
	plan := admitted(t, text)
	r := run(t, plan, sim.Options{Duration: 5 * time.Second, Monitor: true})
	assert.Greater(t, r.Stalls, uint64(20))
	assert.Zero(t, r.Master.Nodes[0].Late+r.OverBound())
	apart := planOf(t, strings.Replace(text, ", master: true}]", "}]\nmaster: {latency: 500us, stall: {length: 20ms, interval: 200ms}}", 1))
	assert.Less(t, plan.Servers[0].Bound+20*time.Millisecond, apart.Servers[0].Bound)
}

func TestASecondNodeStandsBy(t *testing.T) {
	text := strings.Replace(arm("4ms", ownReply), "master: true}", "master: true}, {name: spare, profile: rt-linux, latency: 100us, master: true}", 1)
	plan := admitted(t, text+"  - {name: beat, node: spare, kind: sync, period: 4ms, messages: [{id: 0x120}]}\nfaults: [{kind: dead, node: pc, from: 300ms}]")
	r := run(t, plan, sim.Options{Duration: time.Second})
	assert.EqualValues(t, 1, r.Takeovers)
	assert.InDelta(t, 250, r.Servers[6].Delivered, 5)
	assert.Zero(t, r.Master.Servers[0].MissingReplies+r.Master.Servers[0].LateReplies, "it had counted them as a standby too")
}

func TestABusWithNoMasterCarriesOnlyItsMessages(t *testing.T) {
	const text = "bus: {bitrate: 500k}\nservers: [{name: s, period: 10ms, deadline: 1ms, messages: [{id: 0x100}]}]\n"
	assert.True(t, planOf(t, text).FitsWithoutMaster())
	assert.False(t, planOf(t, strings.Replace(text, "1ms", "300us", 1)).FitsWithoutMaster())
	r := run(t, admitted(t, strings.Replace(text, "period", "kind: express, period", 1)+"master: none"), sim.Options{Duration: time.Second})
	assert.EqualValues(t, []uint64{100, 200, 0}, []uint64{r.Servers[0].Delivered, r.Frames, r.OverBound()})
}

func TestThePolicedBaselineBoundsTheRoundTrip(t *testing.T) {
	plan := admitted(t, arm("3ms", ownReply))
	r := run(t, plan, sim.Options{Duration: time.Second, Policed: true})
	for i, bound := range plan.PolicedBounds() {
		assert.Positive(t, r.Servers[i].RoundTrip.Count)
		assert.GreaterOrEqual(t, bound, r.Servers[i].RoundTrip.Worst)
	}
}
