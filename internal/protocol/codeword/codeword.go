// Package codeword finds runs of equal bits in code words.
package codeword

// Safe reports whether a word of the given width, at least 3, has no run of five equal
// bits and no run of three at either end. Safe words can follow each other in any order
// without causing a stuff bit.
func Safe(word uint16, width int) bool {
	three := threes(uint64(word), width)
	return !HasFive(uint64(word), width) && three&1 == 0 && three>>(width-3) == 0
}

// HasFive reports whether the low bits of word, 1 to 64 of them, have five equal bits in a row.
func HasFive(word uint64, width int) bool {
	three := threes(word, width)
	return three&(three>>2) != 0
}

// threes marks the lowest bit of every three equal bits in a row.
func threes(word uint64, width int) uint64 {
	same := ^(word ^ word>>1) & (1<<(width-1) - 1)
	return same & (same >> 1)
}
