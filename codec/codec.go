// Package codec puts the published payload codes for classic CAN behind one interface.
// Each trades payload for fewer stuff bits, and so for a steadier frame length.
// docs/codes.md compares them.
//
// The methods of [Codec] and [Decoder] take classic frames. The functions [Encode], [Decode],
// [Continues] and [WorstSpan] take a [wire.Frame], which may also be a CAN FD frame.
package codec

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Frames are the frames of one message: Frame[:N], to be sent in that order.
type Frames struct {
	Frame [2]can.Frame
	N     int
}

// A Codec is a payload code. It has no state and is safe for concurrent use.
type Codec interface {
	// Name returns the spelling that [Parse] reads.
	Name() string

	// MaxSize returns the size of the largest message, in bytes.
	MaxSize() int

	// WorstLength returns a bus time that no message of at most size bytes exceeds, all
	// its frames together. A size above MaxSize counts as MaxSize.
	WorstLength(id wire.ID, size int) wire.Bits

	// Encode returns the frames of a message, without allocating. sequence is the
	// sender's running count of messages on this identifier, from 0.
	Encode(message can.Frame, sequence uint) (Frames, error)

	// Continues reports whether f is the first of two frames.
	Continues(f can.Frame) bool

	// NewDecoder returns a decoder for the frames of one identifier.
	NewDecoder() Decoder
}

// A Decoder turns the frames of one identifier back into messages.
type Decoder interface {
	// Decode takes the next frame and returns a message if the frame completes one,
	// without allocating. An error means that the frame is not in this code.
	Decode(f can.Frame) (message can.Frame, complete bool, err error)

	// Reset gives up a message whose second part has not come.
	Reset()

	// Incomplete returns how many messages were given up because a part was missing,
	// Reset included. A doubled part is not one.
	Incomplete() uint64
}
