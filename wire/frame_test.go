package wire_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// randomFD favours long runs, has any length to 64, and leaves stray bytes past it.
func randomFD(r *rand.Rand) wire.Frame {
	f := wire.Frame{ID: wire.IDOf(randomFrame(r)), Flags: wire.FD | wire.Flags(r.IntN(4))}
	f.Length = uint8(r.IntN([]int{9, 65}[r.IntN(2)]))
	for i := range f.Data {
		f.Data[i] = []byte{0x00, 0xFF, 0x3C, byte(r.Uint32())}[r.IntN(4)]
	}
	return f
}

func TestAClassicFrameIsTheSameInBothTypes(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 1000 {
		c := randomFrame(r)
		f := wire.FromCAN(c)
		require.NoError(t, f.Validate())
		require.Equal(t, wire.Span{Nominal: wire.Length(c)}, f.Span())
		require.Equal(t, wire.Rank(c), f.Rank())
		require.Equal(t, c.String(), f.String())
		clear(c.Data[len(f.Payload()):])
		back, ok := f.CAN()
		require.True(t, ok)
		require.Equal(t, c, back)
	}
	_, ok := (&wire.Frame{Flags: wire.FD}).CAN()
	assert.False(t, ok)
}

func TestFieldSizes(t *testing.T) {
	size := 0
	for dlc, field := range []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64} {
		for ; size <= field; size++ {
			assert.Equal(t, dlc, wire.DLC(size))
			assert.Equal(t, field, wire.FieldSize(size))
		}
	}
}

func TestValidate(t *testing.T) {
	for _, f := range []wire.Frame{
		{ID: 0x800}, {ID: wire.Extended(1) | 1<<29}, {Length: 9}, {Flags: wire.FD, Length: 65},
		{Flags: wire.BRS}, {Flags: wire.ESI}, {Flags: wire.FD | wire.Remote}, {Flags: 0x10},
	} {
		assert.Error(t, f.Validate(), "%#v", f)
	}
}

func TestTextRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for i := range 1000 {
		f := randomFD(r)
		if i%2 == 0 {
			f = wire.FromCAN(randomFrame(r))
		}
		clear(f.Data[f.Length:])
		back, err := wire.ParseFrame(f.String())
		require.NoError(t, err)
		require.Equal(t, f, back)
	}
}

func TestParseFrame(t *testing.T) {
	for text, want := range map[string]string{
		"123##1de.ad": "123##1DEAD", "00000123##7": "00000123##3", "7ff#r0": "7FF#R", "123#": "123#",
	} {
		f, err := wire.ParseFrame(text)
		require.NoError(t, err)
		assert.Equal(t, want, f.String())
	}
	for text, want := range map[string]string{
		"": "ID#HEX", "123": "ID#HEX", "12#00": "3 or 8", "12G#": "3 or 8", "800#": "above 7FF", "20000000#": "above",
		"123##": "flags", "123##8": "flags", "123###0": "flags", "123#R9": "remote", "123#R01": "remote",
		"123#0": "pairs", "123##00": "pairs", "123##0R": "pairs", "123#0.0": "pairs",
		"123#" + strings.Repeat("00", 9): "at most 8", "123##0" + strings.Repeat("00", 65): "64",
	} {
		f, err := wire.ParseFrame(text)
		assert.ErrorContains(t, err, want, text)
		assert.Zero(t, f)
	}
}

func BenchmarkSpan(b *testing.B) {
	for name, f := range map[string]wire.Frame{
		"classic8": wire.FromCAN(can.Frame{ID: 0x123, Length: 8}),
		"fd64":     {ID: 0x123, Flags: wire.FD | wire.BRS, Length: 64},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f.Data[0]++
				f.Span()
			}
		})
	}
}

func BenchmarkRank(b *testing.B) {
	c := can.Frame{ID: 0x123, Length: 8}
	f := wire.FromCAN(c)
	b.Run("can.Frame", func(b *testing.B) {
		for b.Loop() {
			wire.Rank(c)
		}
	})
	b.Run("Frame", func(b *testing.B) {
		for b.Loop() {
			f.Rank()
		}
	})
}
