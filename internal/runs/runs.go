// Package runs finds runs of equal bits in code words.
package runs

// Safe reports whether a word of the given width, at least 3, has no run of five equal
// bits and no run of three at either end. Safe words can follow each other in any order
// without causing a stuff bit.
func Safe(word uint16, width int) bool {
	// A bit of same is set where the word's bit equals its left neighbour.
	same := ^(word ^ word>>1) & (1<<(width-1) - 1)
	three := same & (same >> 1)
	five := three & (three >> 2)
	return five == 0 && three&1 == 0 && three>>(width-3) == 0
}
