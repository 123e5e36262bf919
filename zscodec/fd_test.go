package zscodec_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

var fdFrame = wire.Frame{ID: 0x123, Flags: wire.FD | wire.BRS}

func randomMessageFD(r *rand.Rand, size int) wire.Frame {
	id := []wire.ID{wire.Standard(r.Uint32()), wire.Extended(r.Uint32())}[r.IntN(2)]
	m := wire.Frame{ID: id, Flags: wire.FD | wire.Flags(r.IntN(4)), Length: uint8(size)}
	style := r.IntN(5)
	for i := range size {
		b := byte(r.Uint32())
		m.Data[i] = []byte{b, b, 0, 0xFF, -(b & 1)}[style]
	}
	return m
}

func encodeFD(t testing.TB, message wire.Frame, sequence uint) []wire.Frame {
	var frames [2]wire.Frame
	n, err := zscodec.EncodeFD(&frames, &message, sequence)
	if err != nil {
		t.Fatal(err)
	}
	return frames[:n]
}

func TestFDMessagesMatchTheReferenceAndHaveOneLength(t *testing.T) {
	r := rand.New(rand.NewPCG(10, 10))
	var d zscodec.Decoder
	for i := range 65 * 40 {
		message, sequence := randomMessageFD(r, i%65), uint(r.Uint32())
		soiled := message
		copy(soiled.Data[message.Length:], bytes.Repeat([]byte{0xA5}, 64))
		frames := encodeFD(t, soiled, sequence)
		require.True(t, slices.Equal(referenceEncodeFD(message, sequence), frames), "%v", &message)
		var span wire.Span
		for j, f := range frames {
			span = span.Add(f.Span())
			last := j == len(frames)-1
			require.Equal(t, !last, zscodec.ContinuesFD(&f))
			complete, err := d.DecodeFD(&f, &f)
			require.NoError(t, err)
			require.Equal(t, last, complete)
			require.True(t, !last || f == message, "%v", &message)
		}
		require.Equal(t, zscodec.SpanFD(message.ID, message.Flags, int(message.Length)), span)
	}
	assert.Zero(t, d.Incomplete())
}

// The next three tests make up a proof. The weights count the valid strings, so greedy digits are
// valid and in the order of their ranks. The tables take greedy digits at every point where they
// could go wrong. And the largest ranks start with so few repeats that every joint is safe.

func TestFDWeightsCountTheValidStrings(t *testing.T) {
	// after[k] is the number of ways to finish after k repeats.
	after := [5]uint64{1, 1, 1}
	for _, weight := range weights {
		require.Equal(t, after[0], weight)
		after = [5]uint64{after[0] + after[1], after[0] + after[2], after[0] + after[3], after[0]}
	}
}

func greedy(rank uint64) (digits uint64) {
	for i, weight := range slices.Backward(weights) {
		if rank >= weight {
			rank, digits = rank-weight, digits|1<<i
		}
	}
	return digits
}

// A table's choice can change only where a byte's share or a bucket begins.
func TestFDTablesAreGreedyAtEveryEdge(t *testing.T) {
	limit := uint64(19) << 56
	for place := range 8 {
		var edges []uint64
		for b := range 256 {
			var share uint64
			for digit := range 8 {
				share += uint64(b>>digit&1) * weights[8*place+digit]
			}
			edges = append(edges, share)
		}
		// No bucket is narrower than this, and each is a power of two wide.
		step := uint64(1)
		for place > 0 && step*4 <= weights[8*place-1] {
			step *= 2
		}
		for i := range uint64(2048) {
			edges = append(edges, i*step)
		}
		for _, edge := range edges {
			for _, rank := range []uint64{edge - 1, edge} {
				if rank < limit && greedy(rank) != zscodec.BlockDigits(rank) {
					t.Fatalf("rank %d", rank)
				}
			}
		}
	}
}

func TestFDJointsAreSafe(t *testing.T) {
	require.Less(t, greedy(19<<56-1)>>62, uint64(0b11), "two repeats end a block at most, and one starts the next")
	for size := range 65 {
		// Bytes of FF, the most padding and the last tag give the largest first block of each DLC.
		message := frameOf(fdFrame, bytes.Repeat([]byte{0xFF}, size))
		for _, f := range encodeFD(t, message, 30) {
			levels := fmt.Sprintf("%d%08b", wire.DLC(int(f.Length))&1, f.Data[0])
			// A change, and then at most two repeats: a stuff bit after the DLC may be a third.
			require.NotEqual(t, levels[0], levels[1], "%v", f)
			require.NotContains(t, []string{"0000", "1111"}, levels[1:5], "%v", f)
		}
	}
}

// Only a header's last bits matter to the data field, and these identifiers and flags give all of them.
func TestFDHasNoStuffBitAfterAnyHeader(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 11))
	for value := range uint32(can.MaxID + 1) {
		for dlc := 1; dlc <= 15; dlc++ {
			f := encodeFD(t, randomMessageFD(r, fdCapacities[dlc]), 0)[0]
			for flags := range wire.Flags(8) {
				f.ID, f.Flags = []wire.ID{wire.Standard(value), wire.Extended(value)}[flags>>2], flags|wire.FD
				if f.Span() != wire.HeaderSpan(f.ID, f.Flags, int(f.Length)) {
					t.Fatalf("%v has a stuff bit", f)
				}
			}
		}
	}
}

// accepts reports whether the decoder takes a frame, and requires that an encoder then makes it.
func accepts(t *testing.T, f wire.Frame) bool {
	var d zscodec.Decoder
	var message wire.Frame
	complete, err := d.DecodeFD(&message, &f)
	switch {
	case err != nil && d != zscodec.Decoder{}:
		t.Fatalf("refusing %v changed the decoder", f)
	case complete && encodeFD(t, message, 0)[0] != f:
		t.Fatalf("%v is not the frame of %v", f, message)
	case err == nil && f.Span() != wire.HeaderSpan(f.ID, f.Flags, int(f.Length)):
		t.Fatalf("%v has a stuff bit", f)
	}
	return err == nil
}

func TestFDDecoderAcceptsOnlyCodeWords(t *testing.T) {
	for size, want := range []int{0, 1, 256} {
		got := 0
		for field := range 1 << (8 * size) {
			if accepts(t, frameOf(fdFrame, binary.LittleEndian.AppendUint16(nil, uint16(field))[:size])) {
				got++
			}
		}
		assert.Equal(t, want, got, "fields of %d bytes", size)
	}
	r := rand.New(rand.NewPCG(12, 12))
	for i := range 65 * 3 {
		for _, f := range encodeFD(t, randomMessageFD(r, i%65), uint(i)) {
			for bit := range 8 * int(f.Length) {
				damaged := f
				damaged.Data[bit/8] ^= 0x80 >> (bit % 8)
				accepts(t, damaged)
			}
			f.Length++
			require.False(t, f.Length > 8 && accepts(t, f), "%v", f)
		}
	}
}

func TestFDEveryTrailerAndMark(t *testing.T) {
	for dlc := 2; dlc <= 15; dlc++ {
		capacity := fdCapacities[dlc]
		for trailer := range 256 {
			body := append(make([]byte, capacity-1), byte(trailer), 1)
			short := trailer > 0 && capacity-trailer > fdCapacities[dlc-1]
			first, second := dlc == 15 && trailer > 128 && trailer < 160, dlc >= 4 && dlc <= 7 && trailer >= 8
			require.Equal(t, short || first || second, accepts(t, frameOf(fdFrame, referenceField(body))), "DLC %d, %d", dlc, trailer)
			if short && trailer > 1 {
				body[capacity-trailer] = 1
				require.False(t, accepts(t, frameOf(fdFrame, referenceField(body))), "padding that is not zero")
			}
		}
		require.False(t, accepts(t, frameOf(fdFrame, referenceField(append(make([]byte, capacity-1), 1, 2)))), "mark 2")
	}
}

// The classic decoder's tests set the rules for lost and doubled parts, and FD must follow them.
func TestFDPartsJoinAsClassicOnesDo(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 13))
	var classic, fd zscodec.Decoder
	delivered := 0
	for range 20_000 {
		// The FD message is the classic one after 53 zeros, which leave the check as it is.
		c := can.Frame{ID: 0x123, Length: uint8(6 + r.IntN(3)), Data: can.Data{5: byte(r.IntN(9)), 6: byte(r.IntN(2))}}
		widen := func(c can.Frame) wire.Frame {
			if c.Length > 6 {
				return frameOf(fdFrame, slices.Concat(make([]byte, 53), c.Data[:c.Length], []byte{0}))
			}
			return frameOf(fdFrame, c.Data[:c.Length])
		}
		sequence := uint(r.IntN(3) * 31 / 2)
		frames, _, _ := zscodec.Encode(c, sequence)
		for i, f := range encodeFD(t, widen(c), sequence) {
			for range r.IntN(3) {
				if r.IntN(10) == 0 {
					classic.Reset()
					fd.Reset()
				}
				want, wantComplete, _ := classic.Decode(frames[i])
				var got wire.Frame
				complete, err := fd.DecodeFD(&got, &f)
				if err != nil || complete != wantComplete || complete && got != widen(want) || fd.Incomplete() != classic.Incomplete() {
					t.Fatalf("%v gave %v, %v, %v", f, got, complete, err)
				}
				if got.Length > 60 {
					delivered++
				}
			}
		}
	}
	assert.Greater(t, delivered, 1000)
	assert.Greater(t, fd.Incomplete(), uint64(1000))
}

func TestClassicAndFDPartsNeverJoin(t *testing.T) {
	classic, _, _ := zscodec.Encode(can.Frame{ID: 0x123, Length: 8}, 0)
	fd := encodeFD(t, frameOf(fdFrame, make([]byte, 64)), 0)
	var d zscodec.Decoder
	var message wire.Frame
	_, _, _ = d.Decode(classic[0])
	complete, _ := d.DecodeFD(&message, &fd[1])
	assert.False(t, complete)
	_, _ = d.DecodeFD(&message, &fd[0])
	_, complete, _ = d.Decode(classic[1])
	assert.False(t, complete)
	assert.Equal(t, uint64(4), d.Incomplete())
}

func TestFDRefusals(t *testing.T) {
	var frames [2]wire.Frame
	_, err := zscodec.EncodeFD(&frames, &wire.Frame{Flags: wire.FD, Length: 65}, 0)
	assert.ErrorContains(t, err, "64 bytes")
	_, err = zscodec.EncodeFD(&frames, &wire.Frame{}, 0)
	assert.ErrorContains(t, err, "not a CAN FD frame")
	f, err := wire.ParseFrame("123#" + strings.Repeat("55", 8))
	require.NoError(t, err)
	assert.False(t, accepts(t, f))
}
