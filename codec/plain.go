package codec

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Plain sends a message as it is. It is the only code that carries remote frames.
var Plain Codec = plain{}

type plain struct{ oneFrame }

func (plain) Name() string          { return "plain" }
func (plain) MaxSize() int          { return can.MaxDataLength }
func (p plain) NewDecoder() Decoder { return p }

func (plain) WorstLength(id wire.ID, size int) wire.Bits {
	return wire.WorstLength(id, min(max(size, 0), can.MaxDataLength))
}

func (plain) Encode(message can.Frame, _ uint) (Frames, error) {
	if message.Length > can.MaxDataLength {
		return Frames{}, ErrTooLong
	}
	return Frames{Frame: [2]can.Frame{message}, N: 1}, nil
}

func (plain) Decode(f can.Frame) (message can.Frame, complete bool, err error) {
	if f.Length > can.MaxDataLength {
		return message, false, ErrTooLong
	}
	return f, true, nil
}

// oneFrame has the methods that are the same for all codes that never split a message.
type oneFrame struct{}

func (oneFrame) Continues(can.Frame) bool { return false }
func (oneFrame) Reset()                   {}
func (oneFrame) Incomplete() uint64       { return 0 }
