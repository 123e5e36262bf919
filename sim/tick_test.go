package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// phased has sync servers of 1, 2, 3 and 10 cycles of 3 ms, and a flood beside them.
const phased = `
bus: {bitrate: 1M}
servers:
  - {name: one, node: a, kind: sync, period: 3ms, messages: [{id: 0x100, size: 4}]}
  - {name: two, node: b, kind: sync, period: 6ms, phase: 1, messages: [{id: 0x101, size: 4}]}
  - {name: three, node: b, kind: sync, period: 9ms, phase: 2, messages: [{id: 0x102, size: 8}]}
  - {name: ten, node: c, kind: sync, period: 30ms, phase: 7, messages: [{id: 0x103, size: 4}]}
  - {name: flood, node: c, kind: background, messages: [{id: 0x600}], traffic: {kind: flood}}
`

func admitted(t *testing.T, text string) *admission.Plan {
	t.Helper()
	plan := planOf(t, text)
	require.NoError(t, plan.Err())
	return plan
}

// strays returns, for each of the first servers, how far the instants at which its messages were
// given lie from the strict period that its first began, and the last of those instants.
func strays(t *testing.T, plan *admission.Plan, count int, options sim.Options) (worst, last []time.Duration, r *sim.Result) {
	t.Helper()
	first := make([]time.Duration, count)
	worst, last = make([]time.Duration, count), make([]time.Duration, count)
	options.OnOffer = func(d sim.Delivery) {
		if i := d.Stream; i < count {
			if first[i] == 0 {
				first[i] = d.Arrival
			}
			period := plan.Network.Servers[i].Period
			worst[i], last[i] = max(worst[i], ((d.Arrival-first[i]+period/2)%period-period/2).Abs()), d.Arrival
		}
	}
	r = run(t, plan, options)
	return worst, last, r
}

func TestPhasesOutliveATakeover(t *testing.T) {
	for name, story := range map[string]struct {
		faults    string
		takeovers uint64
	}{
		"the master dies":         {"{kind: dead, node: master, from: %dus}", 1},
		"the standby starts late": {"{kind: dead, node: standby, until: 101ms}, {kind: dead, node: master, from: %dus}", 1},
		"the standby was held up": {"{kind: stall, node: standby, from: 20ms, until: 130ms}, {kind: dead, node: master, from: %dus}", 1},
		"the standby was cut off": {"{kind: bus_off, node: standby, from: 20ms, until: 69ms}, {kind: dead, node: master, from: %dus}", 1},
		"there and back":          {"{kind: dead, node: master, from: %dus, until: 330ms}, {kind: dead, node: standby, from: 400ms}", 2},
		"the master was held up":  {"{kind: stall, node: master, from: %dus, until: 330ms}, {kind: dead, node: standby, from: 400ms}", 2},
	} {
		t.Run(name, func(t *testing.T) {
			// The step meets each part of a cycle, and each cycle of the pattern.
			for at := 200 * ms; at < 290*ms; at += 2900 * time.Microsecond {
				plan := admitted(t, phased+"standby: true\nfaults: ["+fmt.Sprintf(story.faults, at.Microseconds())+"]")
				worst, last, r := strays(t, plan, 4, sim.Options{Duration: 500 * ms, Seed: 1})
				require.Equal(t, story.takeovers, r.Takeovers, "at %s", at)
				for i := range worst {
					require.Greater(t, last[i], 460*ms, "at %s, server %d goes on", at, i)
					require.Zero(t, worst[i], "at %s, server %d", at, i)
				}
			}
		})
	}
}

func TestAMasterThatWasHeldUpSkipsCyclesAndKeepsThePhases(t *testing.T) {
	for length := ms; length < 110*ms; length += 1300 * time.Microsecond {
		plan := admitted(t, phased+fmt.Sprintf("faults: [{kind: stall, node: master, from: 100ms, until: %dus}]", (100*ms+length).Microseconds()))
		offers := make([][]time.Duration, 4)
		r := run(t, plan, sim.Options{Duration: 300 * ms, OnOffer: func(d sim.Delivery) {
			if d.Stream < len(offers) {
				offers[d.Stream] = append(offers[d.Stream], d.Arrival)
			}
		}})
		for i, at := range offers {
			require.Zero(t, (at[len(at)-1]-at[0])%plan.Network.Servers[i].Period, "held up for %s, server %d", length, i)
		}
		require.EqualValues(t, 100, len(offers[0])+int(r.Master.SkippedCycles), "held up for %s: each cycle ran or was counted", length)
	}
}

func TestAZSNetworkHasNoJitterBesideAFlood(t *testing.T) {
	for _, payload := range []string{"random", "zeros", "ones", "alternating", "counter"} {
		for _, latency := range []string{"0us", "37us", "100us", "199us", "200us"} {
			plan := admitted(t, fmt.Sprintf(`
bus: {bitrate: 500k}
cycle: {guard: 200us, turnaround: 0us} # a master that takes a varying time has that as jitter
nodes: [{name: a, latency: %[2]s}, {name: b, latency: %[2]s}, {name: c}]
servers:
  - {name: torque, node: a, kind: sync, period: 4ms, messages: [{id: 0x100, size: 8}], traffic: {payload: %[1]s}}
  - {name: angle, node: b, kind: sync, period: 8ms, messages: [{id: 0x200, size: 5}], traffic: {payload: %[1]s, jitter: %[2]s}}
  - {name: flood, node: c, bandwidth: 10%%, messages: [{id: 0x010, size: 6}], traffic: {kind: flood, payload: %[1]s}}
  - {name: update, node: a, kind: background, messages: [{id: 0x600}], traffic: {kind: flood}}
`, payload, latency))
			assert.Zero(t, plan.TickJitter.Total())
			for _, vary := range []bool{false, true} {
				var received [2][]time.Duration // by node c, from its real state machine
				r := run(t, plan, sim.Options{Duration: 400 * ms, Seed: 3, VaryHosts: vary, OnReceive: func(node int, at time.Duration, f can.Frame) {
					if i := int(f.ID>>8) - 1; plan.Network.Nodes[node].Name == "c" && (i == 0 || i == 1) {
						received[i] = append(received[i], at)
					}
				}})
				assert.Zero(t, r.OverBound())
				assert.Greater(t, r.Servers[2].Delivered+r.Servers[3].Delivered, uint64(400), "the floods fill the cycles")
				for i, want := range []uint64{100, 50} {
					s := r.Servers[i]
					assert.Equal(t, []uint64{want, want}, []uint64{s.Delivered, s.Covered.Count}, "%s, %s, %t", payload, latency, vary)
					assert.Zero(t, s.Jitter, "%s, %s, %t", payload, latency, vary)
					require.InDelta(t, want, len(received[i]), 1, "the last may still be held")
					for k, at := range received[i] {
						require.Equal(t, received[i][0]+time.Duration(k)*s.Period, at)
					}
				}
			}
		}
	}
}

func TestTwelveMotorsAndAnIMURunAt250Hz(t *testing.T) {
	n, err := network.Load("../configs/motors.yaml")
	require.NoError(t, err)
	plan := admission.NewPlan(n)
	require.NoError(t, plan.Err())
	r := run(t, plan, sim.Options{Duration: 2 * time.Second, Seed: 1})
	require.Len(t, r.Servers, 25)
	for i, s := range r.Servers {
		assert.Equal(t, []uint64{500, 0, 0}, []uint64{s.Delivered, s.OverPeriod, s.OverBound}, n.Servers[i].Name)
		assert.Less(t, s.Bound, 4*ms)
		assert.Zero(t, s.Jitter)
	}
}

func TestSyncKeepsItsPromisesBesideTheOtherKinds(t *testing.T) {
	const (
		express = "  - {name: stop, node: d, kind: express, period: 7ms, messages: [{id: 0x010, size: 1}], traffic: {kind: flood}}\n"
		polled  = "  - {name: door, node: a, period: 20ms, messages: [{id: 0x300}], traffic: {kind: hostile}}\n"
		legacy  = "legacy: [{id: 0x020, period: 11ms}, {id: 0x700, period: 13ms}]\n"
		leases  = `applications:
  - {name: chain, period: 30ms, from: 50ms, active: 300ms, rest: 100ms, jobs: [
      {name: read, budget: 1ms, nodes: [b], sends: {id: 0x400, size: 4}}, {name: show, budget: 1ms, nodes: [a]}]}
nodes: [{name: a, cpu: 50%}, {name: b, cpu: 50%}, {name: c}, {name: d}]
`
	)
	for name, more := range map[string]string{"express": express, "legacy": legacy, "leases": leases, "all": express + polled + legacy + leases} {
		t.Run(name, func(t *testing.T) {
			plan := admitted(t, phased+more)
			for _, vary := range []bool{false, true} {
				r := run(t, plan, sim.Options{Duration: 1800 * ms, Seed: 2, VaryHosts: vary})
				assert.Zero(t, r.OverBound())
				assert.Zero(t, r.Master.SkippedCycles)
				for _, s := range r.Servers[:4] {
					assert.InDelta(t, int(1800*ms/s.Period), s.Covered.Count, 1)
					assert.LessOrEqual(t, s.Jitter, plan.TickJitter.Total())
				}
				for _, a := range r.Applications {
					assert.Greater(t, a.Joins, uint64(2), a.Reason)
					assert.NotZero(t, a.Response.Count)
				}
			}
		})
	}
}

// A standby cannot tell how late the triggers were that it heard, so the grid can move by their
// jitter. Its own triggers then stray from the new grid by as much.
func TestATakeoverOnRealHostsMovesTheGridByNoMoreThanTheJitter(t *testing.T) {
	for seed := range uint64(20) {
		plan := admitted(t, phased+fmt.Sprintf("cycle: {codec: plain}\nmaster: {latency: 200us}\nlegacy: [{id: 0x020, period: 11ms}]\n"+
			"standby: true\nfaults: [{kind: dead, node: master, from: %dms}]", 200+seed))
		worst, last, _ := strays(t, plan, 4, sim.Options{Duration: 400 * ms, Seed: seed, VaryHosts: true})
		for i := range worst {
			require.Greater(t, last[i], 360*ms)
			require.LessOrEqual(t, worst[i], 2*plan.TickJitter.Total(), "seed %d, server %d", seed, i)
		}
	}
}
