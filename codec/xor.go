package codec

import (
	"fmt"

	"github.com/servercan/servercan/wire"
)

const (
	// alternating is the mask of Nolte's thesis, which SXP and SXB use too.
	alternating = 0xAA

	everyByte = 0x0101010101010101
)

// newXOR returns the code that XORs every byte with a mask. It breaks up the long runs
// of typical data at no cost in size, and leaves the worst case as it is.
func newXOR(mask byte) *fieldCode {
	name := "xor"
	if mask != alternating {
		name = fmt.Sprintf("xor:0x%02X", mask)
	}
	return &fieldCode{
		name:       name,
		dlc:        []int{0, 1, 2, 3, 4, 5, 6, 7, 8},
		worstStuff: []wire.Bits{6, 7, 10, 12, 13, 15, 18, 20},
		encode: func(field, payload bitString) bitString {
			return field.add(payload.value^uint64(mask)*everyByte, payload.n)
		},
		decode: func(field bitString, n int) bitString {
			return bitString{}.add(field.value^uint64(mask)*everyByte, n)
		},
	}
}
