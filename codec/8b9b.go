package codec

import "github.com/servercan/servercan/wire"

// eightNine is 8B9B: a break bit, a safe word of nine bits for each byte, and 0101...
var eightNine = &fieldCode{
	name:       "8b9b",
	dlc:        []int{0, 2, 3, 4, 5, 6, 7, 8},
	worstStuff: []wire.Bits{3, 3, 3, 3, 3, 4, 4},
	encode: func(field, payload bitString) bitString {
		field = field.addOpposite()
		for i := 0; i < payload.n; i += 8 {
			field = field.add(uint64(nineOf[payload.at(i, 8)]), 9)
		}
		if field.n%8 != 0 {
			field = field.add(0, 1) // The paper's padding starts with 0 whatever came before.
		}
		return field
	},
	decode: func(field bitString, n int) (payload bitString) {
		for i := range n / 8 {
			payload = payload.add(uint64(eightOf[field.at(1+9*i, 9)]), 8)
		}
		return payload
	},
}

// nineOf lists the safe words in ascending order, less the paper's escape words J and K.
var nineOf, eightOf = func() (words [256]uint16, values [512]byte) {
	const j, k = 0b001000010, 0b110111101
	value := 0
	for word := range uint16(len(values)) {
		if safe(word, 9) && word != j && word != k {
			words[value], values[word] = word, byte(value)
			value++
		}
	}
	return words, values
}()
