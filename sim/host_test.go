package sim_test

import (
	"fmt"
	"sort"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

// servers returns the lines of so many servers of one node, with identifiers from first.
func servers(node string, count, first int, keys string) (lines string) {
	for i := range count {
		lines += fmt.Sprintf("  - {name: %s%d, node: %[1]s, %[3]s, messages: [{id: %[4]d}]}\n", node, i, keys, first+i)
	}
	return lines
}

func TestAGatewayWithAGapKeepsItsBoundsOnlyIfThatIsDeclared(t *testing.T) {
	text := "bus: {bitrate: 500k}\nservers:\n" + servers("gw", 10, 0x100, "period: 5.5ms")
	declared := planOf(t, text+"nodes: [{name: gw, gap: 5us}]")
	require.True(t, declared.Admitted())
	r := run(t, declared, sim.Options{Duration: 2 * time.Second})
	assert.Zero(t, r.OverBound()+r.Master.Nodes[0].Late)

	undeclared := *planOf(t, text)
	undeclared.Network = declared.Network
	assert.Positive(t, run(t, &undeclared, sim.Options{Duration: 2 * time.Second}).OverBound())
}

func TestOnlyCyclesThatGrantASlowNodeWaitForIt(t *testing.T) {
	plan := planOf(t, "bus: {bitrate: 500k}\nnodes: [{name: slow, latency: 3ms}]\nservers:\n"+
		servers("quick", 3, 0x100, "period: 10ms")+servers("slow", 1, 0x200, "period: 100ms"))
	long := 0
	r := run(t, plan, sim.Options{Duration: 2 * time.Second, OnCycle: func(c sim.Cycle) {
		if c.End-c.Start > 3*ms {
			long++
		}
	}})
	assert.Zero(t, r.OverBound()+r.Master.Nodes[1].Late)
	assert.Less(t, long, int(r.Cycles.Count)/20)
}

func TestANodeThatStallsTooLongBreaksOnlyItsOwnBounds(t *testing.T) {
	const file = `
bus: {bitrate: 500k}
reservations: 0
nodes: [{name: bad, stall: {length: 1ms, interval: 300ms}}]
servers:
%s%s  - {name: flood, node: bad, period: 20ms, messages: [{id: 0x060}], traffic: {kind: flood}}
faults: [{kind: stall, node: bad, active: %dms, rest: 300ms}]`
	for _, length := range []int{60, 97, 250} {
		plan := planOf(t, fmt.Sprintf(file, servers("good", 12, 0x200, "period: 10ms, traffic: {kind: hostile}"), servers("bad", 2, 0x100, "period: 10ms"), length))
		require.True(t, plan.Admitted())
		r := run(t, plan, sim.Options{Duration: 5 * time.Second})
		for _, good := range r.Servers[:12] {
			assert.Zero(t, good.OverBound, length)
		}
		assert.Positive(t, r.Servers[12].OverBound, length)
	}
}

func TestAnUndeclaredStallCostsTheOthersTwoRoomsAtMost(t *testing.T) {
	plan := planOf(t, "bus: {bitrate: 500k}\nreservations: 0\nfaults: [{kind: stall, node: bad, active: 13ms, rest: 100ms}]\nservers:\n"+
		servers("good", 12, 0x200, "period: 10ms, traffic: {kind: hostile}")+servers("bad", 2, 0x100, "period: 10ms, traffic: {kind: flood}"))
	for i, good := range run(t, plan, sim.Options{Duration: 5 * time.Second}).Servers[:12] {
		assert.LessOrEqual(t, good.Covered.Worst, plan.Servers[i].Bound+2*plan.Room)
	}
}

func TestJitterAndDriftHideNoBrokenBound(t *testing.T) {
	r := run(t, planOf(t, `
bus: {bitrate: 500k}
servers:
  - {name: exact, node: a, period: 10ms, messages: [{id: 0x120, size: 6}]}
  - {name: jittery, node: a, period: 10ms, messages: [{id: 0x121, size: 6}], traffic: {jitter: 5us}}
  - {name: fast, node: a, period: 10ms, messages: [{id: 0x122, size: 6}], traffic: {period: 9.9ms}}
faults: [{kind: stall, node: master, active: 40ms, rest: 460ms, from: 1s}]`), sim.Options{Duration: 20 * time.Second})
	require.Positive(t, r.Servers[0].OverBound)
	assert.Equal(t, r.Servers[0].OverBound, r.Servers[1].OverBound)
	assert.Greater(t, r.Servers[2].OverBound, r.Servers[0].OverBound/2)
}

func TestDataBeforeTheEchoOfADoubledTriggerUsesItsGrant(t *testing.T) {
	r := run(t, planOf(t, `
bus: {bitrate: 500k, errors: {interval: 2ms}}
nodes: [{name: a, latency: 0us}]
faults: [{kind: double, target: trigger, every: 2ms}]
servers:
  - {name: fast, node: a, period: 2ms, messages: [{id: 0x040, size: 6}]}
`+servers("b", 2, 0x200, "period: 20ms, traffic: {kind: flood}")), sim.Options{Duration: 5 * time.Second})
	assert.Greater(t, r.Strikes, uint64(1000))
	assert.Zero(t, r.OverBound()+r.Master.Nodes[0].Late)
}

func TestABacklogGetsNineTenthsOfTheLargestReservation(t *testing.T) {
	for _, others := range []string{"period: 8ms", "period: 20ms, traffic: {kind: sporadic}", "period: 10ms, traffic: {kind: silent}", "period: 9ms, traffic: {jitter: 3ms}"} {
		for _, cycle := range []string{"length: 1.5ms", "length: 4ms", "length: 4ms, mode: carry", "length: 6ms, mode: fixed"} {
			file := "bus: {bitrate: 1M}\ncycle: {" + cycle + "}\nservers:\n" + servers("n", 12, 0x100, others) +
				"  - {name: bulk, %s, messages: [{id: 0x600, size: 6}], traffic: {kind: flood}}"
			largest := sort.Search(100, func(i int) bool { return !planOf(t, fmt.Sprintf(file, fmt.Sprintf("bandwidth: %d%%", i+1))).Admitted() })
			require.Positive(t, largest, cycle)
			// The reservation's frames, or more if spare room adds to them.
			delivered := func(share string) uint64 {
				r := run(t, planOf(t, fmt.Sprintf(file, share)), sim.Options{Duration: time.Second})
				require.Zero(t, r.OverBound())
				return r.Servers[12].Delivered
			}
			most := delivered(fmt.Sprintf("bandwidth: %d%%", largest))
			percent := uint64(90)
			if strings.Contains(cycle, "fixed") {
				percent = 85 // There the largest reservation fits only with a longer hold-off, and longer bounds, for all.
			}
			for _, share := range []string{"kind: background", "bandwidth: 1%"} {
				assert.Greater(t, 100*delivered(share), percent*most, "%s beside %s, %s", share, others, cycle)
			}
		}
	}
}

func TestMinLengthHalvesAQuietBusWithTheSameBounds(t *testing.T) {
	text := strings.Replace(config(t, "demo"), "traffic: {kind: flood, from: 2s}", "", 1)
	busy, padded := planOf(t, text), planOf(t, text+"cycle: {min_length: 2ms}")
	assert.Equal(t, busy.Servers, padded.Servers)
	before, after := run(t, busy, sim.Options{Duration: 5 * time.Second}), run(t, padded, sim.Options{Duration: 5 * time.Second})
	assert.Less(t, after.Cycles.Count, before.Cycles.Count/2)
	assert.Greater(t, after.Servers[1].Response.Mean(), before.Servers[1].Response.Mean())
	assert.Zero(t, after.OverBound())
}

func TestStallsReachSyncAndExpressServers(t *testing.T) {
	for _, kind := range []string{"sync", "express"} {
		plan := planOf(t, "bus: {bitrate: 500k}\nnodes: [{name: a, stall: {length: 20ms, interval: 200ms}}]\nservers:\n"+
			servers("a", 1, 0x100, "period: 10ms, kind: "+kind))
		require.True(t, plan.Admitted(), kind)
		r := run(t, plan, sim.Options{Duration: 5 * time.Second})
		assert.Greater(t, r.Servers[0].Response.Worst, 20*ms, kind)
		assert.Zero(t, r.OverBound(), kind)
	}
}

func TestALeaseOutlastsADeclaredStall(t *testing.T) {
	r := run(t, planOf(t, `
bus: {bitrate: 125k}
cycle: {length: 4ms}
nodes: [{name: a, cpu: 50%, stall: {length: 4s, interval: 20s}}]
applications: [{name: app, period: 1s, from: 6s, jobs: [{name: j, budget: 1ms, nodes: [a], sends: {id: 0x400, size: 2}}]}]
servers:
`+servers("a", 1, 0x100, "period: 100ms")), sim.Options{Duration: 30 * time.Second})
	assert.Equal(t, uint64(2), r.Stalls)
	assert.Equal(t, uint64(1), r.Applications[0].Joins)
	assert.Zero(t, r.Applications[0].Leaves+r.OverBound())
}
