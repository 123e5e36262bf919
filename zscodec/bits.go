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
// significant first. A DLC outside 1 to 8 carries nothing, and gives a frame with no data.
func EncodeBits(id wire.ID, dlc int, payload uint64) (f can.Frame) {
	if dlc < 1 || dlc > can.MaxDataLength {
		return id.Frame()
	}
	fill(&f, id, dlc, encodeField(id, dlc, payload))
	return f
}

// fill writes a frame in place: copying one that was just written stalls the processor.
func fill(f *can.Frame, id wire.ID, n int, data uint64) {
	f.ID, f.IsExtended, f.Length = id.Value(), id.IsExtended(), uint8(n)
	binary.BigEndian.PutUint64(f.Data[:], data<<((64-8*n)&63))
}

// encodeField returns the data field, right-aligned. Here and in decodeField, &63 spares
// a shift its range check.
func encodeField(id wire.ID, dlc int, payload uint64) uint64 {
	l := &layouts[dlc]
	// To encode six bytes and drop those that are not there is faster than a loop.
	b, width := payload>>(l.spare&63), (wordBits*l.words)&63
	field := (word(b>>40)<<45 | word(b>>32)<<36 | word(b>>24)<<27 | word(b>>16)<<18 | word(b>>8)<<9 | word(b)) & (1<<width - 1)
	field |= uint64(^uint8(dlc)&l.breakBits) << width

	top := uint64(1) << (l.spare & 63)
	short := uint64(wordOf[(top|payload&(top-1))%uint64(len(wordOf))])
	if l.slack == 1 {
		short = ^field & 1
	}
	field = (field<<(l.slack&63) | short) << tuningBits
	return field | tune(wire.DataCRC(id, dlc, field))
}

func word(b uint64) uint64  { return uint64(wordOf[1<<8|b&0xFF]) }
func value(w uint64) uint64 { return uint64(valueOf[1<<wordBits|w&wordMask]) }

// DecodeBits returns the payload of a frame, right-aligned in [Capacity] bits. It accepts
// any of the six tuning strings, so the identifier plays no part.
func DecodeBits(f can.Frame) (payload uint64, err error) { return decodeField(&f) }

// sixZeros is six words that stand for 0.
const sixZeros = 0b010101010_010101010_010101010_010101010_010101010_010101010

func decodeField(f *can.Frame) (payload uint64, err error) {
	if f.IsRemote {
		return 0, ErrRemote
	}
	if f.Length < 1 || f.Length > can.MaxDataLength {
		return 0, errDLC
	}
	l := &layouts[f.Length]
	field := binary.BigEndian.Uint64(f.Data[:])
	if (uint8(field>>63)^^f.Length)&l.breakBits != 0 {
		return 0, errBreakBit
	}
	field >>= (64 - 8*f.Length) & 63
	tuning := field & tuningMask
	field >>= tuningBits

	// Words for 0 stand in for those that are not there.
	width := (wordBits * l.words) & 63
	w := field>>(l.slack&63)&(1<<width-1) | sixZeros<<width
	v0, v1, v2, v3, v4, v5 := value(w>>45), value(w>>36), value(w>>27), value(w>>18), value(w>>9), value(w)
	var short uint64
	if top := uint64(1) << (l.slack & 63); l.spare > 0 {
		short = uint64(valueOf[(top|field&(top-1))%uint64(len(valueOf))])
	}
	switch {
	case (v0|v1|v2|v3|v4|v5|short)&invalid != 0:
		return 0, errCodeWord
	case l.slack == 1 && (field^w)&1 == 0:
		return 0, errPadding
	case tuning == 0 || tuning == tuningMask:
		return 0, errTuning
	}
	return (v0<<40|v1<<32|v2<<24|v3<<16|v4<<8|v5)<<(l.spare&63) | short, nil
}
