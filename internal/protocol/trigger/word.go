// Package trigger holds the formats of the protocol's own frames: triggers, claims and the
// words that control messages are made of. docs/protocol.md describes them bit for bit.
package trigger

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// Word is the 53 bits that one protocol frame carries. Bit 52 is sent first.
type Word uint64

const (
	wordBits = 53

	// plainPadding fills a plain frame after its word.
	plainPadding     = 0b010_1010_1010
	plainPaddingBits = 64 - wordBits
)

// FrameLength returns the longest length of a frame that carries a word.
func FrameLength(c codec.Codec, id wire.ID) wire.Bits {
	if c == codec.ZS {
		return wire.BareLength(id, can.MaxDataLength) + wire.HeaderStuffBits(id, can.MaxDataLength)
	}
	return wire.WorstLength(id, can.MaxDataLength)
}

// Frame returns the frame that carries the word. The codec is ZS or plain.
func (w Word) Frame(c codec.Codec, id wire.ID) can.Frame {
	if c == codec.ZS {
		return zscodec.EncodeBits(id, can.MaxDataLength, uint64(w))
	}
	f := id.Frame()
	f.Length = can.MaxDataLength
	f.Data.UnpackBigEndian(uint64(w)<<plainPaddingBits | plainPadding)
	return f
}

// ReadWord returns the word that a frame carries, if it is well formed.
func ReadWord(c codec.Codec, f can.Frame) (Word, bool) {
	if f.Length != can.MaxDataLength || f.IsRemote {
		return 0, false
	}
	if c == codec.ZS {
		bits, err := zscodec.DecodeBits(f)
		return Word(bits), err == nil
	}
	bits := f.Data.PackBigEndian()
	return Word(bits >> plainPaddingBits), bits&(1<<plainPaddingBits-1) == plainPadding
}

// ControlTag is the first four bits of a word that belongs to a control message.
// No word of a trigger starts with them.
const ControlTag = 0b0111

// IsControl reports whether the word belongs to a control message.
func (w Word) IsControl() bool { return w>>(wordBits-4) == ControlTag }

// IsFirst reports whether the word begins a trigger.
func (w Word) IsFirst() bool { return w>>(wordBits-1) == 1 }
