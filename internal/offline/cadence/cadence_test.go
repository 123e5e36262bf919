package cadence

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

func series(n int, at func(i time.Duration) time.Duration) []time.Duration {
	times := make([]time.Duration, n)
	for i := range times {
		times[i] = at(time.Duration(i))
	}
	return times
}

func measure(stamps []time.Duration) (Rhythm, *Clock) {
	var c Clock
	var g Gaps
	for _, stamp := range stamps {
		g.Add(c.Take(stamp))
	}
	return g.Rhythm(&c), &c
}

// measureOnBusyBus adds other frames, each 10 ms up to the end.
func measureOnBusyBus(stamps []time.Duration, end time.Duration) (Rhythm, *Clock) {
	var c Clock
	var g Gaps
	for other := time.Duration(0); other <= end || len(stamps) > 0; other += 10 * ms {
		for ; len(stamps) > 0 && stamps[0] <= other; stamps = stamps[1:] {
			g.Add(c.Take(stamps[0]))
		}
		c.Take(other + 1)
	}
	return g.Rhythm(&c), &c
}

// Wherever one pause falls, in a stream of any length, there is a warning. With a few gaps around
// it, the measured and the reserved period are both the true one.
func TestOnePauseNeverGivesAWrongPeriodUnsaid(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 400 {
		n := 3 + rng.IntN([]int{10, 200}[rng.IntN(2)])
		period := []time.Duration{ms, 10 * ms, 100 * ms, time.Second}[rng.IntN(4)]
		pause := []time.Duration{2 * period, 20 * period, time.Minute}[rng.IntN(3)]
		from := time.Duration(1 + rng.IntN(n-1))
		times := series(n, func(i time.Duration) time.Duration { return i*period + min(i/from, 1)*pause })
		r, c := measure(times)
		if rng.IntN(2) == 0 {
			r, c = measureOnBusyBus(times, 0)
		}
		var doubts Doubts
		doubts.Add(1, r)
		require.Len(t, doubts.Warnings(), 1, "%v", times)
		if n > leastSteady+1 {
			require.Equal(t, period, r.Period, "%v", times)
		}
		if got, _ := Fit(times, r, c); n > leastRest+1 && (period >= fastestCycle || c.timed == int64(n) && pause == time.Minute) {
			require.Equal(t, period, got.Period, "%v", times)
		}
	}
}

func TestASlowStreamAcrossAJumpOfTheClockIsDoubted(t *testing.T) {
	var c Clock
	var g Gaps
	for i := range time.Duration(101) {
		if at := c.Take(i*10*ms + i/60*time.Hour); i%100 == 0 {
			g.Add(at)
		}
	}
	assert.True(t, g.Rhythm(&c).Unsure)
}

func TestRhythm(t *testing.T) {
	r, _ := measure(series(101, func(i time.Duration) time.Duration { return i*10*ms + i%2*ms }))
	assert.InDelta(t, float64(ms), float64(r.Jitter), 1)
	r.Jitter = 0
	assert.Equal(t, Rhythm{Period: 10 * ms, Active: time.Second, Shortest: 9 * ms, Longest: 11 * ms}, r)

	r, c := measure(series(200, func(i time.Duration) time.Duration { return i*10*ms + i/100*400_000*time.Hour }))
	assert.Equal(t, []time.Duration{10 * ms, 0}, []time.Duration{r.Period, r.Jitter}, "a clock that is set forward")
	assert.Equal(t, 1, r.Pauses)
	assert.Contains(t, c.Warnings()[0], "jump of the clock")

	r, c = measure(series(200, func(i time.Duration) time.Duration { return i % 100 * 10 * ms }))
	assert.Equal(t, []time.Duration{10 * ms, 10 * ms}, []time.Duration{r.Period, r.Shortest}, "joined logs")
	assert.Contains(t, c.Warnings()[0], "jump back 1 time")

	r, _ = measure(series(101, func(i time.Duration) time.Duration { return i/10*time.Second + i%10*ms }))
	assert.Equal(t, 100*ms, r.Period, "the gaps between regular bursts are no pauses")
}

func TestTimestampsThatCannotTell(t *testing.T) {
	for want, stamps := range map[string][]time.Duration{
		"no timestamps":   nil,
		"only once":       {ms},
		"never advance":   {ms, ms, ms},
		"steps of 1s":     series(3000, func(i time.Duration) time.Duration { return (i * 10 * ms).Truncate(time.Second) }),
		"steps of 15.625": series(3000, func(i time.Duration) time.Duration { return (i * 10 * ms).Truncate(15625 * us) }),
		"in no order":     series(100, func(i time.Duration) time.Duration { return i * 7 % 10 * ms }),
	} {
		r, _ := measure(stamps)
		assert.Contains(t, r.Unknown, want)
		assert.Zero(t, r.Period)
	}
	r, c := measure(series(5, func(i time.Duration) time.Duration { return i * time.Second }))
	assert.Equal(t, time.Second, r.Period, "round timestamps are not coarse ones")
	assert.Empty(t, c.Warnings())
}

// Whatever the clock's tick, a period is unknown or within a tenth of the truth.
func TestACoarseClockNeverGivesAWrongPeriod(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	known := 0
	for range 500 {
		tick := []time.Duration{ms, 10 * ms, 15625 * us, 100 * ms, time.Second}[rng.IntN(5)]
		period := time.Duration(1+rng.IntN(3000)) * ms / time.Duration(1+rng.IntN(30))
		var c Clock
		var g Gaps
		for i := range time.Duration(4 * (2 + rng.IntN(100))) {
			// Three other frames follow each of the stream's closely.
			if at := c.Take((i/4*period + i%4*us).Truncate(tick)); i%4 == 0 {
				g.Add(at)
			}
		}
		if r := g.Rhythm(&c); r.Unknown == "" {
			known++
			require.InEpsilon(t, float64(period), float64(r.Period), 0.1, "tick %v", tick)
			require.Contains(t, strings.Join(c.Warnings(), ""), "coarse")
		}
	}
	assert.Greater(t, known, 150)
}

func TestFit(t *testing.T) {
	reservation := func(period time.Duration, burst int, jitter time.Duration) Envelope {
		return Envelope{period, network.Arrivals{Burst: burst, Jitter: jitter}}
	}
	for name, c := range map[string]struct {
		times []time.Duration
		want  Envelope
	}{
		"periodic": {series(1000, func(i time.Duration) time.Duration { return i * 10 * ms }), reservation(10*ms, 1, 0)},
		"jitter":   {series(1001, func(i time.Duration) time.Duration { return i*10*ms + i%2*2*ms }), reservation(10*ms, 1, 2*ms)},
		"bursts":   {series(501, func(i time.Duration) time.Duration { return i/5*100*ms + i%5*300*us }), reservation(20*ms, 5, 0)},
		"dropouts": {series(1000, func(i time.Duration) time.Duration { return (i + min(i, 200)) * 10 * ms }), reservation(10*ms, 1, 0)},
		"once":     {series(20, func(i time.Duration) time.Duration { return i * 500 * us }), reservation(500*ms, 20, 0)},
	} {
		r, clock := measureOnBusyBus(c.times, 10*time.Second)
		got, ok := Fit(c.times, r, clock)
		assert.True(t, ok, name)
		assert.Equal(t, c.want, got, name)
	}
}

// The definition, checked pair by pair: n gaps take at least n-burst+1 periods, less the jitter.
func TestEveryFitCoversItsStream(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		scale, power := time.Duration(1+rng.IntN(50_000))*us, 1+rng.IntN(4)
		var now time.Duration
		times := series(2+rng.IntN(150), func(time.Duration) time.Duration {
			gap := float64(scale)
			for range power {
				gap *= rng.ExpFloat64()
			}
			now += us + time.Duration(gap)
			return now
		})
		r, clock := measure(times)
		got, ok := Fit(times, r, clock)
		require.True(t, ok)
		for i := range times {
			for j := i + 1; j < len(times); j++ {
				if times[j]-times[i] < time.Duration(j-i-got.Burst+1)*got.Period-got.Jitter {
					t.Fatalf("%+v does not cover frames %d to %d of %v", got, i, j, times)
				}
			}
		}
	}
	_, ok := cover(slices.Repeat([]time.Duration{0}, network.MaxBurst+1), ms)
	assert.False(t, ok)
}
