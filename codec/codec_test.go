package codec

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

func randomMessage(r *rand.Rand, id wire.ID, size int) can.Frame {
	m := id.Frame()
	m.Length = uint8(size)
	for i := range size {
		m.Data[i] = []byte{0x00, 0xFF, byte(r.Uint32()), byte(r.Uint32())}[r.IntN(4)]
	}
	return m
}

func lengthOf(t *testing.T, c Codec, message can.Frame) (length wire.Bits) {
	frames, err := c.Encode(message, 0)
	if err != nil {
		t.Fatal(c.Name(), message, err)
	}
	for _, f := range frames.Frame[:frames.N] {
		length += wire.Length(f)
	}
	return length
}

func mustParse(t *testing.T, name string) Codec {
	c, err := Parse(name)
	require.NoError(t, err)
	return c
}

// Cena et al. (2013) table VI, Hassan table 1, and the ZS paper's table 1.
func TestPublishedSizeTables(t *testing.T) {
	published := map[string][]uint8{
		"plain": {0, 1, 2, 3, 4, 5, 6, 7, 8},
		"xor":   {0, 1, 2, 3, 4, 5, 6, 7, 8},
		"sxp":   {0, 2, 3, 4, 5, 6, 7, 8},
		"sxb":   {0, 2, 3, 4, 5, 6, 8},
		"sbs":   {0, 2, 3, 5, 6, 7},
		"eem":   {0, 2, 3, 5, 6, 7},
		"8b9b":  {0, 2, 3, 4, 5, 6, 7, 8},
		"tbc":   {0, 2, 3, 4, 6, 7, 8},
		"ibsm":  {0, 2, 3, 4, 5, 6, 7, 8},
		"zs":    {1, 2, 3, 4, 5, 6, 8, 8, 8},
	}
	for _, c := range all {
		var got []uint8
		for size := range c.MaxSize() + 1 {
			frames, err := c.Encode(can.Frame{Length: uint8(size)}, 0)
			require.NoError(t, err)
			got = append(got, frames.Frame[0].Length)
		}
		assert.Equal(t, published[c.Name()], got, c.Name())
		_, err := c.Encode(can.Frame{Length: uint8(c.MaxSize() + 1)}, 0)
		assert.ErrorIs(t, err, ErrTooLong, c.Name())
	}
}

func TestKnownFields(t *testing.T) {
	for _, test := range []struct{ name, message, field string }{
		{"xor", "03E607", "10101001 01001100 10101101"}, // Hassan, figure 2
		{"xor:0x0F", "00FF", "00001111 11110000"},
		{"eem", "F1", "10111000011 01010"},   // Hassan, section II.D
		{"8b9b", "F0", "1 110101001 010101"}, // Cena et al., section II.E
		{"8b9b", "00040F1074", "1 001000011 001001001 001010110 001011001 011101001 01"},
		{"sbs", "1C71", "0 000 1 111 0 000 1 111 0 000 1 1 01"},
		{"tbc", "00FF", "0000 1 000 1 011 0 111 0 111 0 101"},
		{"sxp", "F80F", "0 1 010101 01010010 10100101"},
		{"sxp", "0F0F", "0 0 101010 00001111 00001111"},
		{"sxb", "FF0F00", "1 10 1 100 1 01010101 00001111 10101010"},
		{"sxb", "333333333300", "1 00 1 000 1 0 10 1 000 1" + strings.Repeat("00110011", 5) + "10101010"},
		{"ibsm", "FF0FE0", "101 01010 11110111 00001111 11100001"},
	} {
		var message can.Frame
		require.NoError(t, message.UnmarshalString("123#"+test.message))
		frames, err := mustParse(t, test.name).Encode(message, 0)
		require.NoError(t, err)
		var got strings.Builder
		for field, i := dataOf(frames.Frame[0]), 0; i < field.n; i++ {
			got.WriteByte('0' + byte(field.at(i, 1)))
		}
		assert.Equal(t, strings.ReplaceAll(test.field, " ", ""), got.String(), "%s %s", test.name, test.message)
	}
}

func roundTrip(t *testing.T, c Codec, d Decoder, message can.Frame, sequence uint) {
	frames, err := c.Encode(message, sequence)
	var got can.Frame
	var complete bool
	for _, f := range frames.Frame[:frames.N] {
		got, complete, err = d.Decode(f)
		if c.Continues(f) == complete {
			t.Fatalf("%s: Continues(%v) is wrong: %v", c.Name(), f, err)
		}
	}
	if err != nil || !complete || got != message {
		t.Fatalf("%s: %v came back as %v, %v", c.Name(), message, got, err)
	}
}

func TestMessagesComeBackWithinTheWorstLength(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, c := range append([]Codec{newXOR(0x0F)}, all...) {
		d := c.NewDecoder()
		for i := range uint(1<<16 + 10_000) {
			id := []wire.ID{wire.Standard(r.Uint32()), wire.Extended(r.Uint32())}[r.IntN(2)]
			message := randomMessage(r, id, r.IntN(c.MaxSize()+1))
			if i < 1<<16 { // every message of two bytes
				message.Length, message.Data = 2, can.Data{byte(i >> 8), byte(i)}
			}
			roundTrip(t, c, d, message, i)
			if lengthOf(t, c, message) > c.WorstLength(id, int(message.Length)) {
				t.Fatalf("%s: %v exceeds the worst length", c.Name(), message)
			}
		}
		assert.Zero(t, d.Incomplete())
	}
}

func TestDecodersAcceptOnlyWhatEncodersSend(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for _, c := range all {
		if _, ok := c.(*fieldCode); !ok || c.Name() == "xor" {
			continue
		}
		d, accepted := c.NewDecoder(), 0
		for v := range 1 << 16 {
			if _, _, err := d.Decode(can.Frame{Length: 2, Data: can.Data{byte(v >> 8), byte(v)}}); err == nil {
				accepted++
			}
		}
		assert.Equal(t, 256, accepted, c.Name())
		for range 5000 {
			f := randomMessage(r, 1, r.IntN(9))
			if message, _, err := d.Decode(f); err == nil {
				frames, _ := c.Encode(message, 0)
				require.Equal(t, f, frames.Frame[0], c.Name())
			}
		}
	}
}

func TestOddFrames(t *testing.T) {
	remote := can.Frame{ID: 1, Length: 2, IsRemote: true}
	for _, c := range all {
		_, _, err := c.NewDecoder().Decode(can.Frame{Length: 15})
		assert.Error(t, err, c.Name())
		if c == Plain {
			roundTrip(t, c, c.NewDecoder(), remote, 0)
			continue
		}
		_, err = c.Encode(remote, 0)
		assert.ErrorIs(t, err, ErrRemote, c.Name())
		_, _, err = c.NewDecoder().Decode(remote)
		assert.ErrorIs(t, err, ErrRemote, c.Name())

		clean, _ := c.Encode(can.Frame{Length: 1, Data: can.Data{7}}, 0)
		dirty, _ := c.Encode(can.Frame{Length: 1, Data: can.Data{7, 1, 2, 3, 4, 5, 6, 7}}, 0)
		assert.Equal(t, clean, dirty, "%s: bytes past the length play no part", c.Name())
	}
}

func TestNothingAllocates(t *testing.T) {
	for _, c := range all {
		d, message := c.NewDecoder(), can.Frame{ID: 1, Length: uint8(c.MaxSize())}
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			frames, _ := c.Encode(message, 0)
			for _, f := range frames.Frame[:frames.N] {
				_, _, _ = d.Decode(f)
				f.Data[0] ^= 0xFF
				_, _, _ = d.Decode(f)
			}
		}), c.Name())
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]string{"ZS": "zs", "8B9B": "8b9b", "xor:0xaa": "xor", "XOR:0Xf": "xor:0x0F"} {
		assert.Equal(t, want, mustParse(t, text).Name())
		assert.Equal(t, want, mustParse(t, want).Name())
	}
	for _, text := range []string{"xor:", "xor:55", "xor:0x100", "xor:0x-1"} {
		_, err := Parse(text)
		assert.ErrorContains(t, err, "one byte in hex")
	}
	_, err := Parse("zs:1")
	assert.ErrorContains(t, err, "plain, xor, sxp, sxb, sbs, eem, 8b9b, tbc, ibsm, zs")
}
