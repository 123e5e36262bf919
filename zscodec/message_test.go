package zscodec_test

import (
	"cmp"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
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

// parts names the frames of four messages: A1 A2 and B1 B2, whose data is the same,
// C1 C2 with other data but A's tag, as after a restart, and the whole message W.
func parts(t *testing.T) (frames map[string]can.Frame, messages map[can.Frame]string) {
	frames, messages = map[string]can.Frame{"junk": {Length: 8}}, map[can.Frame]string{}
	for _, m := range []struct {
		name, text, data string
		sequence         uint
	}{
		{"A", "123#0102030405060708", "a", 0},
		{"B", "123#0102030405060708", "a", 1},
		{"C", "123#01020304050709", "c", 0},
		{"W", "123#010203040506", "w", 2},
	} {
		var message can.Frame
		require.NoError(t, message.UnmarshalString(m.text))
		encoded, _, err := zscodec.Encode(message, m.sequence)
		require.NoError(t, err)
		frames[m.name+"1"], frames[m.name+"2"], messages[message] = encoded[0], encoded[1], m.data
	}
	return frames, messages
}

func TestLostAndDoubledParts(t *testing.T) {
	frames, messages := parts(t)
	for _, test := range []struct {
		arrive, want string
		incomplete   uint64
	}{
		{"A1 A2 B1 B2", "aa", 0},
		{"A1 A1 A2", "a", 0},
		{"A1 A2 A2", "a", 0},
		{"A1 A2 reset A2", "a", 0},
		{"A1 A2 A1 A2", "aa", 0},
		{"A1 junk A2", "a", 0},
		{"A1 B1 B2", "a", 1},
		{"A2 B1 B2", "a", 1},
		{"A2 A2", "", 1},
		{"A1 A2 B2", "a", 1},
		{"A1 B2", "", 2},
		{"A1 C2", "", 2},
		{"A1 C1 C2", "c", 1},
		{"A1 W1", "w", 1},
		{"A1 reset reset A2", "", 1},
		{"A1 reset B2", "", 2},
	} {
		var d zscodec.Decoder
		got := ""
		for name := range strings.FieldsSeq(test.arrive) {
			if name == "reset" {
				d.Reset()
				continue
			}
			message, complete, err := d.Decode(frames[name])
			require.Equal(t, name == "junk", err != nil)
			if complete {
				got += cmp.Or(messages[message], "?")
			}
		}
		assert.Equal(t, test.want, got, test.arrive)
		assert.Equal(t, test.incomplete, d.Incomplete(), test.arrive)
	}
}

func TestALossyBusNeverMixesOrRepeatsMessages(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	var d zscodec.Decoder
	var halves uint64
	for sequence := range uint(20_000) {
		message := randomMessage(r, 0x123, 7+r.IntN(2))
		frames, _, _ := zscodec.Encode(message, sequence)
		copies := [2]int{r.IntN(3), r.IntN(3)}
		delivered := 0
		for i, f := range frames {
			for range copies[i] {
				if got, complete, _ := d.Decode(f); complete {
					require.Equal(t, message, got)
					delivered++
				}
			}
		}
		arrived := min(copies[0], 1) + min(copies[1], 1)
		require.Equal(t, arrived/2, delivered)
		halves += uint64(arrived % 2)
	}
	d.Reset()
	assert.Equal(t, halves, d.Incomplete())
}

func TestFramesThatAreNoMessage(t *testing.T) {
	for f, want := range map[can.Frame]error{
		zscodec.EncodeBits(1, 7, 0):         zscodec.ErrDLC,
		zscodec.EncodeBits(1, 1, 1):         zscodec.ErrPadding,
		zscodec.EncodeBits(1, 2, 0xFF<<3|1): zscodec.ErrPadding,
		zscodec.EncodeBits(1, 3, 7<<1|1):    zscodec.ErrPadding, // a second part with tag 0
	} {
		_, complete, err := new(zscodec.Decoder).Decode(f)
		assert.ErrorIs(t, err, want, "%v", f)
		assert.False(t, complete || zscodec.Continues(f))
	}
	_, _, err := zscodec.Encode(can.Frame{Length: 9}, 0)
	assert.ErrorIs(t, err, zscodec.ErrTooLong)
}
