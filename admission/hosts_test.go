package admission_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const us = time.Microsecond

// At 500 kbit/s the trigger takes 224 µs, STOP 98 µs, and the longest frame 320 µs.

func TestGuardAndTurnaroundFollowTheHosts(t *testing.T) {
	n := planOf(t, many("master: {profile: rt-linux}\nnodes: [{name: n0, profile: mcu}, {name: n1, profile: usb}]", 3, "50ms")).Network
	assert.Equal(t, []time.Duration{100 * us, ms, 200 * us}, []time.Duration{n.Guard(0), n.Guard(1), n.Guard(2)})
	assert.Equal(t, 600*us, n.Cycle.Turnaround)
	assert.Equal(t, ms, n.Cycle.Guard)

	slow := planOf(t, many("master: {latency: 1ms}\ncycle: {turnaround: 1ms}", 3, "50ms"))
	assert.ErrorContains(t, slow.Err(), "twice in a cycle")
	assert.False(t, slow.HasBounds())
}

func TestHostsAreNoPartOfTheDigest(t *testing.T) {
	hosts := strings.Replace(many("master: {profile: usb}\nnodes: [{name: n1, profile: spi}]", 3, "50ms"), "500k", "500k, drift: 1%", 1)
	assert.Equal(t, planOf(t, many("", 3, "50ms")).Digest(), planOf(t, hosts).Digest())
	assert.Equal(t, 49500*us, planOf(t, hosts).Servers[0].Interval)
}

func TestAGapCostsEachFrameAndOneWait(t *testing.T) {
	ideal := planOf(t, many("cycle: {length: 3ms}", 3, "10ms"))
	p := planOf(t, many("cycle: {length: 3ms}\nnodes: [{name: n1, gap: 50us}]", 3, "10ms"))
	assert.Equal(t, ideal.Servers[0].Slot, p.Servers[0].Slot)
	assert.Equal(t, ideal.Servers[1].Slot+50*us, p.Servers[1].Slot)
	assert.Equal(t, (50+320+100)*us, p.GapWait)
	assert.Equal(t, ideal.Room-p.GapWait, p.Room)
}

func TestOneSlowNodeCostsOnlyItsOwnGrants(t *testing.T) {
	text := many("nodes: [{name: slow, latency: 3ms}]", 25, "10ms") + "  - {name: s, node: slow, period: 1s, messages: [{id: 0x400}]}\n"
	p := planOf(t, text)
	require.True(t, p.Admitted())
	everyCycle := planOf(t, text+"cycle: {guard: 3ms, turnaround: 100us}")
	assert.Less(t, p.Servers[0].Bound+5*ms, everyCycle.Servers[0].Bound)
	_, nodes := p.HostCosts()
	assert.Equal(t, 2800*us, nodes[3].Own)
}

func TestAStallIsMadeUpOrRefused(t *testing.T) {
	stalling := func(interval string) *admission.Plan {
		return planOf(t, many("cycle: {length: 3ms}\nnodes: [{name: n1, stall: {length: 20ms, interval: "+interval+"}}]", 3, "10ms"))
	}
	p := stalling("1s")
	assert.Greater(t, p.Servers[1].Bound, p.Servers[0].Bound+20*ms)
	assert.InDelta(t, 16*ms+p.Arrears.Most, p.Servers[0].Bound, float64(100*us), "the others meet its late frames")
	assert.ErrorContains(t, stalling("25ms").Err(), "node n1 stalls for 20ms in each 25ms, too often")
}

func TestItDoesNotMatterHowManyNodesStall(t *testing.T) {
	bound := func(nodes int) time.Duration {
		text := "bus: {bitrate: 500k}\nreservations: 0\ncycle: {length: 12ms}\nnodes:\n"
		for i := range nodes {
			text += fmt.Sprintf("  - {name: n%d, profile: usb}\n", i)
		}
		text += "servers:\n"
		for i := range 16 {
			text += fmt.Sprintf("  - {name: s%d, node: n%d, period: 100ms, messages: [{id: %d, size: 6}]}\n", i, i%nodes, 0x101+i)
		}
		return planOf(t, text).Servers[0].Bound
	}
	assert.InDelta(t, bound(2), bound(16), float64(100*us))
}

func TestAShortDeadlineCostsPollsAndNoShare(t *testing.T) {
	p := planOf(t, many("", 1, "100ms, deadline: 3ms"))
	require.True(t, p.Admitted())
	assert.LessOrEqual(t, p.Servers[0].Bound, 3*ms)
	assert.Equal(t, 100*ms, p.Servers[0].Interval)
	assert.Less(t, p.Servers[0].Holdoff, 2*ms)
}

// One server: its hold-off, a clear cycle, and its own up to STOP, less the trigger that found it empty.
func TestWithNoReservationsTheBoundIsWhatIsProved(t *testing.T) {
	p := planOf(t, many("reservations: 0\ncycle: {length: 3ms}", 1, "100ms"))
	assert.Equal(t, p.Servers[0].Holdoff+6*ms-98*us-214*us, p.Servers[0].Bound)
	assert.Less(t, p.Servers[0].Bound, 30*ms)
}

func TestALeaseIsPolledToMeetItsDeadline(t *testing.T) {
	p := planOf(t, many("cycle: {length: 2ms}", 3, "10ms"))
	app := stream(0x400, 100*ms)
	app.Deadline = 8 * ms
	lease, err := admission.NewLedger(p).Admit(app)
	require.NoError(t, err)
	assert.Equal(t, 8*ms, lease.Bound)

	lease.Lateness = 0 // As a standby hears it.
	standby := admission.NewLedger(p)
	require.NoError(t, standby.Restore(lease))
	for place, server := range standby.Schedule() {
		if place == lease.Places[0] {
			assert.Less(t, server.Rule.Delay(1), 5*ms)
		}
	}
}

func TestAnExpressBoundDependsOnTheController(t *testing.T) {
	const file = `
bus: {bitrate: 500k}
cycle: {length: 3ms}
nodes: [{name: a, controller: %s}]
servers:
  - {name: stop, node: a, kind: express, period: 100ms, messages: [{id: 0x010, size: 0, codec: plain}]}
  - {name: slow, node: a, period: 100ms, messages: [{id: 0x300}]}`
	priority, fifo := planOf(t, fmt.Sprintf(file, "priority")), planOf(t, fmt.Sprintf(file, "fifo"))
	own := priority.Servers[0].Slot
	assert.Equal(t, 200*us+320*us+own, priority.Servers[0].Bound, "the guard, one frame that has begun, and its own")
	assert.Equal(t, priority.Servers[0].Bound+224*us+fifo.Room, fifo.Servers[0].Bound, "and a trigger with its cycle")

	lease := func(id wire.ID) network.Application {
		return admission.Reservation(0, network.Stream{Message: network.Message{ID: id, Codec: codec.ZS}, Period: time.Second}, 1, 0)
	}
	assert.NoError(t, priority.Validate(lease(0x011)))
	assert.ErrorContains(t, priority.Validate(lease(0x00F)), "would get ahead of 0x010")
	assert.ErrorContains(t, fifo.Validate(lease(0x400)), "makes no requests")
	assert.False(t, fifo.Polls(0))
}

func TestALegacyDeadlineKeepsLeasesOutOfItsWay(t *testing.T) {
	free := planOf(t, many("legacy: [{id: 0x10, period: 1s}]", 3, "10ms"))
	urgent := planOf(t, many("legacy: [{id: 0x10, period: 1s, deadline: 1ms}]", 3, "10ms"))
	require.True(t, urgent.Admitted())
	assert.Equal(t, free.Legacy[0].Bound-free.Room, urgent.Legacy[0].Bound)
	assert.Error(t, urgent.Validate(stream(0x00F, time.Second)))
	assert.ErrorContains(t, planOf(t, many("legacy: [{id: 0x10, period: 1s, deadline: 100us}]", 3, "10ms")).Err(), "legacy message 0x010")
}

func TestSyncServersAreSpreadAroundAGivenPhase(t *testing.T) {
	p := planOf(t, `
bus: {bitrate: 1M}
servers:
  - {name: a, kind: sync, period: 4ms, messages: [{id: 0x100}]}
  - {name: b, kind: sync, period: 4ms, phase: 0ms, messages: [{id: 0x101}]}
  - {name: c, kind: sync, period: 2ms, messages: [{id: 0x102}]}`)
	require.True(t, p.Admitted())
	assert.Equal(t, 2*ms, p.Cycle)
	assert.Equal(t, []int{1, 0, 0}, []int{p.Standing[0].Phase, p.Standing[1].Phase, p.Standing[2].Phase})
	assert.Equal(t, admission.TickJitter{Master: 100 * us}, p.TickJitter)
}

func TestNoNetworkIsRefusedThatSomeCycleAdmits(t *testing.T) {
	refused := 0
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 1))
		text := "bus: {bitrate: 500k}\nservers:\n"
		for i := range 3 + r.IntN(8) {
			deadline := []string{"", fmt.Sprintf(", deadline: %dus", 3000+r.IntN(6000))}[r.IntN(2)]
			text += fmt.Sprintf("  - {name: s%d, period: %dus%s, messages: [{id: %d, size: %d}]}\n", i, 1000+r.IntN(6000), deadline, 0x100+i, r.IntN(9))
		}
		p := planOf(t, text)
		if p.Admitted() {
			continue
		}
		refused++
		for length := 1100 * us; length < 30*ms; length += length / 40 {
			n := *p.Network
			n.Cycle.Length = length
			require.False(t, admission.NewPlan(&n).Admitted(), "%v admits\n%s", length, text)
		}
	}
	assert.Greater(t, refused, 3)
}

func TestNoBoundCountsOnASingleStallWhereTwoCanMeet(t *testing.T) {
	for keys, stall := range map[string]string{
		"100ms, kind: express": "{length: 20ms, interval: 20.1ms}",
		"100ms, kind: sync":    "{length: 12ms, interval: 100ms}",
	} {
		p := planOf(t, many("reservations: 0\nnodes: [{name: n0, stall: "+stall+"}]", 1, keys))
		assert.Zero(t, p.Servers[0].Bound, keys)
		assert.ErrorContains(t, p.Err(), "may stall again", keys)
	}
}
