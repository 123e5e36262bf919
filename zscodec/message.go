package zscodec

import (
	"encoding/binary"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

const (
	// MaxSize is the size of the largest message, in bytes.
	MaxSize = can.MaxDataLength

	// frameSize is the most bytes that one frame carries.
	frameSize = 6

	tagBits   = 5
	tags      = 1<<tagBits - 1 // tag 0 marks a message that is whole
	checkBits = 3
)

// dlcFor is the smallest DLC that holds a number of bytes. No bytes take DLC 1, because
// an empty data field has no room for a tuning string.
var dlcFor = [frameSize + 1]int{1, 2, 3, 4, 5, 6, 8}

// Encode returns the n frames of a message: one for up to 6 bytes, or else two, which
// must be sent in order. sequence is the sender's running count of messages on this
// identifier. It lets a receiver tell the parts of one message from those of the next.
func Encode(message can.Frame, sequence uint) (frames [2]can.Frame, n int, err error) {
	if message.IsRemote {
		return frames, 0, ErrRemote
	}
	if message.Length > MaxSize {
		return frames, 0, ErrTooLong
	}
	id, size := wire.IDOf(message), int(message.Length)
	data := binary.BigEndian.Uint64(message.Data[:]) >> (64 - 8*uint(size))
	if size <= frameSize {
		encodeBytes(&frames[0], id, size, data, 0)
		return frames, 1, nil
	}
	rest := size - frameSize
	head, tail := data>>(8*rest), data&(1<<(8*rest)-1)
	tag := uint64(1 + sequence%tags)
	encodeBytes(&frames[0], id, frameSize, head, tag)
	encodeBytes(&frames[1], id, rest+1, tail<<8|uint64(link(head, tag)), 1)
	return frames, 2, nil
}

func encodeBytes(f *can.Frame, id wire.ID, size int, data, spare uint64) {
	dlc := dlcFor[size]
	fill(f, id, dlc, encodeField(id, dlc, data<<layouts[dlc].spare|spare))
}

// link returns the byte that ties a second part to its first: the tag, and the first
// part's six bytes as one number modulo 7, which any change of one bit alters.
func link(head, tag uint64) byte { return byte(tag<<checkBits | head%7) }

// Length returns the exact bus time of every message of this size. A size outside 0 to 8
// counts as the nearest within.
func Length(id wire.ID, size int) wire.Bits {
	size = min(max(size, 0), MaxSize)
	if size > frameSize {
		return Length(id, frameSize) + Length(id, size-frameSize+1)
	}
	dlc := dlcFor[size]
	return wire.BareLength(id, dlc) + wire.HeaderStuffBits(id, dlc)
}

// Continues reports whether f is marked as the first of two frames. It reads the tag
// alone and does not check the rest of the frame.
func Continues(f can.Frame) bool {
	const slack = tagBits + 1
	word := binary.BigEndian.Uint16(f.Data[6:]) >> tuningBits & (1<<slack - 1)
	tag := valueOf[1<<slack|word]
	return f.Length == can.MaxDataLength && !f.IsRemote && tag != 0 && tag != invalid
}
