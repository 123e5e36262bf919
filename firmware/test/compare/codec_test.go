package compare

import (
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

var (
	seed  = flag.Uint64("seed", 1, "seed of all random choices")
	shown = flag.Int("history", 30, "how many calls to show before a difference")
)

const cases = 1_000_000

// The values of zs_result.
const (
	zsInvalid = iota
	zsPart
	zsMessage
)

// dice makes random choices.
type dice struct{ *rand.Rand }

func newDice(stream int) dice { return dice{rand.New(rand.NewPCG(*seed, uint64(stream)))} }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) id() wire.ID {
	if d.oneIn(2) {
		return wire.Extended(d.Uint32N(can.MaxExtendedID + 1))
	}
	return wire.Standard(d.Uint32N(can.MaxID + 1))
}

// frame has data that is often mostly zeros or mostly ones.
func (d dice) frame(id wire.ID, size int) can.Frame {
	f := id.Frame()
	f.Length = uint8(size)
	bits := d.Uint64()
	binary.BigEndian.PutUint64(f.Data[:], pick(d, bits, bits, bits, bits&d.Uint64()&d.Uint64(), bits|d.Uint64()|d.Uint64()))
	return f
}

// damage changes one thing in a frame.
func (d dice) damage(f can.Frame) can.Frame {
	switch d.IntN(8) {
	case 0:
		f.Length = uint8(d.IntN(9))
	case 1:
		f.IsRemote, f.Data = true, can.Data{}
	default:
		f.Data[d.IntN(max(1, int(f.Length)))] ^= 1 << d.IntN(8)
	}
	return f
}

// codecPair makes each call of the Go codec, and notes it for the C codec.
type codecPair struct {
	script
	decoder zscodec.Decoder
	results [3]int
}

func (p *codecPair) encode(message can.Frame, sequence uint32) []can.Frame {
	p.call(withFrame(callEncode, sequence, message))
	frames, n, _ := zscodec.Encode(message, uint(sequence))
	for _, f := range frames[:n] {
		p.expect(withFrame(resultFrame, 0, f))
	}
	p.expect(record{kind: callEncode, value: uint32(n)})
	return frames[:n]
}

func (p *codecPair) decode(f can.Frame) {
	p.call(withFrame(callDecode, 0, f))
	message, complete, err := p.decoder.Decode(f)
	want := record{kind: callDecode, value: zsPart}
	if err != nil {
		want.value = zsInvalid
	} else if complete {
		want = withFrame(callDecode, zsMessage, message)
	}
	p.results[want.value]++
	want.value |= uint32(p.decoder.Incomplete()) << 2
	p.expect(want)
}

func (p *codecPair) reset() {
	p.call(record{kind: callReset})
	p.decoder.Reset()
	p.expect(record{kind: callReset, value: uint32(p.decoder.Incomplete())})
}

// wholeBytes is the number of bytes before the spare bits, by DLC.
var wholeBytes = [9]int{0, 0, 1, 2, 3, 4, 5, 5, 6}

// split returns a payload as the C codec takes it.
func split(kind uint8, dlc int, payload uint64) record {
	spare := zscodec.Capacity(dlc) - 8*wholeBytes[dlc]
	r := record{kind: kind, size: uint8(wholeBytes[dlc]), value: uint32(payload & (1<<spare - 1))}
	binary.BigEndian.PutUint64(r.data[:], payload>>spare<<(64-8*wholeBytes[dlc]))
	return r
}

func (p *codecPair) pack(id wire.ID, dlc int, payload uint64) can.Frame {
	f := zscodec.EncodeBits(id, dlc, payload)
	want := withFrame(callPack, 0, f)
	call := split(callPack, dlc, payload)
	call.id, call.size = want.id, want.size
	p.call(call)
	p.expect(want)
	return f
}

func (p *codecPair) unpack(f can.Frame) {
	dlc := min(int(f.Length), 8)
	p.call(withFrame(callUnpack, uint32(wholeBytes[dlc]), f))
	if payload, err := zscodec.DecodeBits(f); err == nil {
		p.expect(split(callUnpack, dlc, payload))
	} else {
		p.expect(record{kind: callUnpack, value: 1<<32 - 1})
	}
}

// travel passes frames to the decoder over a bus that loses, doubles and damages them.
func (p *codecPair) travel(d dice, frames []can.Frame) {
	for _, f := range frames {
		switch d.IntN(16) {
		case 0, 1:
			continue
		case 2:
			p.decode(f)
		case 3:
			p.decode(d.damage(f))
		case 4:
			p.reset()
		case 5:
			p.decode(f)
			p.reset()
		}
		p.decode(f)
	}
}

func TestCodec(t *testing.T) {
	begin(t)
	sanitized, m3 := build(t)
	const batches = 10
	var results [3]int
	for batch := range batches {
		d, p := newDice(batch), new(codecPair)
		var message can.Frame
		for range cases / batches {
			// Repeats, and few sequences, make parts of different messages fit each other.
			if id := d.id(); !d.oneIn(8) {
				message = d.frame(id, pick(d, d.IntN(9), d.IntN(10), 7, 8))
				message.IsRemote = d.oneIn(100)
			}
			p.travel(d, p.encode(message, pick(d, d.Uint32(), 0, 31, 30)))

			dlc := 1 + d.IntN(8)
			f := p.pack(d.id(), dlc, d.Uint64()>>(64-zscodec.Capacity(dlc)))
			f = pick(d, f, f, d.damage(f), d.frame(d.id(), d.IntN(16)))
			p.unpack(f)
			if d.oneIn(4) {
				p.decode(f)
			}
		}
		p.check(t, sanitized)
		p.check(t, m3)
		for i, n := range p.results {
			results[i] += n
		}
	}
	t.Logf("%d messages and %d bare frames encoded; decoding gave %d messages, %d parts and %d refusals",
		cases, cases, results[zsMessage], results[zsPart], results[zsInvalid])
	require.Greater(t, min(results[0], results[1], results[2]), cases/10)
}

// Every pair of bytes stands at every position, so no invalid word is left to chance.
func TestEveryWord(t *testing.T) {
	begin(t)
	sanitized, _ := build(t)
	for dlc := 1; dlc <= 8; dlc++ {
		var p codecPair
		for at := range max(1, dlc-1) {
			f := zscodec.EncodeBits(0x123, dlc, 0)
			for pair := range 1 << 16 {
				binary.BigEndian.PutUint16(f.Data[at:], uint16(pair))
				p.unpack(f)
			}
		}
		p.check(t, sanitized)
	}
}
