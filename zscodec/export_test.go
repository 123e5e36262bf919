package zscodec

var (
	ErrDLC      = errDLC
	ErrBreakBit = errBreakBit
	ErrCodeWord = errCodeWord
	ErrPadding  = errPadding
	ErrTuning   = errTuning
)
