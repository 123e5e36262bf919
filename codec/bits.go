package codec

// bitString is up to 64 bits, right-aligned: the last bit sent is the least significant.
type bitString struct {
	value uint64
	n     int
}

// add appends the low bits of word.
func (s bitString) add(word uint64, width int) bitString {
	return bitString{s.value<<width | word&(1<<width-1), s.n + width}
}

// addOpposite appends the complement of the last bit.
func (s bitString) addOpposite() bitString { return s.add(^s.value, 1) }

// padTo appends alternating bits until there are n.
func (s bitString) padTo(n int) bitString {
	for s.n < n {
		s = s.addOpposite()
	}
	return s
}

// at returns width bits from position i, counted from the first bit sent.
func (s bitString) at(i, width int) uint64 { return s.value >> (s.n - i - width) & (1<<width - 1) }

func bitOf(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// fourEqual reports whether the low four bits of word are equal.
func fourEqual(word uint64) bool { return word&0xF == 0 || word&0xF == 0xF }

// safe reports whether a word of the given width, at least 3, has no run of five equal
// bits and no run of three at either end. Safe words can follow each other in any order
// without causing a stuff bit.
func safe(word uint16, width int) bool {
	three := threes(uint64(word), width)
	return !hasFive(uint64(word), width) && three&1 == 0 && three>>(width-3) == 0
}

// hasFive reports whether the low bits of word, 1 to 64 of them, have five equal bits in a row.
func hasFive(word uint64, width int) bool {
	three := threes(word, width)
	return three&(three>>2) != 0
}

// threes marks the lowest bit of every three equal bits in a row.
func threes(word uint64, width int) uint64 {
	same := ^(word ^ word>>1) & (1<<(width-1) - 1)
	return same & (same >> 1)
}
