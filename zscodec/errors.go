package zscodec

import "errors"

// Reasons why a message cannot be encoded or a frame cannot be decoded.
var (
	ErrRemote   = errors.New("a remote frame has no payload")
	ErrTooLong  = errors.New("message is longer than 8 bytes")
	ErrDLC      = errors.New("ZS does not use this DLC")
	ErrBreakBit = errors.New("wrong ZS break bit")
	ErrCodeWord = errors.New("invalid ZS code word")
	ErrPadding  = errors.New("wrong ZS padding")
	ErrTuning   = errors.New("invalid ZS tuning string")
)
