package trace

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/rig/fixture"
	"github.com/servercan/servercan/wire"
)

func run(t *testing.T, log string, rate wire.Bitrate) *Report {
	t.Helper()
	r, err := Run(t.Context(), canlog.NewReader(strings.NewReader(log), "f"), Options{Bitrate: rate})
	require.NoError(t, err)
	return r
}

// 123#0000FF has 71 bits and 6 stuff bits, and 7FF# has 47 and 3. Sent back to back at 500 kbit/s,
// they fill the bus.
func TestLoadOfAFullBus(t *testing.T) {
	var log strings.Builder
	for i := range 50 {
		fmt.Fprintf(&log, "(1.%06d) can0 123#0000FF\n(1.%06d) can0 7FF#\n", 254*i+154, 254*i+254)
	}
	r := run(t, log.String(), 500_000)
	assert.InDelta(t, 1, *r.Load, 1e-12)
	assert.EqualValues(t, 50*127, r.Buses[0].Bits)
	assert.Equal(t, Identifier{
		ID: "0x123", Channel: "can0", Count: 50, LeastSize: 3, MostSize: 3, LeastStuff: 6, MeanStuff: 6, MostStuff: 6,
		Period: new(254.0), Jitter: new(0.0), Shortest: new(254.0), Longest: new(254.0),
	}, r.IDs[0])
	assert.Contains(t, run(t, log.String(), 250_000).Warnings[0], "above 100%")
}

func TestKindsAndBusesAreKeptApart(t *testing.T) {
	r := run(t, "(1.0) a 123#R8\n(1.1) b 123#00\n(1.2) a 123##1AA\n(1.3) c 20000004#0004\n(1.4) a 00000123#\n(1.6) b 123#00\n", 0)
	assert.Equal(t, []int64{4, 1, 1, 1}, []int64{r.Frames, r.Remote, r.FD, r.Errors})
	require.Len(t, r.IDs, 3)
	assert.Nil(t, r.IDs[1].Period)
	assert.InDelta(t, 500_000, *r.IDs[2].Period, 0)
	assert.Equal(t, 47+67+r.Buses[0].StuffBits, r.Buses[0].Bits, "a remote frame has no data field")
	assert.Nil(t, r.Load)
}

func TestMemoryDoesNotGrowWithTheFrames(t *testing.T) {
	allocations := func(frames int) float64 {
		var log []byte
		for i := range frames {
			log = canlog.AppendLine(log, time.Duration(i)*251*time.Microsecond, "can0", can.Frame{ID: uint32(i % 50), IsExtended: i%2 == 0, Length: 8})
		}
		return testing.AllocsPerRun(3, func() {
			_, err := Run(t.Context(), canlog.NewReader(bytes.NewReader(log), "f"), Options{})
			require.NoError(t, err)
		})
	}
	assert.InDelta(t, allocations(500), allocations(20_000), 50)
}

func TestIdentifiersPastTheLimitStillCount(t *testing.T) {
	var log []byte
	for i := range maxStreams + 5 {
		log = canlog.AppendLine(log, time.Duration(i)*251*time.Microsecond, "can0", can.Frame{ID: uint32(i), IsExtended: true})
	}
	r := run(t, string(log), 0)
	assert.Len(t, r.IDs, maxStreams)
	assert.EqualValues(t, maxStreams+5, r.Buses[0].Frames)
	assert.Contains(t, r.Warnings[0], "5 frames of others")
}

func TestTotalsPassThirtyTwoBits(t *testing.T) {
	const before = 1<<32 - 1
	tr := &tracer{}
	b := tr.bus("can0")
	rec := &canlog.Record{Frame: can.Frame{ID: 0x7FF}, HasTime: true}
	tr.add(b, rec)
	s := b.standard[0x7FF]
	b.frames, b.bits, b.stuff, b.timedBits, s.frames, s.stuff = before, before, before, before, before, 3*before
	rec.Time = time.Second
	tr.add(b, rec)
	r := tr.report(canlog.Summary{})
	assert.Equal(t, Bus{Channel: "can0", Frames: before + 1, Bits: before + 50, StuffBits: before + 3, Span: new(1e6), BitsPerSecond: new(before + 50.0)}, r.Buses[0])
	assert.InDelta(t, 3, r.IDs[0].MeanStuff, 0)
}

func TestAnInterruptedTraceSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := Run(ctx, canlog.NewReader(strings.NewReader("(1.0) a 123#\n(2.0) a 123#\n"), "f"), Options{})
	require.NoError(t, err)
	assert.Equal(t, []string{"interrupted: this is the log up to line 1"}, r.Warnings)
}

func TestPublicLogs(t *testing.T) {
	for _, f := range fixture.Samples(t, "logs/") {
		r, err := Run(t.Context(), canlog.NewReader(f.Open(t), f.Name), Options{Bitrate: 500_000})
		require.NoError(t, err)
		assert.EqualValues(t, f.Counts["frames"], r.Frames, f.Name)
		assert.Len(t, r.IDs, int(f.Counts["ids"]), f.Name)
		if span := f.Counts["span"]; span > 0 {
			assert.InDelta(t, span, *r.Buses[0].Span/1e6, 0.05, f.Name)
			for _, warning := range r.Warnings {
				assert.Regexp(t, `^\d+ identifiers? `, warning, "only single streams are in doubt")
			}
		} else {
			assert.Nil(t, r.Load)
			assert.Nil(t, r.IDs[0].Period)
			assert.Contains(t, r.Warnings[0], "no timestamps")
		}
	}
}
