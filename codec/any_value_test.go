package codec_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// values holds a value of each type that the packages wire, zscodec and codec take.
type values struct {
	n, m    int
	word    uint64
	id      wire.ID
	flags   wire.Flags
	classic can.Frame
	frame   wire.Frame
	text    string

	// Each of these is nil at times.
	in, out *wire.Frame
	frames  *[2]wire.Frame
}

// forAnyValues calls f with values at the edges of their types, near those that are valid, and in between.
func forAnyValues(t *testing.T, f func(v *values)) {
	r := rand.New(rand.NewPCG(30, 30))
	number := func() int {
		return []int{r.IntN(20) - 4, r.IntN(80), r.IntN(300), math.MinInt + r.IntN(9), math.MaxInt - r.IntN(9), int(r.Uint64())}[r.IntN(6)]
	}
	for range 2000 {
		v := values{n: number(), m: number(), word: r.Uint64(), id: wire.ID(number()), flags: wire.Flags(number())}
		v.frame = randomWireMessage(r, wire.FD, r.IntN(65))
		v.in, v.out, v.frames = &v.frame, new(wire.Frame), new([2]wire.Frame)
		// A damaged code word gets further into a decoder than noise does.
		if n, _ := zscodec.EncodeFD(v.frames, v.in, 0); r.IntN(2) == 0 {
			v.frame = v.frames[r.IntN(n)]
			v.frame.Data[r.IntN(64)] ^= byte(number())
		} else {
			v.frame.ID, v.frame.Flags, v.frame.Length = v.id, v.flags, uint8(number())
		}
		v.classic = can.Frame{ID: uint32(number()), Length: uint8(number()), Data: can.Data(v.frame.Data[:]), IsRemote: r.IntN(4) == 0, IsExtended: r.IntN(2) == 0}
		text := []byte([]string{v.frame.String(), "xor:0x55", "123#R8"}[r.IntN(3)])
		text[r.IntN(len(text))] = "#.R0g\xFF"[r.IntN(6)]
		v.text = string(text[:r.IntN(len(text)+1)])
		switch r.IntN(20) {
		case 0:
			v.in = nil
		case 1:
			v.out, v.frames = nil, nil
		}
		require.NotPanics(t, func() { f(&v) }, "%+v", &v)
	}
}

func TestWireTakesAnyValue(t *testing.T) {
	forAnyValues(t, func(v *values) {
		id, c, f := v.id, v.classic, &v.frame
		_, _, _, _, _ = id.Base(), id.Frame(), id.Rank(), id.Beats(wire.IDOf(c)), id.String()
		_, _, _, _ = wire.CRC(c), wire.DataCRC(id, v.n, v.word), wire.Rank(c), wire.StuffBits(c)
		_, _, _ = wire.BareLength(id, v.n), wire.WorstLength(id, v.n), wire.HeaderStuffBits(id, v.n)
		_, _, _, _ = wire.FromCAN(c), wire.FieldSize(v.n), wire.HeaderSpan(id, v.flags, v.n), f.Rank()
		require.Len(t, wire.AppendLevels(nil, c), int(wire.Length(c)))
		require.Len(t, f.AppendLevels(nil), int(f.Span().Bits()))
		require.LessOrEqual(t, wire.WorstSpan(id, v.flags, v.n).Bits(), wire.MaxFDLength)
		_, _ = f.CAN()
		if parsed, err := wire.ParseFrame(v.text); err == nil {
			require.NoError(t, parsed.Validate())
		}
		rates := wire.Rates{Nominal: wire.Bitrate(v.n), Data: wire.Bitrate(v.m)}
		require.Positive(t, rates.WorstTime(id, v.flags, v.m))
		_, _ = rates.FrameTime(v.in), rates.Nominal.Bits(time.Duration(v.word))
		rates.Time(wire.Span{Nominal: wire.Bits(v.m), Data: wire.Bits(v.n)})
	})
}

func TestZSTakesAnyValue(t *testing.T) {
	var d zscodec.Decoder
	forAnyValues(t, func(v *values) {
		_, _, _ = zscodec.Capacity(v.n), zscodec.Continues(v.classic), zscodec.ContinuesFD(v.in)
		require.Positive(t, min(zscodec.Length(v.id, v.n), zscodec.SpanFD(v.id, v.flags, v.n).Bits()))
		_, _ = zscodec.DecodeBits(v.classic)
		_, _, _ = zscodec.Encode(v.classic, uint(v.n))
		_, _ = zscodec.EncodeFD(v.frames, v.in, uint(v.n))
		_, _, _ = d.Decode(v.classic)
		_, _, _ = d.Decode(zscodec.EncodeBits(v.id, v.n, v.word))
		_, _ = d.DecodeFD(v.out, v.in)
	})
}

func TestEveryCodeTakesAnyValue(t *testing.T) {
	codes := everyCode(t)
	forAnyValues(t, func(v *values) {
		_, _ = codec.Parse(v.text)
		var c codec.Codec
		var d codec.Decoder
		if i := v.word % uint64(len(codes)+1); i > 0 {
			c, d = codes[i-1], codes[i-1].NewDecoder()
			require.Positive(t, c.WorstLength(v.id, v.n))
			_, _ = c.Encode(v.classic, uint(v.n))
			_, _, _ = d.Decode(v.classic)
			c.Continues(v.classic)
		}
		_, _, _ = codec.MaxSize(c, v.flags), codec.WorstSpan(c, v.id, v.flags, v.n), codec.Continues(c, v.in)
		_, _ = codec.Encode(c, v.frames, v.in, uint(v.n))
		_, _ = codec.Decode(d, v.out, v.in)
	})
}
