package wire

import "go.einride.tech/can"

const (
	standardHeaderBits = 19
	extendedHeaderBits = 39
	crcBits            = 15

	// trailerBits are never stuffed: CRC delimiter, ACK slot and delimiter, end of frame
	// and intermission.
	trailerBits = 13

	// rtr is the bit of a classic header that marks a remote frame.
	rtr = 1 << 6
)

// header returns the bits from start of frame to DLC, right-aligned, and their number.
// It takes a pointer because copying a frame costs more than all its work.
func header(f *can.Frame) (bits uint64, n int) {
	id := Standard(f.ID)
	if f.IsExtended {
		id = Extended(f.ID)
	}
	bits, n = dataHeader(id, int(f.Length))
	if f.IsRemote {
		bits |= rtr
	}
	return bits, n
}

// classicHeader is header for a Frame.
func (f *Frame) classicHeader() (bits uint64, n int) {
	bits, n = dataHeader(f.ID, int(f.Length))
	if f.Flags&Remote != 0 {
		bits |= rtr
	}
	return bits, n
}

// dataHeader is header for a data frame.
func dataHeader(id ID, dlc int) (bits uint64, n int) {
	if !id.IsExtended() {
		return uint64(id&can.MaxID)<<7 | uint64(dlc&0xF), standardHeaderBits
	}
	// Base identifier, recessive SRR and IDE, extension.
	v := uint64(id & can.MaxExtendedID)
	return (v>>extensionBits<<2|0b11)<<(extensionBits+7) | v&(1<<extensionBits-1)<<7 | uint64(dlc&0xF), extendedHeaderBits
}

// dataBytes returns how many data bytes a frame puts on the bus.
func dataBytes(f *can.Frame) int {
	if f.IsRemote {
		return 0
	}
	return min(int(f.Length), can.MaxDataLength)
}
