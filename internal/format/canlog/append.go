package canlog

import (
	"strconv"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

const hexDigits = "0123456789ABCDEF"

// AppendFrame appends frame as ID#HEX, or ID#R and its length for a remote
// frame. It allocates only to grow dst.
func AppendFrame(dst []byte, frame can.Frame) []byte {
	shift := 8
	if frame.IsExtended {
		shift = 28
	}
	for ; shift >= 0; shift -= 4 {
		dst = append(dst, hexDigits[frame.ID>>shift&0xF])
	}
	dst = append(dst, '#')
	length := min(frame.Length, can.MaxDataLength)
	switch {
	case frame.IsRemote && length == 0:
		return append(dst, 'R')
	case frame.IsRemote:
		return append(dst, 'R', '0'+length)
	}
	for _, b := range frame.Data[:length] {
		dst = append(dst, hexDigits[b>>4], hexDigits[b&0xF])
	}
	return dst
}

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
