package codec_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

func everyCode(t *testing.T) (all []codec.Codec) {
	for _, name := range append(codec.Names(), "xor:0x55") {
		c, err := codec.Parse(name)
		require.NoError(t, err)
		all = append(all, c)
	}
	return all
}

func randomWireMessage(r *rand.Rand, flags wire.Flags, size int) wire.Frame {
	m := wire.Frame{ID: []wire.ID{wire.Standard(r.Uint32()), wire.Extended(r.Uint32())}[r.IntN(2)], Flags: flags, Length: uint8(size)}
	for i := range size {
		m.Data[i] = []byte{0x00, 0x3C, 0x3C, byte(r.Uint32())}[r.IntN(4)]
	}
	return m
}

func TestEitherSortOfMessageComesBackWithinItsWorstSpan(t *testing.T) {
	r := rand.New(rand.NewPCG(20, 20))
	for _, c := range everyCode(t) {
		d := c.NewDecoder()
		for i := range 1000 {
			flags := []wire.Flags{0, wire.FD | wire.Flags(r.IntN(4))}[i%2]
			if codec.Check(c, flags) != nil {
				continue
			}
			size := r.IntN(codec.MaxSize(c, flags) + 1)
			message := randomWireMessage(r, flags, size)
			var frames [2]wire.Frame
			n, err := codec.Encode(c, &frames, &message, uint(i))
			require.NoError(t, err)
			var span wire.Span
			var got wire.Frame
			for j, f := range frames[:n] {
				if f.IsFD() { // A sender can turn error-passive between two frames.
					f.Flags ^= wire.ESI * wire.Flags(r.IntN(2))
					message.Flags = f.Flags
				}
				span = span.Add(f.Span())
				require.Equal(t, j < n-1, codec.Continues(c, &f))
				complete, err := codec.Decode(d, &got, &f)
				require.NoError(t, err)
				require.Equal(t, j == n-1, complete)
			}
			if c == codec.Plain {
				message.Length = uint8(wire.FieldSize(size))
			}
			require.Equal(t, message, got, c.Name())
			for _, limit := range []int{size, size + 1, size + r.IntN(70)} {
				worst := codec.WorstSpan(c, message.ID, flags, limit)
				require.True(t, span.Nominal <= worst.Nominal && span.Data <= worst.Data, "%s %v", c.Name(), &message)
			}
		}
	}
}

func TestWorstSpanOfZSIsReached(t *testing.T) {
	for size := range 65 {
		for _, flags := range []wire.Flags{wire.FD, wire.FD | wire.BRS} {
			var frames [2]wire.Frame
			n, err := codec.Encode(codec.ZS, &frames, &wire.Frame{ID: 0x123, Flags: flags, Length: uint8(size)}, 0)
			require.NoError(t, err)
			var want wire.Bits
			for _, f := range frames[:n] {
				active := f.Span().Bits()
				f.Flags |= wire.ESI
				want += max(active, f.Span().Bits())
			}
			assert.Equal(t, want, codec.WorstSpan(codec.ZS, 0x123, flags, size).Bits(), size)
		}
	}
}

func TestClassicCodesRefuseFDByName(t *testing.T) {
	f := wire.Frame{ID: 0x123, Flags: wire.FD, Length: 2}
	for _, c := range everyCode(t) {
		if c == codec.Plain || c == codec.ZS {
			continue
		}
		_, encodeErr := codec.Encode(c, new([2]wire.Frame), &f, 0)
		_, decodeErr := codec.Decode(c.NewDecoder(), &f, &f)
		for _, err := range []error{codec.Check(c, wire.FD), encodeErr, decodeErr} {
			assert.ErrorIs(t, err, codec.ErrClassicOnly)
			assert.ErrorContains(t, err, c.Name()+" is")
		}
	}
}

func TestEitherSortTakesNoAllocation(t *testing.T) {
	for _, c := range []codec.Codec{codec.Plain, codec.ZS} {
		d := c.NewDecoder()
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			for _, message := range [...]wire.Frame{{Length: 8}, {Flags: wire.FD, Length: 8}, {Flags: wire.FD, Length: 64}} {
				var frames [2]wire.Frame
				n, _ := codec.Encode(c, &frames, &message, 0)
				for i := range n {
					codec.Continues(c, &frames[i])
					_, _ = codec.Decode(d, &message, &frames[i])
				}
				codec.WorstSpan(c, message.ID, message.Flags, 64)
			}
		}))
	}
}
