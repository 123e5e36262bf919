package virtual

import "go.einride.tech/can"

// What a test needs to play the hub.

const RecordSize = recordSize

func HelloRecord(bitrate int64) []byte { return record{kind: kindHello, value: bitrate}.append(nil) }

func FrameRecord(f can.Frame) []byte { return record{kind: kindFrame, frame: f}.append(nil) }

func EchoRecord(dst, sent []byte) []byte {
	r, _ := parseRecord(sent)
	return record{kind: kindEcho, frame: r.frame}.append(dst[:0])
}
