package sim_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

func TestAnExpressStreamIsWithinItsBoundAgainAfterAStall(t *testing.T) {
	for _, overflow := range []string{"refuse", "keep_latest"} {
		p := planOf(t, `
bus: {bitrate: 500k}
servers:
  - {name: torque, kind: express, node: a, period: 10ms, overflow: `+overflow+`, messages: [{id: 0x100}]}
  - {name: below, kind: express, node: b, period: 10ms, messages: [{id: 0x110}]}
  - {name: polled, node: b, period: 5ms, messages: [{id: 0x300}]}
faults: [{kind: stall, node: a, from: 1s, until: 1205ms}]`)
		var lastLate time.Duration
		r := run(t, p, sim.Options{Duration: 6 * time.Second, Seed: 1, OnDelivery: func(m sim.Delivery) {
			if m.End-m.Arrival > p.Servers[m.Stream].Bound {
				lastLate = m.End
			}
		}})
		assert.Positive(t, r.Servers[0].OverBound)
		assert.Less(t, lastLate, 1205*ms+16*205*ms)
		assert.Zero(t, r.Servers[1].OverBound+r.Servers[2].OverBound)
		assert.Equal(t, overflow == "keep_latest", r.Servers[0].Dropped > 0)
	}
}

func TestASyncMessageCountsAsDeliveredOnlyIfAReceiverGetsIt(t *testing.T) {
	p := planOf(t, `
bus: {bitrate: 500k}
cycle: {length: 2ms}
nodes: [{name: a, stall: {length: 5ms, interval: 100ms}}, {name: b}]
servers: [{name: s, node: a, kind: sync, period: 20ms, messages: [{id: 0x100, size: 6}]}]`)
	var received uint64
	r := run(t, p, sim.Options{Duration: 4010 * ms, Seed: 1, OnReceiveWire: func(int, time.Duration, wire.Frame) { received++ }})
	s := r.Servers[0]
	require.Positive(t, s.Late)
	assert.Equal(t, []uint64{received, r.Nodes[1].Sync[0].Late}, []uint64{s.Delivered, s.Late})
	assert.Equal(t, p.TickJitter.Total(), s.JitterBound)
	assert.Zero(t, r.OverBound())
}

func TestAJitterBeyondItsBoundIsABrokenBound(t *testing.T) {
	r := run(t, planOf(t, `
bus: {bitrate: 500k}
servers: [{name: s, node: a, kind: sync, period: 2ms, messages: [{id: 0x100, size: 6}]}]
faults: [{kind: stall, node: master, from: 101ms, until: 103500us}]`), sim.Options{Duration: 200 * ms, Seed: 1})
	assert.InDelta(t, 1500*time.Microsecond, r.Servers[0].Jitter, float64(100*time.Microsecond))
	assert.EqualValues(t, 1, r.OverBound())
}

func TestAnExpressNodesClockIsFastByTheWholeDrift(t *testing.T) {
	r := run(t, planOf(t, `
bus: {bitrate: 500k, drift: 1%}
servers: [{name: s, node: a, kind: express, period: 1ms, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}]`), sim.Options{Duration: 10 * time.Second, Seed: 1})
	assert.InDelta(t, 10_000/0.99/0.99, r.Servers[0].Delivered, 2)
}
