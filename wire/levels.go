package wire

import (
	"math/bits"

	"go.einride.tech/can"
)

// Level is the state of the bus during one bit.
type Level uint8

// The two levels. Dominant overwrites recessive.
const (
	Dominant  Level = 0
	Recessive Level = 1
)

// AfterDelimiter is the number of bits that follow a frame's CRC delimiter: ACK slot and
// delimiter, end of frame and intermission. They always go at the nominal rate.
const AfterDelimiter Bits = trailerBits - 1

// AppendLevels appends the [Length] levels of an acknowledged frame to dst.
func AppendLevels(dst []Level, f can.Frame) []Level {
	frame := FromCAN(f)
	return frame.AppendLevels(dst)
}

// AppendLevels appends a level for each bit of [Frame.Span] to dst, as for an acknowledged frame.
func (f *Frame) AppendLevels(dst []Level) []Level {
	if f.IsFD() {
		dst = f.appendFD(dst)
	} else {
		dst = f.appendClassic(dst)
	}
	dst = append(dst, Recessive, Dominant) // CRC delimiter, ACK slot
	for range AfterDelimiter - 1 {
		dst = append(dst, Recessive)
	}
	return dst
}

func (f *Frame) appendClassic(dst []Level) []Level {
	header, n := f.classicHeader()
	s, payload := stuffer{levels: dst, run: idle}.put(header, n), f.Payload()
	var data uint64
	for _, b := range payload {
		s, data = s.put(uint64(b), 8), data<<8|uint64(b)
	}
	return s.put(uint64(crcOf(header, data, len(payload))), crcBits).levels
}

func (f *Frame) appendFD(dst []Level) []Level {
	var field [MaxFDSize]byte
	size := FieldSize(copy(field[:], f.Payload()))
	s := stuffer{levels: dst, run: idle}.put(fdHeader(f.ID, f.Flags, size))
	for _, b := range field[:size] {
		s = s.put(uint64(b), 8)
	}
	if s.endsStuffed { // The first fixed stuff bit stands in its place.
		s.levels, s.count = s.levels[:len(s.levels)-1], s.count-1
	}
	gray := s.count%8 ^ s.count%8>>1
	stuffCount := gray<<1 | uint32(bits.OnesCount32(gray)&1)

	width, polynomial := fdCRC(size)
	crc := uint32(1) << (width - 1)
	cover := func(bit uint32) { crc = (crc<<1 ^ (crc>>(width-1)^bit)*polynomial) & (1<<width - 1) }
	for _, level := range s.levels[len(dst):] {
		cover(uint32(level))
	}
	for shift := stuffCountBits - 1; shift >= 0; shift-- {
		cover(stuffCount >> shift & 1)
	}

	dst = s.levels
	check, n := stuffCount<<width|crc, stuffCountBits+width
	for i := range n {
		if i%fixedStuffPeriod == 0 {
			dst = append(dst, dst[len(dst)-1]^1)
		}
		dst = append(dst, Level(check>>(n-1-i)&1))
	}
	return dst
}

// stuffer appends bits with their dynamic stuff bits.
type stuffer struct {
	levels      []Level
	run         run
	count       uint32
	endsStuffed bool
}

// put appends the low n bits of word.
func (s stuffer) put(word uint64, n int) stuffer {
	for shift := n - 1; shift >= 0; shift-- {
		bit := uint8(word >> shift & 1)
		s.levels = append(s.levels, Level(bit))
		s.run, s.endsStuffed = s.run.next(bit)
		if s.endsStuffed {
			s.levels, s.count = append(s.levels, Level(bit^1)), s.count+1
		}
	}
	return s
}
