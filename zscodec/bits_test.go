package zscodec_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

func TestCapacityIsThePapersTable1(t *testing.T) {
	for i, want := range []int{0, 0, 4, 11, 17, 25, 32, 40, 46, 53, 0} {
		assert.Equal(t, want, zscodec.Capacity(i-1))
	}
}

// check holds one frame against the reference. It avoids testify, which is too slow here.
func check(t *testing.T, id wire.ID, dlc int, payload uint64) {
	capacity := zscodec.Capacity(dlc)
	f := zscodec.EncodeBits(id, dlc, payload)
	if want := referenceEncode(id, dlc, payload, capacity); f != want {
		t.Fatalf("payload %#x: got %v, want %v", payload, f, want)
	}
	if n := stuffBitsAfterHeader(f); n != 0 || wire.Length(f) != wire.BareLength(id, dlc)+wire.HeaderStuffBits(id, dlc) {
		t.Fatalf("%v has %d stuff bits after its header and length %d", f, n, wire.Length(f))
	}
	if got, err := zscodec.DecodeBits(f); err != nil || got != payload&(1<<capacity-1) {
		t.Fatalf("payload %#x came back from %v as %#x, %v", payload, f, got, err)
	}
}

func TestEveryShortPayload(t *testing.T) {
	for dlc := 1; dlc <= 3; dlc++ {
		for payload := range uint64(1) << zscodec.Capacity(dlc) {
			check(t, wire.Standard(uint32(payload*5)), dlc, payload)
		}
	}
}

// A stuff bit could come from the joint of header and data, from the joint of two words,
// or from the end of the frame. This test and the next, with TestEveryCRCCanBeTuned, go
// through every case of each, which covers all identifiers and payloads.
func TestEveryJointWithTheHeader(t *testing.T) {
	for dlc := 1; dlc <= 8; dlc++ {
		for value := range uint32(can.MaxID + 1) {
			check(t, wire.Standard(value), dlc, uint64(value)*0x9E3779B97F4A7C15)
		}
		first := min(zscodec.Capacity(dlc), 8)
		for word := range uint64(1) << first {
			// In front of RTR, every run that the bus can have: 1 to 4 bits of either level.
			for _, low := range []uint32{0b00010, 0b00100, 0b01000, 0b10000, 0b11101, 0b11011, 0b10111, 0b01111} {
				check(t, wire.Standard(0x540|low), dlc, word<<(zscodec.Capacity(dlc)-first))
				check(t, wire.Extended(0x15555540|low), dlc, word<<(zscodec.Capacity(dlc)-first))
			}
		}
	}
}

func TestEveryJointOfTwoWords(t *testing.T) {
	// Two whole words are in TestEveryShortPayload. These are the last word and the slack.
	for dlc := 4; dlc <= 8; dlc++ {
		for end := range uint64(1) << (8 + zscodec.Capacity(dlc)%8) {
			check(t, 0x123, dlc, end)
		}
	}
}

func TestEveryCRCCanBeTuned(t *testing.T) {
	// Fifteen neighbouring bits of the identifier give the CRC every value once.
	seen := map[uint64]bool{}
	for value := range uint32(1 << 15) {
		f := zscodec.EncodeBits(wire.Extended(value), 1, 0)
		check(t, wire.Extended(value), 1, 0)
		require.Less(t, longestRun(dataBits(nil, f)[5:]), 3, "no word before it can make a run of five")
		f.Data[0] &^= 7
		seen[referenceCRC(0, dataBits(headerBits(nil, f), f))] = true
	}
	assert.Len(t, seen, 1<<15)
}

func TestRandomPayloads(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 40_000 {
		check(t, randomID(r), 1+r.IntN(8), r.Uint64())
	}
}

func TestDecoderAcceptsWhatTheReferenceAccepts(t *testing.T) {
	agree := func(f can.Frame) bool {
		want, ok := referenceDecode(f)
		if got, err := zscodec.DecodeBits(f); ok != (err == nil) || ok && got != want {
			t.Fatalf("%v: got %#x, %v, want %#x, %v", f, got, err, want, ok)
		}
		return ok
	}
	accepted := 0
	for v := range 1 << 16 {
		if agree(can.Frame{Length: 2, Data: can.Data{byte(v >> 8), byte(v), 0xFF}}) {
			accepted++
		}
	}
	assert.Equal(t, 6<<11, accepted)

	r := rand.New(rand.NewPCG(3, 3))
	for range 50_000 {
		f := zscodec.EncodeBits(1, 1+r.IntN(8), r.Uint64())
		f.Data[r.IntN(8)] = byte(r.Uint32())
		agree(f)
	}
}

func TestDecodeErrors(t *testing.T) {
	damaged := func(dlc, at int, flip byte) can.Frame {
		f := zscodec.EncodeBits(1, dlc, 0)
		f.Data[at] ^= flip
		return f
	}
	for f, want := range map[can.Frame]error{
		{}:                                zscodec.ErrDLC,
		{Length: 9}:                       zscodec.ErrDLC,
		{Length: 2, IsRemote: true}:       zscodec.ErrRemote,
		{Length: 6}:                       zscodec.ErrCodeWord,
		damaged(8, 0, 0x80):               zscodec.ErrBreakBit,
		damaged(5, 4, 0x08):               zscodec.ErrPadding,
		{Length: 1, Data: can.Data{0x57}}: zscodec.ErrTuning,
	} {
		_, err := zscodec.DecodeBits(f)
		assert.ErrorIs(t, err, want, "%#v", f)
	}
}
