package codec

import "github.com/servercan/servercan/wire"

// sbs stuffs in software: a break bit, and then the opposite bit after every four equal
// bits, inserted bits included. The DLC leaves room for the worst payload.
var sbs = &fieldCode{
	name:       "sbs",
	dlc:        []int{0, 2, 3, 5, 6, 7},
	worstStuff: []wire.Bits{3, 3, 3, 3, 3},
	encode: func(field, payload bitString) bitString {
		field = field.addOpposite()
		for i := range payload.n {
			field = field.add(payload.at(i, 1), 1)
			if fourEqual(field.value) {
				field = field.addOpposite()
			}
		}
		return field
	},
	decode: func(field bitString, n int) (payload bitString) {
		for i := 1; payload.n < n; i++ {
			// A field that is not in this code can run out, and then repeats its last bit.
			i = min(i, field.n-1)
			payload = payload.add(field.at(i, 1), 1)
			if i >= 3 && fourEqual(field.at(i-3, 4)) {
				i++
			}
		}
		return payload
	},
}
