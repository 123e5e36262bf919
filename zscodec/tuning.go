package zscodec

import (
	"math/bits"

	"github.com/servercan/servercan/wire"
)

const (
	tuningBits = 3
	tuningMask = 1<<tuningBits - 1
	crcBits    = 15

	// Three candidates, each a tuning string and its CRC, are tried at once in the lanes
	// of a uint64.
	laneBits = 21
	lanes    = 1 | 1<<laneBits | 1<<(2*laneBits)
)

// The tuning strings 1-3 and 4-6, each followed by its own share of the CRC.
var lowTunings, highTunings = candidates(1), candidates(4)

func candidates(first byte) (packed uint64) {
	for lane := range byte(3) {
		t := first + lane
		share := wire.DataCRC(0, 1, uint64(t)) ^ wire.DataCRC(0, 1, 0)
		packed |= (uint64(t)<<crcBits | uint64(share)) << (lane * laneBits)
	}
	return packed
}

// tune returns the highest tuning string that has no run of five together with the CRC
// it causes, given the CRC of the frame with 000 in its place. One always exists.
func tune(crc uint16) uint64 {
	spread := uint64(crc) * lanes
	clean := cleanLanes(spread^lowTunings) | cleanLanes(spread^highTunings)<<3
	return uint64(bits.Len64(clean))
}

// cleanLanes returns one bit for each lane, set if the lane has no run of five.
func cleanLanes(x uint64) uint64 {
	const starts = tuningBits + crcBits - 4 // places where a run of five can begin
	same := ^(x ^ x>>1)
	three := same & (same >> 1)
	five := three & (three >> 2) & (lanes * (1<<starts - 1))
	clean := (lanes<<starts - five) >> starts & lanes
	return (clean | clean>>(laneBits-1) | clean>>(2*laneBits-2)) & 0b111
}
