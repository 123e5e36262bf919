package zscodec

import "errors"

// Reasons why a message cannot be encoded. Any error of a decoder means that the frame is not ZS.
var (
	ErrRemote  = errors.New("a remote frame has no payload")
	ErrTooLong = errors.New("message is longer than 8 bytes")
)

var (
	errNotFD     = errors.New("not a CAN FD frame")
	errTooLongFD = errors.New("message is longer than 64 bytes")

	errDLC      = errors.New("ZS does not use this DLC")
	errBreakBit = errors.New("wrong ZS break bit")
	errCodeWord = errors.New("invalid ZS code word")
	errPadding  = errors.New("wrong ZS padding")
	errTuning   = errors.New("invalid ZS tuning string")
)
