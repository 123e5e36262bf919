package compare

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// The calls to the CAN FD codec. A frame goes either way as records of eight bytes.
const (
	fdBytes      = 'b' // value: flags, data; id: its offset in a call, and the identifier in a result
	callEncodeFD = 'e' // id, size, value: sequence → frames, then value: their number
	callDecodeFD = 'd' // id, size → a message or none, then value: incomplete<<2 | zs_result
	callPackFD   = 'p' // size: DLC, after the bytes of a body → frame
	callResetFD  = 'z' // → value: incomplete
)

// fdPair is codecPair for CAN FD. A wire.ID has the bits of the C code's identifier.
type fdPair struct {
	script
	decoder zscodec.Decoder
	results [3]int
}

// load leaves the bytes of earlier frames past the length, which the C code must ignore.
func (p *fdPair) load(f wire.Frame) {
	for at := 0; at < max(1, len(f.Payload())); at += 8 {
		p.call(record{kind: fdBytes, id: uint32(at), value: uint32(f.Flags), data: can.Data(f.Data[at:])})
	}
}

func (p *fdPair) callWith(kind uint8, value uint32, f wire.Frame) {
	p.load(f)
	p.call(record{kind: kind, size: f.Length, id: uint32(f.ID), value: value})
}

func (p *fdPair) expectFrame(f wire.Frame) {
	for at := uint8(0); at < max(1, f.Length); at += 8 {
		p.expect(record{kind: fdBytes, size: min(f.Length-at, 8), id: uint32(f.ID), value: uint32(f.Flags), data: can.Data(f.Data[at:])})
	}
}

func (p *fdPair) encode(message wire.Frame, sequence uint32) []wire.Frame {
	p.callWith(callEncodeFD, sequence, message)
	var frames [2]wire.Frame
	n, _ := zscodec.EncodeFD(&frames, &message, uint(sequence))
	for _, f := range frames[:n] {
		p.expectFrame(f)
	}
	p.expect(record{kind: callEncodeFD, value: uint32(n)})
	return frames[:n]
}

func (p *fdPair) decode(f wire.Frame) {
	p.callWith(callDecodeFD, 0, f)
	complete, err := p.decoder.DecodeFD(&f, &f)
	result := uint32(zsPart)
	if err != nil {
		result = zsInvalid
	} else if complete {
		result = zsMessage
		p.expectFrame(f)
	}
	p.results[result]++
	p.expect(record{kind: callDecodeFD, value: uint32(p.decoder.Incomplete())<<2 | result})
}

func (p *fdPair) reset() {
	p.call(record{kind: callResetFD})
	p.decoder.Reset()
	p.expect(record{kind: callResetFD, value: uint32(p.decoder.Incomplete())})
}

func (d dice) fdFrame(id wire.ID, size int) wire.Frame {
	f := wire.Frame{ID: id, Flags: wire.FD | wire.Flags(d.IntN(4)), Length: uint8(size)}
	for at := 0; at < len(f.Data); at += 8 {
		binary.BigEndian.PutUint64(f.Data[at:], pick(d, d.Uint64(), d.Uint64(), 0, 1<<64-1))
	}
	return f
}

// damageFD changes the length or one bit, or inverts all bits from one on, which changes one digit.
func (d dice) damageFD(f wire.Frame) wire.Frame {
	at, bit := d.IntN(int(f.Length)), byte(1)<<d.IntN(8)
	switch d.IntN(8) {
	case 0:
		f.Length = uint8(d.IntN(66))
	case 1, 2, 3:
		f.Data[at] ^= bit
	default:
		f.Data[at] ^= bit | (bit - 1)
		for i := at + 1; i < len(f.Data); i++ {
			f.Data[i] ^= 0xFF
		}
	}
	return f
}

func TestFDCodec(t *testing.T) {
	begin(t)
	sanitized, m3 := build(t)
	const batches, messages = 5, 8_000
	var results [3]int
	for batch := range batches {
		d, p := newDice(batch), new(fdPair)
		message := d.fdFrame(d.id(), 64)
		for range messages {
			// Repeats, and few sequences, make parts of different messages fit each other.
			if !d.oneIn(8) {
				message = d.fdFrame(d.id(), pick(d, d.IntN(9), d.IntN(66), 61+d.IntN(4)))
			}
			for _, f := range p.encode(message, pick(d, d.Uint32(), 0, 31, 30)) {
				for range d.IntN(3) {
					p.decode(pick(d, f, f, d.damageFD(f)))
					if d.oneIn(16) {
						p.reset()
					}
				}
			}
		}
		p.check(t, sanitized)
		p.check(t, m3)
		for i, n := range p.results {
			results[i] += n
		}
	}
	t.Logf("%d messages encoded; decoding gave %d messages, %d parts and %d refusals",
		batches*messages, results[zsMessage], results[zsPart], results[zsInvalid])
	require.Greater(t, min(results[0], results[1], results[2]), batches*messages/10)
}

// The C code packs bodies that no message has, and both decoders judge them.
func TestEveryFDTrailerAndMark(t *testing.T) {
	begin(t)
	sanitized, _ := build(t)
	for i, capacity := range []int{0, 1, 2, 3, 4, 5, 6, 7, 11, 14, 18, 22, 30, 45, 60} {
		var packer, p fdPair
		for n := range 2 * 3 * 256 {
			body := wire.Frame{Flags: wire.FD, Length: wire.MaxFDSize}
			body.Data[max(capacity-2, 0)], body.Data[max(capacity-1, 0)] = byte(n/256/3), byte(n)
			body.Data[capacity] = byte(n / 256 % 3)
			packer.load(body)
			packer.call(record{kind: callPackFD, size: uint8(i + 1)})
		}
		chunks := (wire.FieldSize(capacity+1) + 7) / 8
		for records := range slices.Chunk(packer.run(t, sanitized), chunks) {
			f := wire.Frame{Flags: wire.FD}
			for _, r := range records {
				f.Length += uint8(copy(f.Data[f.Length:], r.data[:r.size]))
			}
			p.decode(f)
		}
		p.check(t, sanitized)
		require.Positive(t, min(p.results[zsInvalid], p.results[zsMessage]))
	}
}

func TestFDPathDoesNotDependOnPayload(t *testing.T) {
	begin(t)
	const payloads = 6
	_, m3 := build(t)
	d := newDice(0)
	t.Logf("instructions on a Cortex-M3, the same for each of %d payloads:", payloads)
	for _, size := range []int{0, 8, 60, 64} {
		var p fdPair
		for i := range payloads {
			message := d.fdFrame(d.id(), size)
			if i < 2 {
				copy(message.Data[:], bytes.Repeat([]byte{-byte(i)}, 64))
			}
			for _, f := range p.encode(message, uint32(i)) {
				p.decode(f)
			}
		}
		paths := trace(t, &p.script, m3)
		require.Len(t, paths, payloads+p.results[zsPart]+p.results[zsMessage])
		first := paths[:len(paths)/payloads]
		for i, got := range paths {
			require.Equal(t, first[i%len(first)], got, "size %d, payload %d", size, i/len(first))
		}
		decode := 0
		for _, part := range first[1:] {
			decode += part.instructions
		}
		require.Greater(t, min(first[0].instructions, decode), 50, "the trace is not of single instructions")
		t.Logf("%2d bytes: encode %5d, decode %5d", size, first[0].instructions, decode)
	}
}
