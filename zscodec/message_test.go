package zscodec_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

func randomID(r *rand.Rand) wire.ID {
	if r.IntN(2) == 0 {
		return wire.Standard(r.Uint32())
	}
	return wire.Extended(r.Uint32())
}

func randomMessage(r *rand.Rand, id wire.ID, size int) can.Frame {
	m := id.Frame()
	m.Length = uint8(size)
	for i := range size {
		m.Data[i] = byte(r.Uint32())
	}
	return m
}

func TestMessagesComeBackAndTakeTheStatedTime(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var d zscodec.Decoder
	for sequence := range uint(9000) {
		id, size := randomID(r), int(sequence%9)
		message := randomMessage(r, id, size)
		frames, n, err := zscodec.Encode(message, sequence)
		require.NoError(t, err)
		require.Equal(t, 1+size/7, n)
		var length wire.Bits
		for i, f := range frames[:n] {
			length += wire.Length(f)
			got, complete, err := d.Decode(f)
			require.NoError(t, err)
			require.Equal(t, i == n-1, complete)
			require.Equal(t, !complete, zscodec.Continues(f))
			if complete {
				require.Equal(t, message, got)
			}
		}
		require.Equal(t, zscodec.Length(id, size), length)
	}
	require.Zero(t, d.Incomplete())
}
