package zscodec

import (
	"encoding/binary"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// layout is the data field of one DLC: a break bit if the DLC needs one, whole words,
// a short word in the slack, and the tuning string.
type layout struct {
	breakBits uint8 // 0 or 1
	words     uint8
	slack     uint8 // width of the short word; a single bit is padding
	spare     uint8 // bits that the short word carries
}

var layouts = [can.MaxDataLength + 1]layout{
	1: {0, 0, 5, 4},
	2: {0, 1, 4, 3},
	3: {1, 2, 2, 1},
	4: {0, 3, 2, 1},
	5: {0, 4, 1, 0},
	6: {0, 5, 0, 0},
	7: {1, 5, 7, 6},
	8: {1, 6, 6, 5},
}

// Capacity returns how many payload bits a frame with this DLC carries: 4, 11, 17, 25,
// 32, 40, 46 or 53 for DLC 1 to 8, and 0 for any other.
func Capacity(dlc int) int {
	if dlc < 1 || dlc > can.MaxDataLength {
		return 0
	}
	return int(8*layouts[dlc].words + layouts[dlc].spare)
}

// EncodeBits returns the frame that carries the low [Capacity] bits of payload, the most
// significant first. The DLC must be 1 to 8.
func EncodeBits(id wire.ID, dlc int, payload uint64) can.Frame {
	l := layouts[dlc]
	field := uint64(^uint8(dlc) & l.breakBits)
	for shift := 8*l.words + l.spare; shift > l.spare; shift -= 8 {
		field = field<<wordBits | uint64(wordOf[1<<8|payload>>((shift-8)&63)&0xFF])
	}
	switch {
	case l.spare > 0:
		field = field<<l.slack | uint64(wordOf[1<<l.spare|payload&(1<<l.spare-1)])
	case l.slack > 0:
		field = field<<1 | ^field&1
	}
	field <<= tuningBits

	f := id.Frame()
	f.Length = uint8(dlc)
	binary.BigEndian.PutUint64(f.Data[:], field<<(64-8*dlc))
	field |= tune(wire.CRC(f))
	binary.BigEndian.PutUint64(f.Data[:], field<<(64-8*dlc))
	return f
}

// DecodeBits returns the payload of a frame, right-aligned in [Capacity] bits. It accepts
// any of the six tuning strings, so the identifier plays no part.
func DecodeBits(f can.Frame) (payload uint64, err error) {
	if f.IsRemote {
		return 0, ErrRemote
	}
	if f.Length < 1 || f.Length > can.MaxDataLength {
		return 0, ErrDLC
	}
	l := layouts[f.Length]
	field := binary.BigEndian.Uint64(f.Data[:])
	if (uint8(field>>63)^^f.Length)&l.breakBits != 0 {
		return 0, ErrBreakBit
	}
	field <<= l.breakBits
	var seen uint16
	var last uint64
	for range l.words {
		last = field >> (64 - wordBits)
		value := valueOf[1<<wordBits|last]
		payload, seen, field = payload<<8|uint64(value), seen|value, field<<wordBits
	}
	if l.spare > 0 {
		value := valueOf[1<<l.slack|field>>(64-l.slack)]
		payload, seen = payload<<l.spare|uint64(value), seen|value
	}
	switch tuning := field << l.slack >> (64 - tuningBits); {
	case seen&invalid != 0:
		return 0, ErrCodeWord
	case l.slack == 1 && field>>63 == last&1:
		return 0, ErrPadding
	case tuning == 0 || tuning == tuningMask:
		return 0, ErrTuning
	}
	return payload, nil
}
