package compare

import (
	"encoding/binary"
	"fmt"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// record is a call to ../driver.c or one of its results, in 20 bytes.
type record struct {
	kind, size, flags uint8
	id, value         uint32
	data              can.Data
}

const recordBytes = 20

// The calls. A call with a result ends with a record of its own kind.
const (
	callEncode  = 'E' // message, value: sequence → frames, then value: their number
	callDecode  = 'D' // frame → message, value: incomplete<<2 | zs_result
	callReset   = 'Z' // → value: incomplete
	callPack    = 'P' // id, size: DLC, data: bytes, value: spare bits → frame
	callUnpack  = 'U' // frame, value: number of bytes → data: bytes, value: spare bits
	callInit    = 'I' // id: which node, size: seed, flags: 1 to listen to ticks, value: time
	callCount   = 'Q' // id, value: its next sequence
	callOffer   = 'O' // message → value: sc_offered, if the counts agree with it
	callReceive = 'R' // frame, value: time → a message or none, then value: the counts that rose
	callPoll    = 'S' // id: frames that the controller takes, value: time → frames, wait, then value: expired<<8 | sc_state
	callDrops   = 'C' // → value: voided<<16 | incomplete
	callSyncs   = 'Y' // → id: missing, value: late
	callMissed  = 'M'
	callLink    = 'L' // id: 1 for up, value: time
	callBoxes   = 'B' // value: from now on, the controller has so many mailboxes and sends by identifier
	callSend    = 'T' // → the frame that such a controller sends next, if it has one
)

// The other results.
const (
	resultFrame   = 'f'
	resultMessage = 'm'
	resultWait    = 'w'
	resultHeld    = 'h' // a message that waited for the tick
	resultTick    = 't' // id: count, value: time
	resultSkipped = 'k' // value
	resultDue     = 'u' // id
	resultMissing = 'n' // id
)

// moreBytes holds the bytes of an FD frame from offset id. It comes before a call and after a result.
const moreBytes = 'x'

// The counts of sc_drops that a frame can raise.
const (
	droppedUnknown = 1 << iota
	droppedInvalid
	droppedWithheld
)

// anything is the value of an expected result that the protocol leaves open.
const anything = 1<<32 - 2

// The flags of zs_frame.id.
const (
	extendedFlag = 1 << 31
	remoteFlag   = 1 << 30
)

// withFrame returns a record of f with all 8 bytes, so that the C code must ignore those past
// its length.
func withFrame(kind uint8, value uint32, f can.Frame) record {
	r := record{kind: kind, size: f.Length, id: f.ID, value: value, data: f.Data}
	if f.IsExtended {
		r.id |= extendedFlag
	}
	if f.IsRemote {
		r.id |= remoteFlag
	}
	return r
}

// withWire returns the records of a frame of the node, classic or FD.
func withWire(kind uint8, value uint32, f *wire.Frame) (first record, more []record) {
	first = record{kind: kind, size: f.Length, flags: uint8(f.Flags &^ wire.Remote), id: uint32(f.ID), value: value, data: can.Data(f.Data[:])}
	if f.IsRemote() {
		first.id |= remoteFlag
	}
	for at := 8; at < len(f.Payload()); at += 8 {
		more = append(more, record{kind: moreBytes, size: f.Length - uint8(at), id: uint32(at), data: can.Data(f.Data[at:])})
	}
	return first, more
}

func (r record) append(out []byte) []byte {
	out = append(out, r.kind, r.size, r.flags, 0)
	out = binary.LittleEndian.AppendUint32(out, r.id)
	out = binary.LittleEndian.AppendUint32(out, r.value)
	return append(out, r.data[:]...)
}

func readRecord(in []byte) record {
	return record{in[0], in[1], in[2], binary.LittleEndian.Uint32(in[4:]), binary.LittleEndian.Uint32(in[8:]), can.Data(in[12:])}
}

func (r record) String() string {
	return fmt.Sprintf("%c %08X [%d] %d %X  %d", r.kind, r.id, r.size, r.flags, r.data[:min(r.size, 8)], r.value)
}

// meets reports whether r is the result that was expected. A wait may be shorter.
func (r record) meets(want record) bool {
	if want.value == anything || want.kind == resultWait && r.value > 0 && r.value < want.value {
		want.value = r.value
	}
	return r == want
}
