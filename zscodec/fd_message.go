package zscodec

import (
	"encoding/binary"

	"github.com/servercan/servercan/wire"
)

const (
	// MaxFDFrameSize is the most bytes that one FD frame carries.
	MaxFDFrameSize = 60

	// fdHeadSize is the number of bytes in the first of two FD frames.
	fdHeadSize = MaxFDFrameSize - 1

	// firstPart is added to the tag in the trailer of such a frame.
	firstPart = 0x80

	longestDLC = 15
)

// EncodeFD writes the n CAN FD frames of a message: one for up to 60 bytes, or else two, which
// must be sent in order. They have the message's flags, which must include [wire.FD].
// sequence is as for [Encode].
func EncodeFD(frames *[2]wire.Frame, message *wire.Frame, sequence uint) (n int, err error) {
	switch {
	case frames == nil || message == nil || !message.IsFD():
		return 0, errNotFD
	case message.Length > wire.MaxFDSize:
		return 0, errTooLongFD
	}
	var b body
	id, flags, size := message.ID, message.Flags, message.Length
	if size <= MaxFDFrameSize {
		dlc := fdDLCFor[size]
		copy(b[:], message.Data[:size])
		if capacity := fdLayouts[dlc].capacity; size < capacity {
			b[capacity-1], b[capacity] = capacity-size, 1
		}
		b.fill(&frames[0], id, flags, dlc)
		return 1, nil
	}
	var second body
	b = message.Data
	tag := uint8(1 + sequence%tags)
	rest := copy(second[:], b[fdHeadSize:size])
	second[rest], second[rest+1] = b.link(tag), 1
	*(*[5]byte)(b[fdHeadSize:]) = [5]byte{firstPart + tag, 1}
	b.fill(&frames[0], id, flags, longestDLC)
	second.fill(&frames[1], id, flags, fdDLCFor[rest+1])
	return 2, nil
}

func (b *body) fill(f *wire.Frame, id wire.ID, flags wire.Flags, dlc uint8) {
	f.ID, f.Flags, f.Length = id, flags, fdLayouts[dlc].size
	pack(&f.Data, dlc, b)
}

// link is that of the classic code, over the 59 bytes of a first part.
func (b *body) link(tag uint8) byte {
	// 256³ is 1 modulo 7, so six bytes at a time can be added up.
	sum := binary.BigEndian.Uint64(b[:]) >> 24
	for at := 5; at < fdHeadSize; at += 6 {
		sum += binary.BigEndian.Uint64(b[at:]) >> 16
	}
	return link(sum, uint64(tag))
}

// fdPart is what one frame is to its message.
type fdPart uint8

const (
	wholeFD fdPart = iota
	firstFD
	secondFD
)

// read fills a body of zeros from a frame, and returns how many of its bytes are the message's.
// Those of a part are followed by its trailer, and those of a whole message by zeros.
func (b *body) read(f *wire.Frame) (part fdPart, size uint8, err error) {
	if f == nil || !f.IsFD() {
		return 0, 0, errNotFD
	}
	dlc := uint8(wire.DLC(int(f.Length)))
	l := fdLayouts[dlc]
	if dlc == 0 || l.size != f.Length {
		return 0, 0, errDLC
	}
	if !unpack(b, dlc, &f.Data) {
		return 0, 0, errCodeWord
	}
	if b[l.capacity] == 0 {
		return wholeFD, l.capacity, nil
	}
	if l.capacity == 0 {
		return 0, 0, errPadding
	}
	size = l.capacity - 1
	switch trailer := b[size]; {
	case dlc == longestDLC && trailer > firstPart && trailer <= firstPart+tags:
		return firstFD, size, nil
	case size > MaxFDFrameSize-fdHeadSize && size <= wire.MaxFDSize-fdHeadSize && trailer>>checkBits != 0:
		return secondFD, size, nil
	case trailer == 0 || trailer >= l.capacity-fdLayouts[dlc-1].capacity:
		return 0, 0, errPadding
	default:
		size = l.capacity - trailer
	}
	for _, padding := range b[size : l.capacity-1] {
		if padding != 0 {
			return 0, 0, errPadding
		}
	}
	b[l.capacity-1], b[l.capacity] = 0, 0
	return wholeFD, size, nil
}

// DecodeFD is [Decoder.Decode] for a CAN FD frame. If f completes a message it is written to
// message, which may be f, with its exact length and with f's flags.
func (d *Decoder) DecodeFD(message, f *wire.Frame) (complete bool, err error) {
	if message == nil {
		return false, errNotFD
	}
	var b body
	part, size, err := b.read(f)
	if err != nil {
		return false, err
	}
	switch part {
	case wholeFD:
		d.whole()
		message.Data = b
	case firstFD:
		head := (*[fdHeadSize]byte)(b[:])
		d.first(*head == d.fdHead, fdLink|uint16(b.link(b[size]-firstPart)))
		d.fdHead = *head
		return false, nil
	case secondFD:
		// The mark after the trailer tells the sizes apart.
		if !d.second(fdSecond|binary.LittleEndian.Uint64(b[:]), fdLink|uint16(b[size])) {
			return false, nil
		}
		b[size], b[size+1] = 0, 0
		copy(message.Data[copy(message.Data[:], d.fdHead[:]):], b[:])
		size += fdHeadSize
	}
	message.ID, message.Flags, message.Length = f.ID, f.Flags, size
	return true, nil
}

// ContinuesFD reports whether f is the first of two CAN FD frames.
func ContinuesFD(f *wire.Frame) bool {
	if f == nil || f.Length != wire.MaxFDSize {
		return false
	}
	var b body
	part, _, err := b.read(f)
	return err == nil && part == firstFD
}

// SpanFD returns the exact bus time of every CAN FD message with this identifier, these flags
// and this size. A size outside 0 to 64 counts as the nearest within.
func SpanFD(id wire.ID, flags wire.Flags, size int) wire.Span {
	size = min(max(size, 0), wire.MaxFDSize)
	if size > MaxFDFrameSize {
		return SpanFD(id, flags, MaxFDFrameSize).Add(SpanFD(id, flags, size-fdHeadSize+1))
	}
	return wire.HeaderSpan(id, flags, int(fdLayouts[fdDLCFor[size]].size))
}
