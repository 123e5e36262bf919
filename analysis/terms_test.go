package analysis_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/analysis"
)

// The figures in this file are worked out by hand from docs/bound.md, in µs and with its letters.
// Each term has a value of its own, so that none can be dropped or taken for another.

const us = time.Microsecond

// twoSlots has P = 2000, O = 1000, S = 100, E = 3000, and a trigger of 200.
func twoSlots() analysis.Cycles {
	return analysis.Cycles{Room: 2000 * us, Overhead: 1000 * us, Stop: 100 * us, Trigger: 200 * us, Longest: 3000 * us, MaxGrants: 10}
}

// assertMicros allows for a few nanoseconds of rounding.
func assertMicros(t *testing.T, want float64, got time.Duration, what string) {
	t.Helper()
	assert.InDelta(t, want, float64(got)/float64(us), 0.01, what)
}

func TestEachTermOfTheLateness(t *testing.T) {
	bus := twoSlots()
	bus.ExtraGuard = 700 * us
	// U = 0.2, and B = 2 * 1000 + 0.2 * 500 = 2100.
	bus.Outside = []analysis.Source{{Cost: 1000 * us, Period: 5000 * us, Jitter: 500 * us, Burst: 2}}
	// s = 0.5, C = 1000 + 500 + 500, h = 5000, u = 0.2. Its demand begins at L = 5000.
	slow := analysis.Reservation{Slot: 1000 * us, Step: 10000 * us, ExtraGuard: 500 * us}
	// s = 0.5, C = 1000 + 500, h = 3000, u = 1/6. Its demand begins at L = 6000.
	quick := analysis.Reservation{Slot: 1000 * us, Step: 9000 * us}

	alone, load := bus.Serve([]analysis.Reservation{slow})
	assert.InDelta(t, 0.2+0.2, load, 1e-9)
	assertMicros(t, (2*3000+700+500-100+2100)/0.8-5000-200, alone[0].Proved, "alone")
	assertMicros(t, (2*3000+700+2100)/0.8, alone[0].Lateness, "two nominal cycles")

	both, load := bus.Serve([]analysis.Reservation{quick, slow})
	assert.InDelta(t, 0.2+0.2+1.0/6, load, 1e-9)
	const demand = 2000 + 0.2*1000 + 1500 // at L = 6000, which is the worst for both
	assertMicros(t, (2*3000+700-100+demand-1500+2100)/0.8-6000-200, both[0].Proved, "quick")
	assertMicros(t, (2*3000+700+500-100+demand-2000+2100)/0.8-6000-200, both[1].Proved, "slow")
}

func TestAShortWindowLeavesOutTheGrantsOfItsOwnCycle(t *testing.T) {
	// s = 0.5, C = 1500, h = 2000, u = 500 / 2000. A second grant can come 2000 after the first.
	within := func(relative time.Duration) analysis.Reservation {
		return analysis.Reservation{Slot: 1000 * us, Step: 30000 * us, Relative: relative * us, MostHoldoff: 2000 * us, Whole: true}
	}
	refunded := within(3000)
	refunded.Whole = false
	const cycles = 2*3000 - 100 - 200 // 2 E - S - ρ
	for name, c := range map[string]struct {
		all  []analysis.Reservation
		want []float64
	}{
		"the other's demand begins late": {
			[]analysis.Reservation{within(3000), within(12000)},
			[]float64{cycles - 1000, cycles + 1500 + 0.25*9000 - 10000},
		},
		"a second grant is possible from L = 3000": {
			[]analysis.Reservation{within(3000), within(4000), within(12000)},
			[]float64{cycles + 1500 + 0.25*(2000+1000) - 3000, cycles + 1500 + 0.25*(2000+1000) - 3000},
		},
		"a refund makes it possible at once": {
			[]analysis.Reservation{refunded, within(4000)},
			[]float64{cycles + 1500 + 0.25*1000 - 2000, cycles + 1500 + 0.25*1000 - 2000},
		},
		"two others fill a cycle from L = 2500": {
			[]analysis.Reservation{within(3000), within(4000), within(4500)},
			[]float64{cycles + 3000 + 0.25*(1500+500) - 2500, cycles + 3000 + 0.25*(1500+500) - 2500, cycles + 3000 + 0.25*(1500+500) - 2500},
		},
	} {
		services, _ := twoSlots().Serve(c.all)
		for i, want := range c.want {
			assertMicros(t, want, services[i].Proved, name)
		}
	}
}

// Ten shares of a tenth fill a cycle, though as floating-point numbers they add up to less than 1.
func TestRoundingHidesNoFullCycle(t *testing.T) {
	r := analysis.Reservation{Slot: 200 * us, Step: time.Second, Relative: 10000 * us, Whole: true}
	services, _ := twoSlots().Serve(slices.Repeat([]analysis.Reservation{r}, 11))
	assertMicros(t, 2*3000-100+10*300-200, services[0].Proved, "C = 300")
}

func TestWhatAGrantCosts(t *testing.T) {
	plain := analysis.Reservation{Slot: 250 * us, Step: 12000 * us}
	long, shared, hurried := plain, plain, plain
	long.Slot, shared.Excludes, hurried.Relative = 1500*us, true, 1000*us
	for name, c := range map[string]struct {
		all                 []analysis.Reservation
		grants              int
		fixed               float64
		cost, holdoff, load float64
	}{
		"F is eight slots":           {[]analysis.Reservation{plain}, 10, 0, 250 + 125, 4000, 375.0 / 12000},
		"a trigger holds four":       {[]analysis.Reservation{plain}, 4, 0, 250 + 250, 6000, 500.0 / 12000},
		"F is P less the longest":    {[]analysis.Reservation{plain, long}, 10, 0, 250 + 500, 8000, (750.0 + 2500) / 12000},
		"a shared identifier":        {[]analysis.Reservation{shared}, 10, 0, 250 + 1000, 9600, 1250.0 / 12000},
		"R limits the hold-off":      {[]analysis.Reservation{hurried}, 10, 0, 250 + 125, 1000, 125.0 / 1000},
		"fixed cycles":               {[]analysis.Reservation{plain}, 10, 0.5, 3000 / 8, 6000, 375.0 / 6000},
		"fixed cycles and a short R": {[]analysis.Reservation{hurried}, 10, 0.5, 3000 / 8, 1000, 375.0 / 1000},
	} {
		bus := twoSlots()
		bus.MaxGrants, bus.FixedHoldoff = c.grants, c.fixed
		services, load := bus.Serve(c.all)
		assertMicros(t, c.cost, services[0].Cost, name)
		assertMicros(t, c.holdoff, services[0].Holdoff, name)
		assert.InDelta(t, c.load, load, 1e-6, name)
		if c.fixed == 0 {
			assert.InDelta(t, 250/c.cost, services[0].Refundable, 1e-5, name)
		}
	}
}

func TestTheLeadIsTheLeastOfThree(t *testing.T) {
	bus := twoSlots()
	bus.Trigger = 900 * us
	services, _ := bus.Serve([]analysis.Reservation{{Slot: 1000 * us, Step: 9000 * us, MostHoldoff: 600 * us}})
	assertMicros(t, 2*3000-100-(9000-600)-600, services[0].Proved, "ρ = h")

	// C = 500 + 1000, so h = 1600, but beside other servers it can be as short as T * O / E = 800.
	services, _ = bus.Serve([]analysis.Reservation{{Slot: 500 * us, Step: 2400 * us, Excludes: true}})
	assertMicros(t, 2*3000-100-(2400-1600)-800, services[0].Proved, "ρ = T * O / E")
}

func TestBoundsEndAtAFullBus(t *testing.T) {
	bus := twoSlots()
	services, load := bus.Serve([]analysis.Reservation{{Slot: 1000 * us, Step: 1500 * us}})
	require.InDelta(t, 1, load, 0)
	assertMicros(t, 2*3000-100-1000-200, services[0].Proved, "at a load of 1")

	services, _ = bus.Serve([]analysis.Reservation{{Slot: 1000 * us, Step: 1499 * us}})
	assert.Zero(t, services[0].Proved)

	bus.MaxGrants = 1
	_, load = bus.Serve([]analysis.Reservation{{Slot: 1000 * us, Step: 4000 * us}})
	assert.InDelta(t, 0.5, load, 1e-9)
	bus.MaxGrants = 0
	_, load = bus.Serve([]analysis.Reservation{{Slot: 1000 * us, Step: 4000 * us}})
	assert.True(t, math.IsInf(load, 1))

	_, ok := analysis.Stretch(us, []analysis.Source{{Cost: us, Period: 2 * us}})
	assert.True(t, ok)
	_, ok = analysis.Stretch(us, []analysis.Source{{Cost: us, Period: us}})
	assert.False(t, ok)
}

func TestEachTermOfAWait(t *testing.T) {
	source := func(cost, period, jitter time.Duration, burst int) analysis.Source {
		return analysis.Source{Cost: cost * us, Period: period * us, Jitter: jitter * us, Burst: burst}
	}
	own := source(100, 10000, 0, 1)
	for name, c := range map[string]struct {
		own, rival analysis.Source
		tail       time.Duration
		want       float64
	}{
		"one rival":                      {own, source(200, 1000, 0, 1), 0, 300 + 200 + 100},
		"its burst":                      {own, source(200, 1000, 0, 2), 0, 300 + 2*200 + 100},
		"its second comes at 550":        {own, source(200, 1000, 450, 1), 0, 300 + 2*200 + 100},
		"which is within the tail":       {own, source(200, 1000, 450, 1), 90, 300 + 200 + 100},
		"or just as the tail begins":     {own, source(200, 1000, 490, 1), 90, 300 + 2*200 + 100},
		"a burst of its own":             {source(100, 10000, 0, 3), source(200, 1000, 0, 1), 0, 300 + 200 + 3*100},
		"its own second comes after 40":  {source(100, 1000, 960, 1), source(200, 1000, 0, 1), 0, 300 + 200 + 2*100 - 40},
		"its second meets a second, too": {source(100, 1000, 850, 1), source(200, 1000, 350, 1), 0, 300 + 2*200 + 2*100 - 150},
	} {
		wait, ok := analysis.Wait(c.own, c.tail*us, 300*us, []analysis.Source{c.rival})
		assert.True(t, ok, name)
		assertMicros(t, c.want, wait, name)
	}
}

func TestASourceWithNoPeriodHasNoWait(t *testing.T) {
	for _, period := range []time.Duration{0, -time.Second} {
		_, ok := analysis.Wait(analysis.Source{Cost: us, Period: period, Burst: 1}, 0, 0, nil)
		assert.False(t, ok, period)
	}
}

// So many messages are not examined one by one. The wait is then the whole busy period.
func TestAVeryLongBusyPeriodIsTakenWhole(t *testing.T) {
	own := analysis.Source{Cost: 100 * us, Period: 400 * us, Burst: 2}
	wait, ok := analysis.Wait(own, 0, time.Second, []analysis.Source{{Cost: 300 * us, Period: 600 * us, Burst: 1}})
	assert.True(t, ok)
	assertMicros(t, (1e6+300+2*100)/(1-0.5-0.25), wait, "the busy period")
}
