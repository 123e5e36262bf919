package codec

import "github.com/servercan/servercan/wire"

// sxp masks the whole payload if it has a run of five. A first byte says so: a break
// bit, the flag and alternating bits.
var sxp = &fieldCode{
	name:       "sxp",
	dlc:        []int{0, 2, 3, 4, 5, 6, 7, 8},
	worstStuff: []wire.Bits{5, 7, 9, 11, 13, 15, 17},
	encode: func(field, payload bitString) bitString {
		flag := bitOf(hasFive(payload.value, payload.n))
		return field.addOpposite().add(flag, 1).padTo(8).add(payload.value^flag*alternating*everyByte, payload.n)
	},
	decode: func(field bitString, n int) bitString {
		return bitString{}.add(field.value^field.at(1, 1)*alternating*everyByte, n)
	},
}
