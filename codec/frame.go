package codec

import (
	"fmt"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// Check returns an error that names the code if it carries no message with these flags. Only
// plain and zs are defined for CAN FD.
func Check(c Codec, flags wire.Flags) error {
	switch {
	case c == nil:
		return errNil
	case flags&wire.FD == 0 || c == Plain || c == ZS:
		return nil
	}
	return fmt.Errorf("%s is %w: use zs or plain for CAN FD", c.Name(), ErrClassicOnly)
}

// MaxSize returns the size of the largest message with these flags, or 0 if [Check] refuses them.
func MaxSize(c Codec, flags wire.Flags) int {
	switch {
	case Check(c, flags) != nil:
		return 0
	case flags&wire.FD != 0:
		return wire.MaxFDSize
	}
	return c.MaxSize()
}

// WorstSpan returns a bus time that no message of at most size bytes exceeds, all its frames
// together, whether or not its sender is error-passive. It is zero if [Check] refuses the flags.
func WorstSpan(c Codec, id wire.ID, flags wire.Flags, size int) wire.Span {
	switch {
	case Check(c, flags) != nil:
		return wire.Span{}
	case flags&wire.FD == 0:
		return wire.Span{Nominal: c.WorstLength(id, size)}
	case c == Plain:
		return wire.WorstSpan(id, flags, size)
	}
	// ESI changes each frame's header on its own.
	worst := func(size int) wire.Span {
		active, passive := zscodec.SpanFD(id, flags&^wire.ESI, size), zscodec.SpanFD(id, flags|wire.ESI, size)
		return wire.Span{Nominal: max(active.Nominal, passive.Nominal), Data: max(active.Data, passive.Data)}
	}
	if size > zscodec.MaxFDFrameSize {
		// The second frame holds the bytes past 60, the byte that the tag displaced, and the link.
		return worst(zscodec.MaxFDFrameSize).Add(worst(min(size, wire.MaxFDSize) - zscodec.MaxFDFrameSize + 2))
	}
	return worst(size)
}

// Encode writes the n frames of a message, to be sent in that order. They are classic or FD
// as the message is. It allocates only for an error. sequence is as for [Codec.Encode].
// Under plain, zeros pad an FD message to [wire.FieldSize], and the receiver gets them too.
func Encode(c Codec, frames *[2]wire.Frame, message *wire.Frame, sequence uint) (n int, err error) {
	if c == nil || frames == nil || message == nil {
		return 0, errNil
	}
	if c == Plain && message.Flags == 0 && message.Validate() == nil {
		pad(&frames[0], message) // The way through a can.Frame takes several times as long.
		return 1, nil
	}
	if classic, ok := message.CAN(); ok {
		encoded, err := c.Encode(classic, sequence)
		for i := range encoded.N {
			frames[i].SetCAN(encoded.Frame[i])
		}
		return encoded.N, err
	}
	switch err := checkFD(c, message); {
	case err != nil:
		return 0, err
	case c == ZS:
		return zscodec.EncodeFD(frames, message, sequence)
	}
	pad(&frames[0], message)
	return 1, nil
}

// Decode gives a decoder the next frame of its identifier. If f completes a message it is
// written to message, which may be f. All else is as for [Decoder.Decode].
func Decode(d Decoder, message, f *wire.Frame) (complete bool, err error) {
	if d == nil || message == nil || f == nil {
		return false, errNil
	}
	if classic, ok := f.CAN(); ok {
		var decoded can.Frame
		decoded, complete, err = d.Decode(classic)
		if complete {
			message.SetCAN(decoded)
		}
		return complete, err
	}
	switch d := d.(type) {
	case *zscodec.Decoder:
		return d.DecodeFD(message, f)
	case Codec: // A code with no state is its own decoder.
		if err := checkFD(d, f); err != nil {
			return false, err
		}
		pad(message, f)
		return true, nil
	}
	return false, fmt.Errorf("this code is %w", ErrClassicOnly)
}

// Continues reports whether f is the first of two frames.
func Continues(c Codec, f *wire.Frame) bool {
	if c == nil || f == nil {
		return false
	}
	if classic, ok := f.CAN(); ok {
		return c.Continues(classic)
	}
	return c == ZS && zscodec.ContinuesFD(f)
}

func checkFD(c Codec, f *wire.Frame) error {
	if err := Check(c, f.Flags); err != nil {
		return err
	}
	if f.Length > wire.MaxFDSize {
		return ErrTooLong
	}
	return nil
}

// pad copies an FD frame as the bus would deliver it.
func pad(dst, f *wire.Frame) {
	*dst = *f
	clear(dst.Data[dst.Length:])
	dst.Length = uint8(wire.FieldSize(int(dst.Length)))
}
