package codec

import "github.com/servercan/servercan/wire"

// ibsm inverts the fifth bit of a run within a byte. A first byte has a flag for each
// byte of the payload, and then alternating bits.
var ibsm = &fieldCode{
	name:       "ibsm",
	dlc:        []int{0, 2, 3, 4, 5, 6, 7, 8},
	worstStuff: []wire.Bits{5, 8, 10, 12, 14, 17, 20},
	encode: func(field, payload bitString) bitString {
		var data bitString
		for i := 0; i < payload.n; i += 8 {
			b := payload.at(i, 8)
			flag := bitOf(hasFive(b, 8))
			field, data = field.add(flag, 1), data.add(b^flag*afterFour(b), 8)
		}
		return field.padTo(8).add(data.value, data.n)
	},
	decode: func(field bitString, n int) (payload bitString) {
		for i := range n / 8 {
			b := field.at(8+8*i, 8)
			payload = payload.add(b^field.at(i, 1)*afterFour(b), 8)
		}
		return payload
	},
}

// afterFour marks the bit that follows a byte's first four equal bits. No four fit in
// front of a run of five, so this is the inverted bit both before and after encoding.
func afterFour(b uint64) uint64 {
	for shift := 4; shift > 0; shift-- {
		if fourEqual(b >> shift) {
			return 1 << (shift - 1)
		}
	}
	return 0
}
