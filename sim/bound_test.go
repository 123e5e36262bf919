package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

func TestALongBurstOfLegacyFramesIsNoSilence(t *testing.T) {
	plan := planOf(t, `
bus: {bitrate: 500k}
cycle: {length: 1ms}
servers: [{name: s, period: 10ms, messages: [{id: 0x100, size: 6}]}]
legacy: [{id: 0x010, period: 10ms, burst: 1000, traffic: {kind: burst, offset: 20ms}}]
`)
	require.True(t, plan.Admitted())
	r := run(t, plan, sim.Options{Duration: time.Second})
	assert.Greater(t, r.Servers[0].Response.Worst, 200*plan.Cycle)
	assert.Zero(t, r.OverBound())
	assert.Zero(t, r.Master.MissedEchoes)
	assert.EqualValues(t, 1, r.Master.Claims)
}

// The first application spends its budget ahead of the second and leaves. Until its period is
// over, its share of the CPU belongs to the second.
func TestTheCPUOfAJobThatLeftIsNotGivenAwayEarly(t *testing.T) {
	plan := planOf(t, `
bus: {bitrate: 500k}
cycle: {length: 1ms}
nodes: [{name: n, cpu: 100%}]
servers: [{name: s, node: n, period: 10ms, messages: [{id: 0x100, size: 6}]}]
applications:
  - {name: leaves, period: 1.8s, until: 1.3s, jobs: [{name: j, budget: 900ms, nodes: [n]}]}
  - {name: stays, period: 2s, jobs: [{name: j, budget: 1s, nodes: [n]}]}
  - {name: comes, period: 20ms, from: 1.35s, jobs: [{name: j, budget: 10ms, nodes: [n]}]}
`)
	for seed := range uint64(4) {
		r := run(t, plan, sim.Options{Duration: 4 * time.Second, Seed: seed})
		assert.Zero(t, r.OverBound(), "seed %d: %+v", seed, r.Applications)
		assert.Positive(t, r.Applications[2].Response.Count)
	}
}

func TestTheAdvisedQueueHoldsABurst(t *testing.T) {
	const file = `
bus: {bitrate: 500k}
cycle: {length: 1ms}
servers:
  - {name: s, period: 10ms, budget: 420us, burst: 10, queue: %d, messages: [{id: 0x100, size: 6}], traffic: {kind: hostile}}
`
	queue := 1
	for len(planOf(t, fmt.Sprintf(file, queue)).Warnings()) > 0 {
		queue++
	}
	r := run(t, planOf(t, fmt.Sprintf(file, queue)), sim.Options{Duration: 2 * time.Second})
	assert.Positive(t, r.Servers[0].Delivered)
	assert.Zero(t, r.Servers[0].Dropped, "queue: %d", queue)
}
