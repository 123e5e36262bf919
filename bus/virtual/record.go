package virtual

import (
	"encoding/binary"

	"go.einride.tech/can"
)

// Hub and attachments exchange records of a fixed size, little-endian:
//
//	0 kind | 1 flags | 2 length | 3 magic | 4 identifier | 8 data | 16 value
const (
	recordSize = 24
	magic      = 0xC1 // changes with the format

	flagExtended = 1 << 0
	flagRemote   = 1 << 1
)

type recordKind uint8

const (
	kindHello   recordKind = iota + 1 // the hub's first record; value is the bit rate
	kindFrame                         // from the hub, value is the time in Unix nanoseconds
	kindEcho                          // a kindFrame that goes back to its sender
	kindOverrun                       // value is the number of frames dropped
)

type record struct {
	kind  recordKind
	frame can.Frame
	value int64
}

func (r record) append(dst []byte) []byte {
	var flags byte
	if r.frame.IsExtended {
		flags |= flagExtended
	}
	if r.frame.IsRemote {
		flags |= flagRemote
	}
	dst = append(dst, byte(r.kind), flags, r.frame.Length, magic)
	dst = binary.LittleEndian.AppendUint32(dst, r.frame.ID)
	dst = append(dst, r.frame.Data[:]...)
	return binary.LittleEndian.AppendUint64(dst, uint64(r.value))
}

// parseRecord reports false for what no CAN bus could carry.
func parseRecord(b []byte) (record, bool) {
	f := can.Frame{
		ID:         binary.LittleEndian.Uint32(b[4:]),
		Length:     b[2],
		IsExtended: b[1]&flagExtended != 0,
		IsRemote:   b[1]&flagRemote != 0,
	}
	if b[3] != magic || b[1] > flagExtended|flagRemote || f.Validate() != nil {
		return record{}, false
	}
	if !f.IsRemote {
		copy(f.Data[:f.Length], b[8:])
	}
	return record{recordKind(b[0]), f, int64(binary.LittleEndian.Uint64(b[16:]))}, true
}
