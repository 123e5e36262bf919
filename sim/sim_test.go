package sim_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

func Example() {
	n, err := network.Load("../configs/minimal.yaml")
	if err != nil {
		fmt.Println(err)
		return
	}
	result, err := sim.Run(context.Background(), admission.NewPlan(n), sim.Options{Duration: time.Second})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(result.Servers[0].Delivered, "delivered,", result.OverBound(), "over a bound")
	// Output: 100 delivered, 0 over a bound
}

func config(t testing.TB, name string) string {
	text, err := os.ReadFile("../configs/" + name + ".yaml")
	require.NoError(t, err)
	return string(text)
}

// zsMix has every ZS size, both identifier formats, and traffic that leaves grants unused.
func zsMix(cycle, payload string) string {
	text := "bus: {bitrate: 500k}\ncycle: {" + cycle + "}\nservers:\n"
	for i := range 27 {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: %dms, messages: [{id: %d, extended: %t, size: %d}], traffic: {kind: %s, payload: %s}}\n",
			i, i%4, 10+3*i, 0x70+37*i, i%4 == 0, i%9, []string{"periodic", "sporadic", "burst"}[i%3], payload)
	}
	return text
}

func TestPayloadsChangeNoFramesTime(t *testing.T) {
	var first []sim.Frame
	for _, payload := range []string{"random", "zeros", "ones", "counter", "3C0FF0"} {
		frames, _ := record(t, planOf(t, zsMix("", payload)), sim.Options{Duration: time.Second, Seed: 3})
		if first == nil {
			first = frames
			continue
		}
		require.Len(t, frames, len(first))
		differ := 0
		for i, f := range frames {
			require.True(t, f.ID == first[i].ID && f.Start == first[i].Start && f.End == first[i].End, "%s, frame %d", payload, i)
			if f.Data != first[i].Data {
				differ++
			}
		}
		assert.Greater(t, differ, 500)
	}
}

// The lengths here come from the identifier and the DLC alone, never from the data.
func TestACyclesLengthFollowsFromWhoSent(t *testing.T) {
	const bit, turnaround, latency, guard = 2 * time.Microsecond, 50, 50, 100
	plan := planOf(t, zsMix("length: 3ms", "random"))
	frames, r := record(t, plan, sim.Options{Duration: 2 * time.Second, Seed: 1})
	length := func(f sim.Frame) wire.Bits {
		return wire.BareLength(wire.IDOf(f.Frame), int(f.Length)) + wire.HeaderStuffBits(wire.IDOf(f.Frame), int(f.Length))
	}
	var start time.Duration
	var trigger, data wire.Bits
	cycles := uint64(0)
	for i, f := range frames[:len(frames)-1] {
		switch f.Class {
		case sim.Trigger:
			if trigger == 0 {
				start = f.Start
			}
			trigger += length(f)
		case sim.Data:
			data += length(f)
		case sim.Stop:
			want := trigger + max(guard, latency+data) + wire.Length(f.Frame) + turnaround
			require.Equal(t, time.Duration(want)*bit, frames[i+1].Start-start)
			trigger, data, cycles = 0, 0, cycles+1
		}
	}
	assert.Equal(t, r.Cycles.Count, cycles)
	assert.LessOrEqual(t, r.Cycles.Worst, plan.Cycle)
	assert.Greater(t, r.Cycles.Worst, 3*r.Cycles.Best)
}

func TestARunIsRepeatable(t *testing.T) {
	plan := planOf(t, zsMix("", "random")+"faults: [{kind: corrupt, rate: 1%}]")
	seeded := func(seed uint64) []sim.Frame {
		frames, _ := record(t, plan, sim.Options{Duration: 300 * ms, Seed: seed})
		return frames
	}
	assert.True(t, slices.Equal(seeded(1), seeded(1)))
	assert.False(t, slices.Equal(seeded(1), seeded(2)))
}

func TestModes(t *testing.T) {
	cycles := func(mode string) sim.Times {
		text := strings.Replace(config(t, "thesis/experiment1-scenario3"), "6.92ms", "6ms, mode: "+mode, 1)
		return run(t, planOf(t, text), sim.Options{Duration: 3 * time.Second}).Cycles
	}
	reclaim, carry, fixed := cycles("reclaim"), cycles("carry"), cycles("fixed")
	assert.True(t, reclaim.Best < 2*ms && reclaim.Worst <= 6*ms, reclaim)
	assert.True(t, carry.Best < 2*ms && carry.Worst > 6*ms && carry.Worst < 12*ms, carry)
	assert.True(t, fixed.Best == 6*ms && fixed.Worst == 6*ms, fixed)
}

// One flood on the best identifier, five silent fast servers and forty busy slow ones.
func TestAFloodAndSilentServersDelayNobody(t *testing.T) {
	text := "bus: {bitrate: 125k}\ncycle: {length: 6.92ms, guard: 0}\nservers:\n" +
		"  - {name: flood, period: 50ms, messages: [{id: 1, codec: plain}], traffic: {kind: flood}}\n"
	for i := range 45 {
		period, kind := "500ms", "periodic"
		if i < 5 {
			period, kind = "13.84ms", "silent"
		}
		text += fmt.Sprintf("  - {name: s%d, period: %s, messages: [{id: %d, codec: plain}], traffic: {kind: %s}}\n", i, period, 0x100+i, kind)
	}
	worstBeyondPeriod := func(policy string, native bool) (worst time.Duration, delivered uint64) {
		worst = -time.Hour
		for _, s := range run(t, planOf(t, text+"policy: "+policy), sim.Options{Duration: 10 * time.Second, Native: native}).Servers[6:] {
			worst, delivered = max(worst, s.Response.Worst-s.Period), delivered+s.Delivered
		}
		return worst, delivered
	}
	worst, delivered := worstBeyondPeriod("holdoff", false)
	assert.Negative(t, worst)
	assert.Equal(t, uint64(40*20), delivered)
	worst, _ = worstBeyondPeriod("published", false)
	assert.Greater(t, worst, 3*6920*time.Microsecond, "the thesis's rule is cycles late here")
	_, delivered = worstBeyondPeriod("holdoff", true)
	assert.Zero(t, delivered, "native CAN starves them")
}

func TestThesisExperiments(t *testing.T) {
	// Table 9.2's message counts for scenario 3.
	printed := map[string]float64{"experiment1-scenario3": 11380, "experiment2-scenario3": 13477}
	for _, name := range []string{
		"experiment1-scenario1", "experiment1-scenario2", "experiment1-scenario3",
		"experiment2-scenario1", "experiment2-scenario2", "experiment2-scenario3", "cbs",
	} {
		plan := planOf(t, config(t, "thesis/"+name))
		require.True(t, plan.Admitted(), name)
		delivered := 0.0
		for _, s := range run(t, plan, sim.Options{Duration: 20 * time.Second, Seed: 1}).Servers {
			assert.LessOrEqual(t, s.Response.Worst, s.Period+plan.Cycle/2, name)
			delivered += float64(s.Delivered)
		}
		if want, ok := printed[name]; ok {
			assert.InDelta(t, want, delivered, 15, name)
		}
	}
}

func TestFloodingServersGetTheirShares(t *testing.T) {
	plan := planOf(t, `
bus: {bitrate: 500k}
cycle: {length: 3ms}
servers:
  - {name: a, kind: cbs, period: 20ms, budget: 7ms, messages: [{id: 1, size: 6}], traffic: {kind: flood}}
  - {name: b, bandwidth: 25%, messages: [{id: 0x700, size: 6}], traffic: {kind: flood}}
  - {name: c, period: 3ms, messages: [{id: 0x701, size: 8}], traffic: {kind: flood}}`)
	require.True(t, plan.Admitted())
	r := run(t, plan, sim.Options{Duration: 5 * time.Second})
	for i, g := range plan.Servers {
		assert.GreaterOrEqual(t, float64(r.Servers[i].Delivered)*float64(g.Slot)/float64(r.Duration), 0.999*g.Share)
		assert.Positive(t, r.Servers[i].Dropped)
	}
}

// fullLoad returns the share of the bus that messages get when every server floods.
func fullLoad(t testing.TB, slots, servers int, payload string, skipStop bool) float64 {
	text := fmt.Sprintf("bus: {bitrate: 125k}\ncycle: {length: %dus, guard: 0, skip_stop: %t}\nservers:\n", 8*(135*slots+190), skipStop)
	for i := range servers {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: 60ms, messages: [{id: %d, codec: plain}], traffic: {kind: flood, payload: %s}}\n", i, i%4, 0x100+i, payload)
	}
	r := run(t, planOf(t, text), sim.Options{Duration: 5 * time.Second, Seed: 1})
	require.Zero(t, r.OverBound())
	return float64(r.BusTime[sim.Data]) / float64(r.Duration)
}

func TestMessagesGetMoreOfAFullBusThanInTheThesis(t *testing.T) {
	// The thesis counts every frame at its longest, as payload 3C nearly makes it.
	assert.Greater(t, fullLoad(t, 5, 15, "3C", false), 0.780347)
	assert.Greater(t, fullLoad(t, 10, 32, "3C", false), 0.876623)
	assert.Greater(t, fullLoad(t, 5, 15, "random", true), 0.780347)
	assert.Greater(t, fullLoad(t, 10, 32, "random", true), 0.876623)
}

func TestLegacyFramesReachApplicationsWithinTheirBound(t *testing.T) {
	plan := planOf(t, config(t, "demo")+"legacy: [{id: 0x010, period: 5ms}, {id: 0x600, size: 2, period: 7ms, traffic: {payload: ABCD}}]")
	heard := map[int]int{}
	r := run(t, plan, sim.Options{Duration: 3 * time.Second, OnReceive: func(node int, _ time.Duration, f can.Frame) {
		if f.ID == 0x600 && assert.Equal(t, "600#ABCD", f.String()) {
			heard[node]++
		}
	}})
	assert.Zero(t, r.OverBound())
	assert.Equal(t, map[int]int{0: 429, 1: 429, 2: 429}, heard)
	assert.Less(t, r.Legacy[0].Response.Worst, r.Legacy[1].Response.Worst)
	assert.Equal(t, r.Legacy[1].Delivered, r.Legacy[1].Covered.Count)
}

func TestAStandbyTakesOverWithinThreeCycles(t *testing.T) {
	for _, mode := range []string{"reclaim", "carry", "fixed"} {
		for death := 100 * ms; death < 103*ms; death += 170 * time.Microsecond {
			plan := planOf(t, zsMix("length: 3ms, mode: "+mode, "random")+
				fmt.Sprintf("standby: true\nfaults: [{kind: dead, node: master, from: %v, until: 150ms}]", death))
			frames, r := record(t, plan, sim.Options{Duration: 200 * ms})
			first := slices.IndexFunc(frames, func(f sim.Frame) bool { return f.ID == 0x56 })
			require.Positive(t, first)
			var last time.Duration
			for i, f := range frames {
				if i < first && (f.Class == sim.Trigger || f.Class == sim.Stop) {
					last = f.End
				}
				require.False(t, i > first && (f.ID == 0x55 || f.Class == sim.Control), "the returning master stays quiet")
			}
			assert.LessOrEqual(t, frames[first].Start-last, min(plan.Takeover(), 3*plan.Cycle))
			assert.Equal(t, uint64(1), r.Takeovers)
		}
	}
}

func TestASlowNodesFramesComeLateButAreNotLost(t *testing.T) {
	plan := planOf(t, config(t, "minimal")+"cycle: {guard: 200us}\nnodes: [{name: motor, latency: 500us}]")
	r := run(t, plan, sim.Options{Duration: time.Second})
	assert.Equal(t, uint64(100), r.Servers[1].Delivered)
	assert.Greater(t, r.Master.Nodes[1].Late, uint64(90))
	assert.Zero(t, r.Master.Nodes[0].Late)
}

func TestEachFaultHasItsEffect(t *testing.T) {
	for fault, check := range map[string]func(r *sim.Result) bool{
		"corrupt, rate: 5%":                                 func(r *sim.Result) bool { return r.ErrorTime > 0 && r.Servers[0].Delivered == 100 },
		"double, target: data, rate: 20%":                   func(r *sim.Result) bool { return r.Strikes > 20 && r.Nodes[1].Received == 100 },
		"omit, node: motor, target: data, every: 50ms":      func(r *sim.Result) bool { return r.Nodes[1].Incomplete > 0 && r.Nodes[0].Received == 100 },
		"lose, target: data, from: 0.5s":                    func(r *sim.Result) bool { return r.Servers[0].Dropped == 1 && r.Nodes[1].Received == 99 },
		"lose, target: trigger, every: 50ms":                func(r *sim.Result) bool { return r.Master.MissedEchoes == r.Strikes && r.Servers[0].Delivered == 100 },
		"lose, target: stop, every: 50ms":                   func(r *sim.Result) bool { return r.Master.MissedEchoes == r.Strikes && r.Master.Claims == 1 },
		"stall, node: motor, from: 0.1s, until: 0.3s":       func(r *sim.Result) bool { return r.Servers[1].Response.Worst > 190*ms && r.Servers[1].Dropped == 0 },
		"dead, node: motor, from: 0.1s, until: 0.3s":        func(r *sim.Result) bool { return r.Servers[1].Dropped == 20 && r.Servers[0].OverBound == 0 },
		"bus_off, node: motor, from: 0.1s, until: 0.3s":     func(r *sim.Result) bool { return r.Servers[1].Delivered == 100 && r.Nodes[1].Received < 82 },
		"bus_off, node: master, from: 0.1s, until: 0.3s":    func(r *sim.Result) bool { return r.Cycles.Worst > 200*ms && r.Servers[0].Delivered == 100 },
		"noise, every: 1ms, until: 0.8s":                    func(r *sim.Result) bool { return r.Nodes[0].BrokenTriggers > 0 && r.Servers[0].Delivered == 100 },
		"noise, every: 1ms, target: control, until: 800 ms": func(r *sim.Result) bool { return r.BusTime[sim.Noise] > 100*ms && r.Servers[0].Delivered == 100 },
	} {
		r := run(t, planOf(t, config(t, "minimal")+"faults: [{kind: "+fault+"}]"), sim.Options{Duration: time.Second, Seed: 1})
		assert.True(t, check(r), "%s: %+v\n%+v", fault, r.Servers, r.Nodes)
	}
}

func TestAMessageThatNeverLeavesCountsAsLate(t *testing.T) {
	r := run(t, planOf(t, config(t, "minimal")+"faults: [{kind: dead, node: master}]"), sim.Options{Duration: 105 * ms})
	assert.Equal(t, sim.Stream{Kind: network.TBS, Period: 10 * ms, Bound: r.Servers[0].Bound, Offered: 11, Pending: 11, OverPeriod: 10, OverBound: 9,
		Waiting: 105 * ms, CoveredWaiting: 105 * ms}, r.Servers[0])
}

func TestAtLeast512Servers(t *testing.T) {
	plan := planOf(t, vehicle(600))
	require.True(t, plan.Admitted())
	r := run(t, plan, sim.Options{Duration: 2 * time.Second})
	assert.Zero(t, r.OverBound())
	assert.False(t, slices.ContainsFunc(r.Servers, func(s sim.Stream) bool { return s.Delivered == 0 }))
}

func TestACancelledRunStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := sim.Run(ctx, planOf(t, config(t, "minimal")), sim.Options{Duration: 1000 * time.Hour, OnProgress: func(time.Duration) { cancel() }})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestNoiseThatHasLostArbitrationEndsWithItsFault(t *testing.T) {
	// Floods and skip_stop leave the bus no idle time, so frames on STOP's identifier pile up.
	plan := planOf(t, `
bus: {bitrate: 500k}
cycle: {length: 3ms, guard: 0, turnaround: 0, skip_stop: true}
servers: [{name: a, node: n, period: 1ms, messages: [{id: 0x100}], traffic: {kind: flood, until: 200ms}}]
faults: [{kind: noise, target: stop, every: 1ms, from: 50ms, until: 100ms}]`)
	frames, _ := record(t, plan, sim.Options{Duration: 400 * ms})
	assert.False(t, slices.ContainsFunc(frames, func(f sim.Frame) bool { return f.Class == sim.Noise && f.Start >= 100*ms }))
}
