package codec

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// ZS is the Zero Stuff-bit code: every message of one size takes the same bus time.
var ZS Codec = zs{}

type zs struct{}

func (zs) Name() string               { return "zs" }
func (zs) MaxSize() int               { return zscodec.MaxSize }
func (zs) Continues(f can.Frame) bool { return zscodec.Continues(f) }
func (zs) NewDecoder() Decoder        { return new(zscodec.Decoder) }

func (zs) WorstLength(id wire.ID, size int) wire.Bits {
	return zscodec.Length(id, size)
}

func (zs) Encode(message can.Frame, sequence uint) (frames Frames, err error) {
	if !message.IsRemote && message.Length > zscodec.MaxSize {
		return frames, ErrTooLong
	}
	frames.Frame, frames.N, err = zscodec.Encode(message, sequence)
	return frames, err
}
