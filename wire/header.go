package wire

import "go.einride.tech/can"

const (
	standardHeaderBits = 19
	extendedHeaderBits = 39
	crcBits            = 15

	// trailerBits are never stuffed: CRC delimiter, ACK slot and delimiter, end of frame
	// and intermission.
	trailerBits = 13
)

// header returns the bits from start of frame to DLC, right-aligned, and their number.
func header(f can.Frame) (bits uint64, n int) {
	control := uint64(f.Length & 0xF)
	if f.IsRemote {
		control |= 1 << 6
	}
	id := IDOf(f)
	if !f.IsExtended {
		return uint64(id.Value())<<7 | control, standardHeaderBits
	}
	return uint64(id.Rank()>>1)<<7 | control, extendedHeaderBits
}

// dataBytes returns how many data bytes a frame puts on the bus.
func dataBytes(f can.Frame) int {
	if f.IsRemote {
		return 0
	}
	return min(int(f.Length), can.MaxDataLength)
}

func dataFrame(id ID, dlc int) can.Frame {
	f := id.Frame()
	f.Length = uint8(dlc)
	return f
}
