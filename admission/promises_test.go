package admission_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/scheduler"
)

// These tests hold what a plan hands to the master, and what it refuses, to its bounds. The figures
// are those of terms_test.go.

func scheduleOf(l *admission.Ledger) map[int]scheduler.Server { return maps.Collect(l.Schedule()) }

func TestOnlyAServerWithABandwidthGetsRefunds(t *testing.T) {
	refund := func(keys string) time.Duration {
		p := planOf(t, "bus: {bitrate: 500k}\nservers: [{name: s, "+keys+", deadline: 5ms, messages: [{id: 0x101, size: 6}]}]")
		return scheduleOf(admission.NewLedger(p))[0].Rule.Refund(112 * us)
	}
	assert.Zero(t, refund("period: 22400us"))
	assertMicros(t, 11200, refund("bandwidth: 1%"))
}

func TestTheSchedulerLearnsWhichNodeIsSlow(t *testing.T) {
	p := proved(t, "", fourSlots+"nodes: [{name: a}, {name: b, guard: 1ms}]", "period: 10ms",
		"{name: slow, node: b, period: 1s, messages: [{id: 0x210, size: 6}]}")
	schedule := scheduleOf(admission.NewLedger(p))
	assert.Equal(t, []time.Duration{0, 800 * us}, []time.Duration{schedule[0].ExtraGuard, schedule[1].ExtraGuard})
}

// With no stall traffic, a message is through at most E - S after the start of its cycle.
func TestNoGrantOfACrowdedBusIsMoreOverdueThanTheMasterAllows(t *testing.T) {
	p := planOf(t, many("reservations: 0\n"+fourSlots+"nodes: [{name: n0, stall: {length: 5ms, interval: 10s}}]", 22, "10ms"))
	require.NoError(t, p.Err())
	lateness := p.Servers[1].Bound - 10*ms - p.Arrears.Most
	require.Greater(t, lateness, 2*p.Cycle+2*p.Room, "the bus must be crowded")
	for _, server := range scheduleOf(admission.NewLedger(p)) {
		assert.GreaterOrEqual(t, server.Lateness, lateness+214*us-(1518-98)*us)
	}
}

func TestADeadlineIsMetOnANodeThatStalls(t *testing.T) {
	p := proved(t, "", fourSlots+"nodes: [{name: a, stall: {length: 20ms, interval: 1s}}]", "period: 100ms, deadline: 50ms")
	assert.InDelta(t, 45*ms, p.Servers[0].Bound, float64(5*ms), "it is polled no more often than it must be")
}

func TestALeaseOnANodeThatStallsPaysForTheStall(t *testing.T) {
	bound := func(host string) time.Duration {
		p, app := planOf(t, many("cycle: {length: 3ms}\nnodes: [{name: idle"+host+"}]", 3, "50ms")), stream(0x400, 20*ms)
		app.Jobs[0].Nodes = []int{3} // It comes after the servers' nodes.
		lease, err := admission.NewLedger(p).Admit(app)
		require.NoError(t, err)
		return lease.Bound
	}
	assert.Greater(t, bound(", stall: {length: 20ms, interval: 1s}"), bound("")+20*ms+20*ms)
}

func TestAStandbyKeepsALeaseToTheSamePromise(t *testing.T) {
	p := planOf(t, many("cycle: {length: 3ms}", 3, "10ms"))
	leader, standby := admission.NewLedger(p), admission.NewLedger(p)
	lease, err := leader.Admit(stream(0x400, 20*ms))
	require.NoError(t, err)
	require.NoError(t, standby.Restore(lease))
	for _, l := range []*admission.Ledger{leader, standby} {
		assert.Equal(t, 2*p.Cycle, scheduleOf(l)[lease.Places[0]].Lateness)
	}
}

func TestRequestsNeedPlacesAndBounds(t *testing.T) {
	for head, takes := range map[string]bool{"": true, "reservations: 1": true, "reservations: 0": false, "policy: published": false} {
		p := planOf(t, many(head, 3, "10ms"))
		assert.Equal(t, takes, p.TakesRequests(), head)
		assert.Equal(t, []bool{false, takes, false}, []bool{p.Polls(-1), p.Polls(0), p.Polls(3)}, head)
	}
}

func TestCapacityIsWhatOutsideTrafficAndOverheadLeave(t *testing.T) {
	const urgent = 100.0 / 5000
	p := proved(t, "errors: {interval: 10ms}", fourSlots, "period: 10ms", express("x", 0x11, "period: 5ms"))
	assert.InDelta(t, 224.0/10000+urgent, p.Utilization, 1e-6)
	assert.InDelta(t, urgent+(1-100/peak-errorCost/10000)*896/1518, p.Capacity, 1e-5)

	p = proved(t, "errors: {interval: 10ms}", fourSlots, "kind: background")
	assert.InDelta(t, (1-errorCost/10000)*896/1518, p.Capacity, 1e-5)
}

func TestACycleOfOneGrantHasBounds(t *testing.T) {
	p := planOf(t, "bus: {bitrate: 500k}\nreservations: 0\ncycle: {length: 722us}\nservers: [{name: s, period: 10ms, messages: [{id: 0x11, size: 0, codec: plain}]}]")
	require.Equal(t, 1, p.MaxGrants)
	assertMicros(t, 622.0/722*10000+2*722-98-214, p.Servers[0].Bound)
}

// The polled bounds count on such a frame's waiting no longer than its deadline.
func TestAnExpressServerWithAGapThatMissesItsDeadlineVoidsAllBounds(t *testing.T) {
	for deadline, holds := range map[string]bool{"2ms": true, "500us": false} {
		p := planOf(t, many("cycle: {length: 3ms}\nnodes: [{name: b, gap: 50us}]", 1, "10ms")+"  - "+express("x", 0x11, "period: 100ms, deadline: "+deadline))
		assert.Equal(t, holds, p.HasBounds(), deadline)
		assert.Equal(t, holds, p.Servers[0].Bound > 0, deadline)
	}
}

// A frame that has waited for its guard and a deadline of 9.5 ms has the next one 0.3 ms behind it.
func TestARivalWithAGapHasItsDeadlineAsJitter(t *testing.T) {
	for deadline, rivals := range map[string]float64{"8ms": 1, "9500us": 2} {
		p := proved(t, "", "cycle: {length: 1988us}\nnodes: [{name: a}, {name: b, gap: 50us}]\nlegacy: [{id: 0x21, size: 8, period: 1s}]",
			"period: 10ms", express("x", 0x11, "period: 10ms, deadline: "+deadline))
		assertMicros(t, 320+rivals*150+264, p.Legacy[0].Bound)
	}
}

func TestWhatLeasesCanPutAheadOfAFrame(t *testing.T) {
	plan := func(id int, keys string) *admission.Plan {
		return planOf(t, many(fmt.Sprintf("reservations: 1\n%slegacy: [{id: %d, size: 8, period: 1s%s}]", fourSlots, id, keys), 1, "10ms"))
	}
	assertMicros(t, 224+896, plan(0x61, "").Legacy[0].Scheduled)
	assertMicros(t, 224+224, plan(0x61, ", deadline: 5ms").Legacy[0].Scheduled) // The master's own word follows its trigger.
	assert.Error(t, plan(0x61, ", deadline: 5ms").Validate(stream(0x60, time.Second)))
	assert.NoError(t, plan(0x61, "").Validate(stream(0x60, time.Second)))
	assert.NoError(t, plan(0x201, ", deadline: 5ms").Validate(stream(0x60, time.Second)), "a server of the file beats it already")
}

func TestTheMastersGapComesOnlyBetweenTriggerFrames(t *testing.T) {
	p := proved(t, "", "cycle: {length: 2ms}\nmaster: {latency: 40us, gap: 30us}", "kind: sync, period: 4ms")
	assert.Equal(t, 40*us, p.TickJitter.Master)
}

// After a reload the master has words to say, even on a bus with no reservations.
func TestAReloadPutsAWordBehindTheTrigger(t *testing.T) {
	const head = "reservations: 0\n" + fourSlots + "legacy: [{id: 0x61, size: 8, period: 1s}]"
	running := planOf(t, many(head, 1, "10ms"))
	next, err := planOf(t, many(head, 2, "10ms")).Succeed(running, 0)
	require.NoError(t, err)
	assertMicros(t, 224, running.Legacy[0].Scheduled)
	assertMicros(t, 224+224, next.Legacy[0].Scheduled)
}

// Twenty servers are due just before it, unless its relative deadline puts it ahead of them all.
func TestADeadlineIsMetAheadOfACrowd(t *testing.T) {
	p := planOf(t, many("reservations: 0\n"+fourSlots, 20, "10ms")+"  - {name: own, node: n0, period: 100ms, deadline: 12ms, messages: [{id: 0x210, size: 6}]}")
	assert.NoError(t, p.Err())
}

// The cycle is chosen for the express server's deadline, and a legacy message with no bound has no say.
func TestTheDefaultCycleMeetsAnExpressDeadline(t *testing.T) {
	servers := func(head, deadline string) *admission.Plan {
		return planOf(t, many(head, 12, "50ms")+"  - "+express("x", 0x201, "period: 100ms"+deadline))
	}
	require.Greater(t, servers("", "").Servers[12].Bound, 1500*us)
	assert.NoError(t, servers("", ", deadline: 1500us").Err())
	assert.NoError(t, servers("legacy: [{id: 0x7F0, period: 1s}]", ", deadline: 1500us").Err())
}

func TestStandingGrantsTakePlacesInTheTrigger(t *testing.T) {
	p := planOf(t, many("cycle: {length: 20ms}", 2, "20ms, kind: sync"))
	assert.Equal(t, trigger.Capacity(p.TriggerFrames, 1)-2, p.MaxGrants)
}

func TestACycleNeedsRoomForAMessageAndForARequest(t *testing.T) {
	// W holds an error, which leaves 1600 - 1092 - 382 for a slot of 276.
	cramped := many("cycle: {length: 1600us}\nnodes: [{name: n0, gap: 50us}]", 1, "100ms")
	assert.False(t, planOf(t, strings.Replace(cramped, "500k", "500k, errors: {interval: 1s}", 1)).HasBounds())

	p := planOf(t, "bus: {bitrate: 500k}\ncycle: {length: 722us}\nservers: [{name: s, period: 10ms, messages: [{id: 0x11, size: 0, codec: plain}]}]")
	assert.True(t, p.HasBounds())
	assert.False(t, p.TakesRequests())
}

// Frame 0x11 can stand behind 0x201 for ever, and then any number of it can come at once.
func TestAFrameBehindOneWithNoBoundHasNone(t *testing.T) {
	p := planOf(t, many(fourSlots+"legacy: [{id: 0x21, size: 8, period: 1s}, {id: 0x150, size: 8, period: 250us}]", 1, "10ms")+
		"  - "+express("x", 0x11, "period: 1s")+"\n  - "+express("y", 0x201, "period: 1s"))
	require.Zero(t, p.Servers[1].Bound)
	assert.Zero(t, p.Legacy[0].Bound)
}
