package trigger

import (
	"encoding/binary"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

const (
	// In an FD frame, ZS carries a word as a message of fdWordBytes, which fdPadding fills up.
	fdWordBytes   = 7
	fdPadding     = 0b010
	fdPaddingBits = 8*fdWordBytes - wordBits
)

// Format is how the words of a network travel: one to a frame, with a data field of 8 bytes.
type Format struct {
	// Codec is ZS or plain.
	Codec codec.Codec
	FD    bool
}

// WorstSpan returns the longest length of a frame that carries a word.
func (t Format) WorstSpan(id wire.ID) wire.Span {
	longAck := wire.Span{Nominal: wire.LongAck}
	switch {
	case !t.FD:
		return wire.Span{Nominal: FrameLength(t.Codec, id)}
	case t.Codec == codec.ZS:
		return codec.WorstSpan(codec.ZS, id, t.flags(), fdWordBytes).Add(longAck)
	}
	return wire.WorstSpan(id, t.flags(), can.MaxDataLength).Add(longAck)
}

// BareSpan returns the length of such a frame with 11 bits and no dynamic stuff bit.
func (t Format) BareSpan() wire.Span { return wire.BareSpan(0, t.flags(), can.MaxDataLength) }

func (t Format) flags() wire.Flags {
	if t.FD {
		return wire.FD | wire.BRS
	}
	return 0
}

// Frame returns the frame that carries a word.
func (t Format) Frame(w Word, id wire.ID) (f wire.Frame) {
	if !t.FD || t.Codec != codec.ZS {
		f.SetCAN(w.Frame(t.Codec, id))
		f.Flags = t.flags()
		return f
	}
	f = wire.Frame{ID: id, Flags: t.flags(), Length: fdWordBytes}
	binary.BigEndian.PutUint64(f.Data[:], (uint64(w)<<fdPaddingBits|fdPadding)<<8)
	var frames [2]wire.Frame
	_, _ = zscodec.EncodeFD(&frames, &f, 0) // It is an FD message, and fits.
	return frames[0]
}

// Read returns the word that a frame carries, if it is well formed and in this format.
func (t Format) Read(f *wire.Frame) (Word, bool) {
	if f.Length != can.MaxDataLength || f.IsFD() != t.FD {
		return 0, false
	}
	if !t.FD || t.Codec != codec.ZS {
		c := f.ID.Frame()
		c.Length, c.Data, c.IsRemote = f.Length, can.Data(f.Data[:]), f.IsRemote()
		return ReadWord(t.Codec, c)
	}
	var decoder zscodec.Decoder
	var message wire.Frame
	complete, _ := decoder.DecodeFD(&message, f)
	bits := binary.BigEndian.Uint64(message.Data[:]) >> 8
	return Word(bits >> fdPaddingBits), complete && message.Length == fdWordBytes && bits&(1<<fdPaddingBits-1) == fdPadding
}
