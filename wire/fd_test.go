package wire_test

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

func TestFDFramesMatchTheReference(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	for range 1000 {
		f := randomFD(r)
		arbitration, data, rest := referenceFD(f)
		var got []byte
		for _, level := range f.AppendLevels([]wire.Level{1})[1:] {
			got = append(got, '0'+byte(level))
		}
		require.Equal(t, arbitration+data+rest, string(got), "%v", &f)
		want := wire.Span{Nominal: wire.Bits(len(got))}
		if f.Flags&wire.BRS != 0 {
			want = wire.Span{Nominal: wire.Bits(len(arbitration + rest)), Data: wire.Bits(len(data))}
		}
		require.Equal(t, want, f.Span(), "%v", &f)
		require.Equal(t, f.ID.Rank(), f.Rank())
	}
}

// The worst data continues the header's last run, and then changes level every four bits.
func TestWorstSpanIsThatOfTheWorstData(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	for range 1000 {
		f := randomFD(r)
		bound := wire.WorstSpan(f.ID, f.Flags, int(f.Length))
		require.LessOrEqual(t, f.Span().Bits(), bound.Bits())
		require.LessOrEqual(t, bound.Bits(), wire.MaxFDLength)
		next := wire.WorstSpan(f.ID, f.Flags, int(f.Length)+1)
		require.True(t, bound.Nominal <= next.Nominal && bound.Data <= next.Data)
		f.Length = uint8(wire.FieldSize(int(f.Length)))
		var worst wire.Span
		for phase := range 16 {
			copy(f.Data[:], bytes.Repeat([]byte{bits.RotateLeft8(0x0F, phase/2)}, 64))
			f.Flags ^= wire.ESI
			if span := f.Span(); span.Bits() > worst.Bits() {
				worst = span
			}
		}
		require.Equal(t, worst, bound, "%v", &f)
	}
}

func TestRates(t *testing.T) {
	// 64 bytes take 579 bits without stuff bits, of which 29 are nominal. DLC 15 after ESI 0 adds none.
	f := wire.Frame{ID: 0x555, Flags: wire.FD | wire.BRS, Length: 64, Data: [64]byte(bytes.Repeat([]byte{0x55}, 64))}
	rates := wire.Rates{Nominal: 500_000, Data: 2_000_000}
	assert.Equal(t, (29*2000+550*500)*time.Nanosecond, rates.FrameTime(&f))
	assert.Equal(t, ((29+2)*2000+(550+128)*500)*time.Nanosecond, rates.WorstTime(f.ID, f.Flags, 64), "with a long delimiter and ACK slot")
	assert.Equal(t, 579*2*time.Microsecond, wire.Rates{Nominal: 500_000}.FrameTime(&f), "one rate")
	f.Flags = wire.FD
	assert.Equal(t, 579*2*time.Microsecond, rates.FrameTime(&f), "no switch")
}
