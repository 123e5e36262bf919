package admission_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
)

// The bounds in this file are worked out by hand from docs/bound.md, in µs and with its letters.
//
// A frame's length depends on its identifier, and those here were chosen for equal lengths.
// At 500 kbit/s a trigger takes 224 and at least 214 (ρ), STOP 98 (S), a message of six bytes 224 (c),
// and the longest frame 320. With the turnaround of 100 and the guard of 200, O = 622. A cycle of
// 1518 then has room for four messages: P = 896, s = 1/4, and C = 224 + 622/4.
const (
	fourSlots = "cycle: {length: 1518us}\n"

	// pause is h / T = 1 - c / C in that cycle, and twoCycles is 2 E - S.
	pause     = 1 - 224/(224+622.0/4)
	twoCycles = 2*1518 - 98

	// errorCost is the longest frame and an error frame.
	errorCost = 320 + 62.0
)

// proved returns the plan of a file whose first server, on node a, has the given keys. It takes no
// reservations, so its bounds are those that are proved.
func proved(t *testing.T, bus, head, keys string, others ...string) *admission.Plan {
	t.Helper()
	text := fmt.Sprintf("bus: {bitrate: 500k, %s}\nreservations: 0\n%s\nservers:\n", bus, head)
	text += fmt.Sprintf("  - {name: own, node: a, %s, messages: [{id: 0x101, size: 6}]}\n", keys)
	for _, other := range others {
		text += "  - " + other + "\n"
	}
	p := planOf(t, text)
	require.NoError(t, p.Err())
	require.Equal(t, 1, p.TriggerFrames)
	return p
}

// assertMicros allows for the rounding of a nanosecond in C, which h multiplies.
func assertMicros(t *testing.T, want float64, got time.Duration) {
	t.Helper()
	assert.InDelta(t, want, float64(got)/float64(us), 0.05)
}

// A lone server with R = T has Δ + lateness = jitter + (burst - 1) * T + h + (2 E - S + B) / (1 - U) - ρ.
func TestEachTermOfAPolledBound(t *testing.T) {
	const h = pause * 10000
	for name, c := range map[string]struct {
		bus, head, keys string
		want            float64
	}{
		"no more":          {"", fourSlots, "", h + twoCycles - 214},
		"burst and jitter": {"", fourSlots, ", burst: 3, jitter: 500us", 500 + 2*10000 + h + twoCycles - 214},
		"drift":            {"drift: 1%", fourSlots, ", burst: 2", 9900 + pause*9900 + twoCycles - 214},

		// What came while STOP was on the bus is in B too.
		"errors": {
			"errors: {interval: 10ms, burst: 2}", fourSlots, "",
			h + (twoCycles+errorCost*(2+98.0/10000))/(1-errorCost/10000) - 214,
		},
		"a legacy frame of 264 that beats STOP": {
			"", fourSlots + "legacy: [{id: 0x9, size: 8, period: 5ms, jitter: 1ms, burst: 2}]", "",
			h + (twoCycles+264*(2+(1000+98.0)/5000))/(1-264.0/5000) - 214,
		},
		"its clock drifts too": {
			"drift: 1%", fourSlots + "legacy: [{id: 0x9, size: 8, period: 5ms}]", "",
			pause*9900 + (twoCycles+264*(1+98.0/4950))/(1-264.0/4950) - 214,
		},
		"two that lose to STOP are in O and E": {
			"", fourSlots + "legacy: [{id: 0x7F0, size: 8, period: 5ms}]", "",
			(1-224/(224+(622.0+532)/4))*10000 + twoCycles + 2*532 - 214,
		},
		"the master's latency is in S": {"", fourSlots + "master: {latency: 50us}", "", h + twoCycles - 50 - 214},
		"the master's stall": {
			"", fourSlots + "master: {stall: {length: 2ms, interval: 100ms}}", "",
			h + (twoCycles+2000)/(1-0.02) - 214,
		},

		// c = 224 + 50, W = 50 + 320 + 100, O = 622 + W, P = 4 c, and S = 98 + W.
		"a gap": {
			"", "cycle: {length: 2188us}\nnodes: [{name: a, gap: 50us}]", "",
			(1-274/(274+1092.0/4))*10000 + 2*2188 - (98 + 470) - 214,
		},
		// A cycle can have the burst of two errors, and a third. W grows by those.
		"a gap and errors": {
			"errors: {interval: 4ms, burst: 2}", "cycle: {length: 3334us}\nnodes: [{name: a, gap: 50us}]", "",
			(1-274/(274+(1092+3*errorCost)/4))*10000 + (2*3334-(98+470+3*errorCost)+errorCost*(2+98.0/4000))/(1-errorCost/4000) - 214,
		},
		"in mode carry the room can double": {"", "cycle: {length: 1518us, mode: carry}", "", h + twoCycles + 2*896 - 214},
	} {
		t.Run(name, func(t *testing.T) {
			assertMicros(t, c.want, proved(t, c.bus, c.head, "period: 10ms"+c.keys).Servers[0].Bound)
		})
	}
}

// In mode fixed a whole cycle can pass between STOP and the next trigger.
func TestAFixedCycleInheritsACycleOfOutsideTraffic(t *testing.T) {
	p := proved(t, "errors: {interval: 10ms}", "cycle: {length: 1518us, mode: fixed}", "period: 10ms")
	h := float64(p.Servers[0].Holdoff / us)
	assertMicros(t, h+(twoCycles+errorCost*(1+1518.0/10000))/(1-errorCost/10000)-214, p.Servers[0].Bound)
}

// G = 1000 - 200 is in everyone's bound, and g only in that of the slow node's server.
func TestASlowNodesGuardIsInTheBounds(t *testing.T) {
	p := proved(t, "", fourSlots+"nodes: [{name: a}, {name: b, guard: 1ms}]", "period: 10ms",
		"{name: slow, node: b, period: 1s, messages: [{id: 0x210, size: 6}]}")
	require.Equal(t, 896*us, p.Room)
	assertMicros(t, pause*10000+twoCycles+800-214, p.Servers[0].Bound)

	const cost, own = 224 + 622.0/4, 224 + 622.0/4 + 800
	const window = 224 / own * 1e6 // T - h
	const demand = cost + cost/10000*(window-(1-pause)*10000)
	assertMicros(t, 1e6+twoCycles+800+800+demand-window-214, p.Servers[1].Bound)
}

func TestEachTermOfAStall(t *testing.T) {
	const stall = "nodes: [{name: a, stall: {length: 20ms, interval: 1s}}, {name: b}]"
	micros := func(d time.Duration) float64 { return float64(d) / float64(us) }
	// terms returns the share and the burst of so many late slots and one P of bulk. They can come
	// as much later as the stall and two cycles.
	terms := func(slots float64) (share, burst float64) {
		share = slots * 224 / 1e6
		return share, slots*224 + 896 + share*(20000+2*1518)
	}
	// check takes θ, Z and η from the master's figures, after it has held those against their definitions.
	check := func(t *testing.T, p *admission.Plan, slots, spread, holdoff float64) {
		share, burst := terms(slots)
		server, a := scheduleOf(admission.NewLedger(p))[0], p.Arrears
		assertMicros(t, burst/(1-share), a.Most)
		assert.InEpsilon(t, share/(1-share), a.Rate, 1e-6)
		assert.InEpsilon(t, 1518/(1-share)*17/16, micros(a.Stride), 0.02)
		assert.InEpsilon(t, 1.0/16, a.Hurry, 0.02)
		relative := micros(server.Rule.Delay(1))
		lost := micros(server.Lateness+a.Stride) + 20000*(1+a.Hurry) + relative // J
		lateness := (twoCycles+burst)/(1-share) - (relative - holdoff) - 214
		assertMicros(t, spread+relative+lost*(1e6+micros(a.Most))/(1e6-lost)+lateness, p.Servers[0].Bound)
	}
	t.Run("one slot in each lot", func(t *testing.T) {
		p := proved(t, "", fourSlots+stall, "period: 10ms, burst: 2, jitter: 300us")
		check(t, p, 2, 300+10000, micros(p.Servers[0].Holdoff))
	})
	t.Run("a slow server's R is well within the time between stalls", func(t *testing.T) {
		p := proved(t, "", fourSlots+stall, "period: 10s")
		assert.Less(t, p.Servers[0].Holdoff, 400*ms)
		check(t, p, 2, 0, micros(p.Servers[0].Holdoff))
	})
	t.Run("the others meet two lots of a background server and its bulk", func(t *testing.T) {
		p := proved(t, "", "cycle: {length: 1518us, mode: fixed}\nnodes: [{name: a}, {name: b, stall: {length: 20ms, interval: 1s}}]", "period: 10ms",
			"{name: bulk, node: b, kind: background, messages: [{id: 0x101A, extended: true, size: 4}]}")
		share, burst := terms(2 * micros(p.Servers[1].Slot) / 224)
		assertMicros(t, micros(p.Servers[0].Holdoff)+(twoCycles+burst)/(1-share)-214, p.Servers[0].Bound)
		assert.Greater(t, p.Arrears.Stride, p.Cycle+100*us, "a cycle may begin on the grid, and the next a turnaround after it")
	})
}

// express is a server of node b whose one frame takes 100.
func express(name string, id int, keys string) string {
	return fmt.Sprintf("{name: %s, node: b, kind: express, %s, messages: [{id: %d, size: 0, codec: plain}]}", name, keys, id)
}

// peak is the interval at which an express server of 5 ms catches up.
const peak = 5000 - 312.0

// An express frame may reach its controller a guard late, which is jitter to the cycles.
func TestExpressFramesAreOutsideTraffic(t *testing.T) {
	p := proved(t, "", fourSlots, "period: 10ms", express("x", 0x11, "period: 5ms, jitter: 1ms, burst: 2"))
	assertMicros(t, pause*10000+(twoCycles+100*(2+(1000+200+98+312)/peak))/(1-100/peak)-214, p.Servers[0].Bound)

	// With a gap it can also wait for its deadline while cycles pass. Its slot is 150, and P = 4 * 224.
	p = proved(t, "", "cycle: {length: 1988us}\nnodes: [{name: a}, {name: b, gap: 50us}]", "period: 10ms", express("x", 0x11, "period: 5ms, deadline: 3ms"))
	const gapped = (1-224/(224+1092.0/4))*10000 - 214
	assertMicros(t, gapped+(2*1988-98-470+150*(1+(200+98+3000)/peak))/(1-150/peak), p.Servers[0].Bound)

	// With no deadline, that is its jitter and four periods.
	p = proved(t, "", "cycle: {length: 1988us}\nnodes: [{name: a}, {name: b, gap: 50us}]", "period: 10ms", express("x", 0x11, "period: 5ms"))
	assertMicros(t, gapped+(2*1988-98-470+150*(1+(200+98+200+4*peak)/peak))/(1-150/peak), p.Servers[0].Bound)

	// Its node's clock may be fast, and the interval that it keeps by that clock allows for a fast one already.
	p = proved(t, "drift: 1%", fourSlots, "period: 10ms", express("x", 0x11, "period: 5ms"))
	const fast = (4950 - 309) * 0.99
	assertMicros(t, pause*9900+(twoCycles+100*(1+(200+98)/fast))/(1-100/fast)-214, p.Servers[0].Bound)
}

// The trigger is 0x055, and the polled server 0x101.
func TestEachTermOfAnExpressBound(t *testing.T) {
	const alone = 200 + 320 + 100 // its guard, a frame that has begun, and its own
	const legacy = "legacy: [{id: 0x9, size: 8, period: 5ms, %s}]"
	const stall = "stall: {length: 20ms, interval: 1s}"
	for name, c := range map[string]struct {
		bus, head string
		id        int
		keys      string
		want      float64
	}{
		"it beats all":               {"", "", 0x11, "", alone},
		"its burst":                  {"", "", 0x11, ", burst: 3", alone + 2*100},
		"it loses to the trigger":    {"", "", 0x60, "", alone + 224},
		"and to a cycle's messages":  {"", "", 0x201, "", alone + 224 + 896},
		"errors":                     {"errors: {interval: 10ms, burst: 2}", "", 0x11, "", alone + 2*errorCost},
		"a legacy frame":             {"", fmt.Sprintf(legacy, "jitter: 4ms"), 0x11, "", alone + 264},
		"whose next comes in time":   {"", fmt.Sprintf(legacy, "jitter: 4414us"), 0x11, "", alone + 2*264},
		"or just after it has begun": {"", fmt.Sprintf(legacy, "jitter: 4413us"), 0x11, "", alone + 264},
		"a legacy frame that loses":  {"", fmt.Sprintf(legacy, "jitter: 0s"), 0x8, "", alone},
		"a stall between two waits":  {"", "nodes: [{name: a}, {name: b, " + stall + "}]", 0x11, "", alone + 20000 + 320 + 100},
		"late frames that lose":      {"", "nodes: [{name: a, " + stall + "}, {name: b}]", 0x11, "", alone},
		"late frames that win":       {"", "nodes: [{name: a, " + stall + "}, {name: b}]", 0x201, "", alone + 224 + 896 + 2*224 + 896},
	} {
		t.Run(name, func(t *testing.T) {
			p := proved(t, c.bus, fourSlots+c.head, "period: 10ms", express("x", c.id, "period: 100ms"+c.keys))
			assertMicros(t, c.want, p.Servers[1].Bound)
		})
	}
}

// Node b's frame 0x11 can stand behind its 0x201, and so waits 320 + 224 + 896 + 100 + 264 + 100 = 1904.
// To the legacy frame between the two that is jitter, with b's guard: the next comes 2104 early.
func TestAFrameThatAControllerHeldComesCloserToTheNext(t *testing.T) {
	legacyBound := func(period string) time.Duration {
		p := proved(t, "", fourSlots+"legacy: [{id: 0x21, size: 8, period: 1s}]", "period: 10ms",
			express("x", 0x11, "period: "+period), express("y", 0x201, "period: 1s"))
		assertMicros(t, 200+1904, p.Servers[1].Bound)
		return p.Legacy[0].Bound
	}
	assertMicros(t, 320+2*100+264, legacyBound("2694us")) // It catches up at 2526.
	assertMicros(t, 320+100+264, legacyBound("2695us"))
}

// After a gap each frame waits afresh, here for the gap, a frame that has begun, and the node's
// other express frames. It is counted as the longest frame.
func TestEachTermOfAnExpressBoundWithAGap(t *testing.T) {
	const head = "cycle: {length: 1988us}\nnodes: [{name: a}, {name: b, gap: 50us}]"
	x := express("x", 0x11, "period: 100ms, deadline: 20ms")
	const each = 50 + 320 + 150 + 320
	assertMicros(t, 200+each, proved(t, "", head, "period: 10ms", x).Servers[1].Bound)

	// The node's other express server stands in the same queue.
	p := proved(t, "", head, "period: 10ms", x, express("y", 0x20, "period: 100ms, deadline: 20ms"))
	assertMicros(t, 200+2*(each+150), p.Servers[1].Bound)

	// So do its granted frames, for two of the longest cycles. They lose to the trigger and its messages.
	p = proved(t, "", head, "period: 10ms", x, "{name: bulk, node: b, kind: background, messages: [{id: 0x210, size: 6}]}")
	const cycle = (1988 + 150*(1+(200+98+20000)/93750.0)) / (1 - 150/93750.0)
	assertMicros(t, 200+2*cycle+each+224+896, p.Servers[1].Bound)
}

func TestEachTermOfASyncBound(t *testing.T) {
	const keys = "kind: sync, period: 4ms"
	const cycle = "cycle: {length: 2ms}\n"

	t.Run("the guard and its message", func(t *testing.T) {
		p := proved(t, "", cycle, keys)
		assertMicros(t, 200+224, p.Servers[0].Bound)
		assert.Equal(t, admission.TickJitter{Master: 100 * us}, p.TickJitter)
	})
	t.Run("the stuff bits of a plain trigger", func(t *testing.T) {
		assert.Equal(t, (264-222)*us, proved(t, "", "cycle: {length: 2ms, codec: plain}", keys).TickJitter.Trigger)
	})
	t.Run("a turnaround that allows more than the master's latency", func(t *testing.T) {
		p := proved(t, "", "cycle: {length: 2ms, turnaround: 600us}\nmaster: {latency: 100us}", keys)
		assert.Equal(t, admission.TickJitter{Master: 300 * us}, p.TickJitter)
	})
	t.Run("the gap after the master's stall", func(t *testing.T) {
		p := proved(t, "", cycle+"master: {latency: 100us, gap: 50us, stall: {length: 1ms, interval: 100ms}}", keys)
		const stalls, own = 1050.0 / 100000, 98 + 100 + 224
		assertMicros(t, 100+(1050+stalls*own)/(1-stalls), p.TickJitter.Master)
	})
	t.Run("the polled messages", func(t *testing.T) {
		p := proved(t, "", cycle, keys, "{name: polled, node: b, period: 20ms, messages: [{id: 0x210, size: 6}]}")
		assertMicros(t, 2000-622-224, p.Room)
		assertMicros(t, 200+2000-622, p.Servers[0].Bound)
	})
	t.Run("frames that lose to STOP", func(t *testing.T) {
		p := proved(t, "", cycle+"legacy: [{id: 0x7F0, size: 8, period: 5ms}]", keys)
		assertMicros(t, 2000-622-224-532, p.Room)
		assertMicros(t, 532, p.TickJitter.Legacy)
		assertMicros(t, 200+224+532, p.Servers[0].Bound)
	})
	t.Run("outside traffic", func(t *testing.T) {
		p := proved(t, "errors: {interval: 10ms}",
			cycle+"master: {stall: {length: 1ms, interval: 100ms}}\nlegacy: [{id: 0x9, size: 8, period: 5ms}]", keys, express("x", 0x11, "period: 20ms"))
		const errors, stalls, legacy, urgent = errorCost / 10000, 0.01, 264.0 / 5000, 100.0 / 18750
		const free = 1 - errors - stalls - legacy - urgent
		assertMicros(t, 2000*free-622-224, p.Room)

		const own = 98 + 100 + 224 // from STOP's start to the trigger's end
		assertMicros(t, (errorCost+errors*own)/free, p.TickJitter.Errors)
		assertMicros(t, 100+(1000+stalls*own)/free, p.TickJitter.Master)
		assertMicros(t, (264+legacy*own)/free, p.TickJitter.Legacy)
		assertMicros(t, (100+urgent*(200+own))/free, p.TickJitter.Express)

		const burst = errorCost + 1000 + 264 + 100 + urgent*200
		const jitter = 100 + (burst+(1-free)*own)/free
		assertMicros(t, jitter, p.TickJitter.Total())
		assertMicros(t, (200+224+burst+(errors+legacy+urgent)*(2000+jitter))/free, p.Servers[0].Bound)
	})
	t.Run("its node's stall", func(t *testing.T) {
		p := proved(t, "", cycle+"nodes: [{name: a, stall: {length: 20ms, interval: 1s}}]", keys)
		lot := float64(p.Room+p.StandingRoom) / float64(us)
		const share = 2 * 224 / 1e6
		burst := 2*224 + lot + share*(20000+2*2000)
		late := (burst + share*(98+100+224)) / (1 - share)
		assertMicros(t, late, p.TickJitter.Late)
		assertMicros(t, (200+224+burst)/(1-share)+20000+4000+2000+2*(100+late), p.Servers[0].Bound)
	})
}

// The device offers its best waiting frame, so the six that come while one waits all pass it.
func TestALegacyRangeIsItsOwnRival(t *testing.T) {
	bound := func(keys string) time.Duration {
		return proved(t, "", "cycle: {length: 5ms}\nlegacy: [{id: 0x400, size: 8, period: 1ms"+keys+"}]", "period: 10ms").Legacy[0].Bound
	}
	assert.InDelta(t, 6*266*us, bound(", mask: 0x7F0")-bound(""), float64(20*us))
}

func TestExpressServersCatchUpOnlyIfTheBusHasRoom(t *testing.T) {
	roomy := proved(t, "", fourSlots, "period: 10ms", express("x", 0x11, "period: 5ms"))
	assertMicros(t, peak, roomy.Servers[1].Peak)
	full := proved(t, "", fourSlots, "period: 10ms", express("x", 0x11, "period: 108us"))
	assertMicros(t, 108, full.Servers[1].Peak)
	_, err := full.Succeed(proved(t, "", fourSlots, "period: 1s", express("x", 0x11, "period: 108us")), time.Second)
	assert.ErrorContains(t, err, "catch up")
}
