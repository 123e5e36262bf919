package virtual

import (
	"encoding/binary"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Hub and attachments exchange records, little-endian:
//
//	0 kind | 1 flags | 2 length | 3 magic | 4 identifier | 8 data | 16 value
//
// That of an FD frame goes on with its other 56 bytes. Only an attachment that has sent a
// kindFD gets one, so a program that knows nothing of CAN FD can attach to any bus.
const (
	recordSize   = 24
	fdRecordSize = recordSize + wire.MaxFDSize - can.MaxDataLength
	magic        = 0xC1 // changes if an older program could not read on

	flagExtended = 1 << 0
	flagRemote   = 1 << 1
	flagFD       = 1 << 2
	flagBRS      = 1 << 3
)

type recordKind uint8

const (
	kindHello   recordKind = iota + 1 // the hub's first record; value is the bit rate, and data the data bit rate
	kindFrame                         // from the hub, value is the time in Unix nanoseconds
	kindEcho                          // a kindFrame that goes back to its sender
	kindOverrun                       // value is the number of frames dropped
	kindFD                            // asks a hub with a data bit rate for FD frames; the hub repeats it
)

type record struct {
	kind  recordKind
	frame wire.Frame
	value int64
}

func hello(rates wire.Rates) []byte {
	b := (&record{kind: kindHello, value: int64(rates.Nominal)}).append(nil)
	binary.LittleEndian.PutUint32(b[8:], uint32(rates.Data))
	return b
}

func helloRates(b []byte) wire.Rates {
	return wire.Rates{Nominal: wire.Bitrate(binary.LittleEndian.Uint64(b[16:])), Data: wire.Bitrate(binary.LittleEndian.Uint32(b[8:]))}
}

func (r *record) append(dst []byte) []byte {
	f := &r.frame
	var flags byte
	if f.ID.IsExtended() {
		flags |= flagExtended
	}
	if f.IsRemote() {
		flags |= flagRemote
	}
	if f.IsFD() {
		flags |= flagFD | byte(f.Flags&wire.BRS)*flagBRS
	}
	dst = append(dst, byte(r.kind), flags, f.Length, magic)
	dst = binary.LittleEndian.AppendUint32(dst, f.ID.Value())
	dst = append(dst, f.Data[:can.MaxDataLength]...)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(r.value))
	if f.IsFD() {
		dst = append(dst, f.Data[can.MaxDataLength:]...)
	}
	return dst
}

// sizeOf returns the size of the record that begins with b.
func sizeOf(b []byte) int {
	if b[1]&flagFD != 0 && b[3] == magic {
		return fdRecordSize
	}
	return recordSize
}

// parse pads an FD frame, and reports false for what no CAN bus could carry.
func (r *record) parse(b []byte) bool {
	id, flags := binary.LittleEndian.Uint32(b[4:]), b[1]
	*r = record{kind: recordKind(b[0]), value: int64(binary.LittleEndian.Uint64(b[16:]))}
	f := &r.frame
	f.ID, f.Length = wire.Standard(id), b[2]
	if flags&flagExtended != 0 {
		f.ID = wire.Extended(id)
	}
	switch flags &^ flagExtended {
	case 0:
	case flagRemote:
		f.Flags = wire.Remote
	case flagFD:
		f.Flags = wire.FD
	case flagFD | flagBRS:
		f.Flags = wire.FD | wire.BRS
	default:
		return false
	}
	if b[3] != magic || f.ID.Value() != id || f.Validate() != nil {
		return false
	}
	data := f.Payload()
	copy(data[copy(data, b[8:16]):], b[recordSize:])
	f.Length = uint8(wire.FieldSize(int(f.Length)))
	return true
}
