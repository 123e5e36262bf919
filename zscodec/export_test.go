package zscodec

var (
	ErrDLC      = errDLC
	ErrBreakBit = errBreakBit
	ErrCodeWord = errCodeWord
	ErrPadding  = errPadding
	ErrTuning   = errTuning
)

// BlockDigits returns the digits of the block with this rank.
func BlockDigits(rank uint64) (digits uint64) {
	for i := blockSize - 1; i >= 0; i-- {
		var next uint64
		next, rank = places[i].take(rank)
		digits = digits<<8 | next
	}
	return digits
}
