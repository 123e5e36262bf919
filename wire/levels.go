package wire

import "go.einride.tech/can"

// Level is the state of the bus during one bit.
type Level uint8

// The two levels. Dominant overwrites recessive.
const (
	Dominant  Level = 0
	Recessive Level = 1
)

// AppendLevels appends the [Length] levels of an acknowledged frame to dst.
func AppendLevels(dst []Level, f can.Frame) []Level {
	state := idle
	put := func(bits uint64, n int) {
		for shift := n - 1; shift >= 0; shift-- {
			bit := uint8(bits >> shift & 1)
			dst = append(dst, Level(bit))
			var stuffed bool
			state, stuffed = state.next(bit)
			if stuffed {
				dst = append(dst, Level(bit^1))
			}
		}
	}
	put(header(&f))
	for _, b := range f.Data[:dataBytes(&f)] {
		put(uint64(b), 8)
	}
	put(uint64(CRC(f)), crcBits)
	dst = append(dst, Recessive, Dominant) // CRC delimiter, ACK slot
	for range trailerBits - 2 {
		dst = append(dst, Recessive)
	}
	return dst
}
