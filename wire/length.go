package wire

import "go.einride.tech/can"

const (
	// Intermission is the gap that ends every frame.
	Intermission Bits = 3

	// MaxLength is the longest that any classic frame can be.
	MaxLength Bits = 160

	// MaxFDLength is a length that no FD frame exceeds, in bits of both rates together and without [LongAck].
	MaxFDLength Bits = 736

	// LongAck is how many nominal bits an FD frame may take beyond its [Span]: a bus may stretch
	// both its CRC delimiter and its ACK slot from one bit to two.
	LongAck Bits = 2

	// ErrorFrameLength is the longest that signalling and recovering from an error takes.
	ErrorFrameLength Bits = 31
)

// Length returns the exact length of a frame.
func Length(f can.Frame) Bits {
	bits, n := header(&f)
	bare, stuff := measure(bits, n, f.Data[:dataBytes(&f)])
	return bare + stuff
}

// BareLength returns the length of a data frame without its stuff bits.
func BareLength(id ID, dlc int) Bits {
	n := standardHeaderBits
	if id.IsExtended() {
		n = extendedHeaderBits
	}
	return Bits(n + 8*dlc + crcBits + trailerBits)
}

// WorstLength returns a length that no data frame with this identifier and DLC exceeds.
// It counts the header's real stuff bits, so it is at most the textbook 55+10s or 80+10s.
func WorstLength(id ID, dlc int) Bits {
	if dlc == 0 {
		return Length(id.Frame())
	}
	c := countHeader(dataHeader(id, dlc))
	afterFirst := 8*dlc + crcBits - (maxRun - c.run().length())
	return BareLength(id, dlc) + c.count + 1 + Bits(afterFirst/(maxRun-1))
}
