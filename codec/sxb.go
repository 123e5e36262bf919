package codec

import "github.com/servercan/servercan/wire"

// sxb masks each byte that has a run of five. A bit map comes first: a byte S M M S M M M S
// for every five bytes, where M is a flag and S is the complement of the bit before it.
var sxb = &fieldCode{
	name:       "sxb",
	dlc:        []int{0, 2, 3, 4, 5, 6, 8},
	worstStuff: []wire.Bits{5, 7, 9, 11, 13, 15},
	encode: func(field, payload bitString) bitString {
		var flags uint64 // from the top bit down, and 0 for bytes that are not there
		var data bitString
		for i := range payload.n / 8 {
			b := payload.at(8*i, 8)
			flag := bitOf(hasFive(b, 8))
			flags |= flag << (63 - i)
			data = data.add(b^flag*alternating, 8)
		}
		for i := 0; i < payload.n/8; i += len(sxbFlagAt) {
			field = field.addOpposite().add(flags>>(62-i), 2).addOpposite().add(flags>>(59-i), 3).addOpposite()
		}
		return field.add(data.value, data.n)
	},
	decode: func(field bitString, n int) (payload bitString) {
		for i := range n / 8 {
			flag := field.at(i/len(sxbFlagAt)*8+sxbFlagAt[i%len(sxbFlagAt)], 1)
			payload = payload.add(field.at(field.n-n+8*i, 8)^flag*alternating, 8)
		}
		return payload
	},
}

// sxbFlagAt is where the flags are in a byte of the bit map.
var sxbFlagAt = [...]int{1, 2, 4, 5, 6}
