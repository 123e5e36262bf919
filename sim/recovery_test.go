package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/rig/campaign"
	"github.com/servercan/servercan/sim"
)

// The streams of crowded that keep to their reservations.
const (
	occasional = 0
	atFullRate = 4
)

// crowded has three floods, on a bus at 91 % of its capacity.
func crowded(t *testing.T, fault string) *admission.Plan {
	text := "bus: {bitrate: 500k}\ncycle: {length: 1500us}\nfaults: [{" + fault + "}]\nservers:\n" +
		"  - {name: occasional, period: 10ms, messages: [{id: 0x300, size: 6}], traffic: {kind: periodic, period: 23ms}}\n"
	for i, kind := range []string{"flood", "flood", "flood", "periodic"} {
		text += fmt.Sprintf("  - {name: s%d, period: 2ms, messages: [{id: %d, size: 6}], traffic: {kind: %s}}\n", i, 0x100+i, kind)
	}
	plan := planOf(t, text)
	require.True(t, plan.Admitted())
	return plan
}

// assertWithinBound checks a stream's messages from an instant on, for two seconds.
func assertWithinBound(t *testing.T, plan *admission.Plan, stream int, from time.Duration) *sim.Result {
	var worst time.Duration
	r := run(t, plan, sim.Options{Duration: from + 2*time.Second, OnDelivery: func(d sim.Delivery) {
		if d.Stream == stream && d.Arrival > from {
			worst = max(worst, d.End-d.Arrival)
		}
	}})
	assert.Positive(t, worst)
	assert.LessOrEqual(t, worst, plan.Servers[stream].Bound)
	return r
}

// Lost triggers slow the bus without stopping it. The floods must not be owed all that they missed.
func TestALongFaultLeavesNoDebtForTheOthersToPay(t *testing.T) {
	plan := crowded(t, "kind: lose, target: trigger, every: 3ms, until: 10s")
	r := assertWithinBound(t, plan, occasional, 10*time.Second+campaign.RecoveryCycles*plan.Cycle)
	assert.EqualValues(t, 1, r.Master.Claims)
	assert.Positive(t, r.Master.Slips)
}

func TestFloodsLeaveSpareRoomToWorkOffABacklog(t *testing.T) {
	plan := crowded(t, "kind: dead, node: master, from: 100ms, until: 1s")
	assertWithinBound(t, plan, atFullRate, 3*time.Second)
}
