package codec

import "github.com/servercan/servercan/wire"

// tbc follows the payload's fourth bit, and every third from there, by its complement.
var tbc = &fieldCode{
	name:       "tbc",
	dlc:        []int{0, 2, 3, 4, 6, 7, 8},
	worstStuff: []wire.Bits{5, 4, 4, 13, 4, 4},
	encode: func(field, payload bitString) bitString {
		for i := range payload.n {
			field = field.add(payload.at(i, 1), 1)
			if i > 0 && i%3 == 0 {
				field = field.addOpposite()
			}
		}
		return field
	},
	decode: func(field bitString, n int) (payload bitString) {
		for i := range n {
			payload = payload.add(field.at(i+max(i-1, 0)/3, 1), 1)
		}
		return payload
	},
}
