package analysis_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/wire"
)

// bitTime is that of 125 kbit/s.
const bitTime = 8 * time.Microsecond

func periodic(id uint32, size int, period time.Duration) analysis.Stream {
	return analysis.Stream{
		Arrivals: analysis.Arrivals{Period: period},
		Messages: []analysis.Message{{ID: wire.Standard(id), Size: size}},
	}
}

// respond returns the response of each stream's first message.
func respond(t testing.TB, bus analysis.Native, probability float64) (first []analysis.Response) {
	responses, err := bus.Responses(t.Context(), probability)
	require.NoError(t, err)
	for _, r := range responses {
		first = append(first, r[0])
	}
	return first
}

// Table 8.1 of the thesis. Its R(p) agrees with its own equation 8.14 in the first two rows
// only, so the other probable bounds were recomputed independently.
func TestSAEBenchmark(t *testing.T) {
	table := []struct {
		size                              int
		millis, boundMicros, likelyMicros time.Duration
	}{
		{1, 1000, 1416, 1328}, {2, 5, 2016, 1864}, {1, 5, 2536, 2336}, {2, 5, 3136, 2864}, {1, 5, 3656, 3328},
		{2, 5, 4256, 3856}, {6, 10, 5016, 4520}, {1, 10, 8376, 4984}, {2, 10, 8976, 8000}, {2, 10, 9576, 8528},
		{1, 100, 10096, 8984}, {4, 100, 19096, 9576}, {1, 100, 19616, 10032}, {1, 100, 20136, 15264},
		{3, 1000, 28976, 18192}, {1, 1000, 29496, 18648}, {1, 1000, 29520, 18672},
	}
	for _, ids := range [][2]uint32{{0, 1}, {1, 1}, {0x100, 1}, {0x101, 1}, {0x110, 0x10}, {0x10, 0x10}, {0x700, 1}} {
		bus := analysis.Native{Bitrate: 125_000}
		for i, row := range table {
			bus.Streams = append(bus.Streams, periodic(ids[0]+uint32(i)*ids[1], row.size, row.millis*time.Millisecond))
		}
		for i, r := range respond(t, bus, 1e-12) {
			assert.Equal(t, table[i].boundMicros*time.Microsecond, r.Bound, "row %d, identifiers %x", i, ids)
			assert.Equal(t, table[i].likelyMicros*time.Microsecond, r.Probable, "row %d", i)
		}
		rare := respond(t, bus, 1e-24)
		assert.Equal(t, 1384*time.Microsecond, rare[0].Probable)
		assert.Equal(t, 1936*time.Microsecond, rare[1].Probable)
	}
}

// Davis, Burns, Bril and Lukkien (2007): the first instance takes 3 ms, and the second longer.
func TestALaterInstanceCanBeTheWorst(t *testing.T) {
	bus := analysis.Native{Bitrate: 125_000, Streams: []analysis.Stream{
		periodic(1, 7, 2500*time.Microsecond), periodic(2, 7, 3500*time.Microsecond), periodic(3, 7, 3500*time.Microsecond),
	}}
	assert.Equal(t, 3500*time.Microsecond, respond(t, bus, 0)[2].Bound)
}

func TestErrorsCostAnErrorFrameAndARepeat(t *testing.T) {
	bus := analysis.Native{Bitrate: 125_000, Streams: []analysis.Stream{periodic(0x124, 8, time.Second), periodic(0x125, 1, time.Second)}}
	bus.Errors = analysis.Arrivals{Period: time.Second, Burst: 2}
	assert.Equal(t, (3+135+62+2*(31+135))*bitTime, respond(t, bus, 0)[1].Bound)
	bus.Errors = analysis.Arrivals{Period: 365 * bitTime}
	assert.Equal(t, (3+135+62+2*(31+135))*bitTime, respond(t, bus, 0)[1].Bound, "the second can hit its last bit")
	bus.Errors = analysis.Arrivals{Period: 166 * bitTime}
	assert.Zero(t, respond(t, bus, 0)[0].Bound)
}

// play arbitrates textbook frames on a bus that is busy until now, and returns the last
// stream's worst response. Each stream starts at its offset, as densely as it may.
func play(streams []analysis.Stream, offsets []time.Duration, now time.Duration) (worst time.Duration) {
	sent := make([]int, len(streams))
	arrival := func(i int) time.Duration {
		s := streams[i]
		return offsets[i] + max(0, time.Duration(sent[i]+1-s.Burst)*s.Period-s.Jitter)
	}
	for range 1500 {
		winner, next := 0, time.Hour
		for ; winner < len(streams) && arrival(winner) >= now+bitTime; winner++ {
			next = min(next, arrival(winner))
		}
		if winner == len(streams) {
			now = next
			continue
		}
		now += time.Duration(55+10*streams[winner].Messages[0].Size) * bitTime
		if winner == len(streams)-1 {
			worst = max(worst, now-3*bitTime-arrival(winner))
		}
		sent[winner]++
	}
	return worst
}

func TestBoundIsReachedAndNeverPassed(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	checked := 0
	for range 300 {
		bus := analysis.Native{Bitrate: 125_000}
		count := 2 + r.IntN(5)
		for i := range count {
			s := periodic(0x2A4+uint32(i), r.IntN(9), time.Duration(count*(70+r.IntN(150)))*bitTime)
			s.Burst, s.Jitter = 1+r.IntN(4)/3, time.Duration(r.IntN(2)*r.IntN(2000))*bitTime
			bus.Streams = append(bus.Streams, s)
		}
		for i, response := range respond(t, bus, 0) {
			if response.Load > 0.97 {
				break
			}
			blocking := 3
			for _, s := range bus.Streams[i+1:] {
				blocking = max(blocking, 55+10*s.Messages[0].Size)
			}
			offsets := make([]time.Duration, count)
			require.Equal(t, play(bus.Streams[:i+1], offsets, time.Duration(blocking)*bitTime), response.Bound, "%d of %v", i, bus)
			for j := range offsets {
				offsets[j] = time.Duration(r.IntN(400)) * bitTime
			}
			require.LessOrEqual(t, play(bus.Streams[:i+1], offsets, time.Duration(blocking)*bitTime), response.Bound)
			checked++
		}
	}
	assert.Greater(t, checked, 900)
}

// Whatever the identifiers, two real frames fit in the bound with both intermissions.
func TestBoundCoversTheIntermissionOfRealFrames(t *testing.T) {
	for id := range uint32(0x7FF) {
		for _, size := range []int{1, 8} {
			bus := analysis.Native{Bitrate: 125_000, Streams: []analysis.Stream{periodic(id, size, time.Second), periodic(id+1, size, time.Second)}}
			both := bus.Bitrate.Time(wire.WorstLength(wire.Standard(id), size) + wire.WorstLength(wire.Standard(id+1), size))
			for _, r := range respond(t, bus, 0) {
				require.GreaterOrEqual(t, r.Bound, both)
			}
		}
	}
}

func TestOverloadLeavesTheBetterIdentifiersTheirBounds(t *testing.T) {
	bus := analysis.Native{Bitrate: 125_000, Streams: []analysis.Stream{
		periodic(0x124, 8, 270*bitTime), periodic(0x125, 8, 270*bitTime), periodic(0x126, 0, time.Hour),
	}}
	got := respond(t, bus, 1e-9)
	assert.Equal(t, 267*bitTime, got[0].Bound)
	assert.Equal(t, analysis.Response{Load: 1}, got[1])
	assert.Zero(t, got[2].Bound)
}

func TestWrongInputAndCancellationAreErrors(t *testing.T) {
	for _, bus := range []analysis.Native{
		{},
		{Bitrate: 125_000, Streams: []analysis.Stream{periodic(1, 8, 0)}},
		{Bitrate: 125_000, Streams: []analysis.Stream{periodic(1, 9, time.Second)}},
	} {
		_, err := bus.Responses(t.Context(), 0)
		assert.Error(t, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := manyMessages(0.5).Responses(ctx, 0)
	assert.ErrorIs(t, err, context.Canceled)
}

// manyMessages returns 2,000 messages with periods of up to 100 to 1, in rate order.
func manyMessages(load float64) analysis.Native {
	const count = 2000
	r := rand.New(rand.NewPCG(2, 2))
	bus := analysis.Native{Bitrate: 1_000_000}
	var share float64
	for i := range count {
		s := periodic(uint32(i), r.IntN(9), time.Second+99*time.Second*time.Duration(i)/count)
		share += float64(55+10*s.Messages[0].Size) * float64(time.Microsecond) / float64(s.Period)
		bus.Streams = append(bus.Streams, s)
	}
	for i := range bus.Streams {
		bus.Streams[i].Period = time.Duration(float64(bus.Streams[i].Period) * share / load)
	}
	return bus
}

func BenchmarkNative2000(b *testing.B) {
	for _, load := range []float64{0.8, 0.99, 1.5} {
		for _, probability := range []float64{0, 1e-24} {
			bus := manyMessages(load)
			b.Run(fmt.Sprintf("load=%g/p=%g", load, probability), func(b *testing.B) {
				for b.Loop() {
					respond(b, bus, probability)
				}
			})
		}
	}
}
