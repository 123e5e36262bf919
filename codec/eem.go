package codec

import "github.com/servercan/servercan/wire"

// eem sends a byte as eleven bits: bits 1, 4 and 7 are each followed by their complement.
var eem = &fieldCode{
	name:       "eem",
	dlc:        []int{0, 2, 3, 5, 6, 7},
	worstStuff: []wire.Bits{3, 3, 3, 3, 6},
	encode: func(field, payload bitString) bitString {
		for i := 0; i < payload.n; i += 8 {
			b := payload.at(i, 8)
			field = field.add(b>>7, 1).addOpposite().add(b>>4, 3).addOpposite().add(b>>1, 3).addOpposite().add(b, 1)
		}
		return field
	},
	decode: func(field bitString, n int) (payload bitString) {
		for i := range n / 8 {
			word := field.at(11*i, 11)
			payload = payload.add(word>>10, 1).add(word>>6, 3).add(word>>2, 3).add(word, 1)
		}
		return payload
	},
}
