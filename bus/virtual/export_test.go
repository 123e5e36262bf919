package virtual

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// What a test needs to play the hub.

const RecordSize = recordSize

func HelloRecord(bitrate int64) []byte { return hello(wire.Rates{Nominal: wire.Bitrate(bitrate)}) }

func FrameRecord(f can.Frame) []byte {
	return (&record{kind: kindFrame, frame: wire.FromCAN(f)}).append(nil)
}

func EchoRecord(dst, sent []byte) []byte {
	var r record
	r.parse(sent)
	r.kind = kindEcho
	return r.append(dst[:0])
}
