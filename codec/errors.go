package codec

import (
	"errors"

	"github.com/servercan/servercan/zscodec"
)

// Reasons why a message cannot be encoded.
var (
	ErrTooLong = errors.New("message is too long for this code")
	ErrRemote  = zscodec.ErrRemote
)
