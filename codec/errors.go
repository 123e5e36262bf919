package codec

import (
	"errors"

	"github.com/servercan/servercan/zscodec"
)

// Reasons why a message cannot be encoded.
var (
	ErrTooLong = errors.New("message is too long for this code")
	ErrRemote  = zscodec.ErrRemote

	// ErrClassicOnly is also why an FD frame cannot be decoded.
	ErrClassicOnly = errors.New("defined only for classic frames")

	errNil = errors.New("a code, decoder or frame is nil")
)

// Reasons why a frame cannot be decoded. Those of ZS are in package zscodec.
var (
	errDLC   = errors.New("this code does not use this DLC")
	errField = errors.New("no message has this data field in this code")
)
