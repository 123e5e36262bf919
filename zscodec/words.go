package zscodec

import (
	"slices"

	"github.com/servercan/servercan/internal/protocol/codeword"
)

const (
	wordBits = 9
	wordMask = 1<<wordBits - 1

	// invalid marks a word that stands for no value. It is above every value.
	invalid = 1 << 8
)

// wordOf and valueOf map a value to its code word and back, for each width of word.
// A word of k bits carries k-1. valueOf[k][word] is at index 1<<k | word, and
// wordOf[k][value] at index 1<<(k-1) | value.
var wordOf, valueOf = buildTables()

func buildTables() (words [1 << wordBits]uint16, values [2 << wordBits]uint16) {
	for i := range values {
		values[i] = invalid
	}
	// half lists the words that start with 0. The others are their complements.
	half := []uint16{0b01}
	for width := 2; width <= wordBits; width++ {
		if width > 2 {
			half = widen(half, width)
		}
		wordOnes, valueOnes := uint16(1)<<width-1, uint16(1)<<(width-1)-1
		for i, word := range half {
			for _, flip := range []uint16{0, wordOnes} {
				w, v := word^flip, (uint16(i)^flip)&valueOnes
				words[1<<(width-1)|v], values[1<<width|w] = w, v
			}
		}
	}
	return words, values
}

// widen turns the list of words one bit narrower into the list for this width. The old
// words keep their places and stay prefixes, so the widest list serves every width.
func widen(half []uint16, width int) []uint16 {
	for i, word := range half {
		half[i] = word<<1 | ^word&1
	}
	for word := uint16(0); len(half) < 1<<(width-2); word++ {
		if codeword.Safe(word, width) && !slices.Contains(half, word) {
			half = append(half, word)
		}
	}
	return half
}
