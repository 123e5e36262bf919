package codec

import (
	"encoding/binary"
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// fieldCode is a code that rewrites the data field of one frame and leaves the CRC to chance.
type fieldCode struct {
	oneFrame
	name string

	// dlc is the published size table: the DLC for each message size from 0. It rises
	// strictly, so a decoder can tell the size.
	dlc []int

	// worstStuff is, for each message size from 1, the most stuff bits that the data
	// field and CRC can have after any header. The tests derive it from the code's words.
	worstStuff []wire.Bits

	// encode appends the encoded payload to field, which is empty but has the DLC as its
	// value, so that addOpposite gives a break bit. Room that is left gets alternating bits.
	encode func(field, payload bitString) bitString

	// decode recovers a payload of n bits. It need not check anything: the result is
	// encoded again and compared.
	decode func(field bitString, n int) bitString
}

func (c *fieldCode) Name() string        { return c.name }
func (c *fieldCode) MaxSize() int        { return len(c.dlc) - 1 }
func (c *fieldCode) NewDecoder() Decoder { return c }

func (c *fieldCode) WorstLength(id wire.ID, size int) wire.Bits {
	worst := wire.WorstLength(id, 0)
	for s := 1; s <= min(size, c.MaxSize()); s++ {
		dlc := c.dlc[s]
		length := wire.BareLength(id, dlc) + wire.HeaderStuffBits(id, dlc) + c.worstStuff[s-1]
		worst = max(worst, min(length, wire.WorstLength(id, dlc)))
	}
	return worst
}

func (c *fieldCode) Encode(message can.Frame, _ uint) (Frames, error) {
	switch {
	case message.IsRemote:
		return Frames{}, ErrRemote
	case int(message.Length) > c.MaxSize():
		return Frames{}, ErrTooLong
	}
	return Frames{Frame: [2]can.Frame{withData(message, c.field(dataOf(message)))}, N: 1}, nil
}

func (c *fieldCode) Decode(f can.Frame) (message can.Frame, complete bool, err error) {
	size := slices.Index(c.dlc, int(f.Length))
	switch {
	case f.IsRemote:
		return message, false, ErrRemote
	case size < 0:
		return message, false, errDLC
	}
	field := dataOf(f)
	var payload bitString
	if size > 0 {
		payload = c.decode(field, 8*size)
	}
	if c.field(payload) != field {
		return message, false, errField
	}
	return withData(f, payload), true, nil
}

func (c *fieldCode) field(payload bitString) bitString {
	if payload.n == 0 {
		return bitString{}
	}
	dlc := c.dlc[payload.n/8]
	field := c.encode(bitString{value: uint64(dlc)}, payload).padTo(8 * dlc)
	return bitString{}.add(field.value, field.n)
}

func dataOf(f can.Frame) bitString {
	n := 8 * int(f.Length)
	return bitString{binary.BigEndian.Uint64(f.Data[:]) >> (64 - n), n}
}

func withData(f can.Frame, data bitString) can.Frame {
	f.Length = uint8(data.n / 8)
	binary.BigEndian.PutUint64(f.Data[:], data.value<<(64-data.n))
	return f
}
