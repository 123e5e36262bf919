package zscodec

var (
	ErrDLC      = errDLC
	ErrBreakBit = errBreakBit
	ErrCodeWord = errCodeWord
	ErrPadding  = errPadding
	ErrTuning   = errTuning
)

// BlockDigits returns the digits of the block with this rank.
func BlockDigits(rank uint64) uint64 { return unrank(rank, blockSize) }
