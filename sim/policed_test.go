package sim_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

func TestPolicingHoldsAFloodToItsReservation(t *testing.T) {
	plan := planOf(t, `bus: {bitrate: 500k}
servers:
  - {name: hog, period: 10ms, burst: 3, max_age: 50ms, messages: [{id: 0x10}], traffic: {kind: flood}}
  - {name: meek, period: 5ms, messages: [{id: 0x20}]}
  - {name: bulk, kind: background, messages: [{id: 0x30}], traffic: {kind: flood}}
`)
	r := run(t, plan, sim.Options{Duration: time.Second, Policed: true})
	assert.EqualValues(t, 3+99, r.Servers[0].Delivered)
	assert.Positive(t, r.Servers[0].Expired)
	assert.EqualValues(t, 200, r.Servers[1].Delivered)
	assert.Less(t, r.Servers[1].Response.Worst, 2*ms)
	assert.Greater(t, r.BusTime[sim.Data], 990*ms, "the background server takes all that is left")
	assert.Zero(t, r.BusTime[sim.Trigger])
}

func TestAFIFOControllerHoldsAFrameBehindAWorseOne(t *testing.T) {
	worst := func(controller string) time.Duration {
		return run(t, planOf(t, `bus: {bitrate: 500k}
nodes: [{name: a, controller: `+controller+`}]
servers:
  - {name: slow, node: a, period: 50ms, messages: [{id: 0x700}], traffic: {offset: 100us}}
  - {name: urgent, node: a, period: 50ms, messages: [{id: 0x10}], traffic: {offset: 200us}}
  - {name: crowd, period: 2500us, burst: 20, messages: [{id: 0x100}], traffic: {kind: burst, count: 20, period: 50ms, offset: 0ms}}
`), sim.Options{Duration: time.Second, Policed: true}).Servers[1].Response.Worst
	}
	assert.Greater(t, worst("fifo"), 4*ms)
	assert.Less(t, worst("priority"), ms)
}

func TestPolicedRunsKeepThePolicedBounds(t *testing.T) {
	random, bounded, nearest := rand.New(rand.NewPCG(3, 4)), 0, 0.0
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	for seed := range uint64(60) {
		text := "bus: {bitrate: 500k, drift: 1%}\nmaster: {profile: mcu}\nlegacy: [{id: 0x1F0, period: 7ms}]\nnodes:\n"
		for node := range 4 {
			text += fmt.Sprintf("  - {name: n%d, controller: %s, %s}\n", node, pick("fifo", "priority"),
				pick("profile: mcu", "latency: 300us", "gap: 80us", "stall: {length: 3ms, interval: 50ms}"))
		}
		text += "servers:\n"
		for i, id := range random.Perm(10) {
			text += fmt.Sprintf("  - {name: s%d, node: n%d, period: %dms, %s, messages: [{id: %d, size: %d}], traffic: {kind: %s}}\n", i, random.IntN(4),
				3+random.IntN(20), pick("kind: tbs", "burst: 3", "jitter: 2ms", "budget: 1ms"), 0x100+0x20*id, random.IntN(9), pick("periodic", "sporadic", "flood"))
		}
		plan := planOf(t, text)
		r, bounds := run(t, plan, sim.Options{Duration: time.Second, Seed: seed, Policed: true, VaryHosts: seed%2 == 0}), plan.PolicedBounds()
		for i, s := range append(r.Servers, r.Legacy...) {
			if worst := max(s.Covered.Worst, s.CoveredWaiting); bounds[i] > 0 {
				require.LessOrEqual(t, worst, bounds[i], "stream %d with seed %d of\n%s", i, seed, text)
				bounded, nearest = bounded+1, max(nearest, float64(worst)/float64(bounds[i]))
			}
		}
	}
	assert.Greater(t, bounded, 300)
	assert.Greater(t, nearest, 0.8)
}
