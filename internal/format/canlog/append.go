package canlog

import (
	"strconv"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// AppendLine appends the line that candump -L prints, with its newline. The
// time is cut to whole microseconds, and a negative one is written as zero.
// It allocates only to grow dst.
func AppendLine(dst []byte, at time.Duration, channel string, frame can.Frame) []byte {
	return AppendWireLine(dst, at, channel, new(wire.FromCAN(frame)))
}

// AppendWireLine is [AppendLine] for a classic or an FD frame.
func AppendWireLine(dst []byte, at time.Duration, channel string, frame *wire.Frame) []byte {
	at = max(at, 0)
	dst = appendPadded(append(dst, '('), int64(at/time.Second), 1e9)
	dst = appendPadded(append(dst, '.'), int64(at%time.Second/time.Microsecond), 1e5)
	dst = append(append(dst, ") "...), channel...)
	return append(frame.Append(append(dst, ' ')), '\n')
}

// appendPadded pads n with zeros to the width of the power of ten given.
func appendPadded(dst []byte, n, power int64) []byte {
	for ; power > max(n, 1); power /= 10 {
		dst = append(dst, '0')
	}
	return strconv.AppendInt(dst, n, 10)
}
