package codec

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// A grammar describes all data fields of a code and size as a sequence of choices: any
// word of each list may follow any word of the one before. It may allow too much.
// In a word, ~ is the complement of the bit before it.
type grammar [][]string

// words returns what spell makes of every string of n bits, less the empty results.
func words(n int, spell func(bits string) string) (list []string) {
	for v := range 1 << n {
		if word := spell(fmt.Sprintf("%0*b", n, v)); word != "" {
			list = append(list, word)
		}
	}
	return list
}

// pattern makes each x a free bit. The other signs stay.
func pattern(signs string) (g grammar) {
	for _, sign := range signs {
		if sign == 'x' {
			g = append(g, []string{"0", "1"})
		} else {
			g = append(g, []string{string(sign)})
		}
	}
	return g
}

func hasRun(bits string, n int) bool {
	return strings.Contains(bits, strings.Repeat("0", n)) || strings.Contains(bits, strings.Repeat("1", n))
}

func grammarOf(name string, size, dlc int) grammar {
	repeat := func(list []string) grammar { return slices.Repeat(grammar{list}, size) }
	padded := func(signs string) grammar { return pattern(signs + strings.Repeat("~", 8*dlc-len(signs))) }
	calmBytes := repeat(words(8, func(b string) string {
		if hasRun(b, 5) {
			return ""
		}
		return b
	}))
	free := strings.Repeat("x", 8*size)
	switch name {
	case "xor":
		return pattern(free)
	case "sxp":
		return pattern("~x~~~~~~" + free)
	case "sxb":
		flags := free[:size] + strings.Repeat("0", 10-size)
		bitMap := "~" + flags[:2] + "~" + flags[2:5] + "~~" + flags[5:7] + "~" + flags[7:] + "~"
		return append(pattern(bitMap[:8*(dlc-size)]), calmBytes...)
	case "ibsm":
		return append(pattern(free[:size]+strings.Repeat("~", 8-size)), calmBytes...)
	case "eem":
		return padded(strings.Repeat("x~xxx~xxx~x", size))
	case "tbc":
		return padded(("x" + strings.Repeat("xxx~", 16))[:8*size+(8*size-1)/3])
	case "sbs": // s is a bit that makes no run of five; two bits of padding at least
		return pattern("~" + strings.Repeat("s", 8*dlc-3) + "~~")
	case "8b9b":
		safe := words(9, func(w string) string {
			if hasRun(w, 5) || hasRun(w[:3], 3) || hasRun(w[6:], 3) {
				return ""
			}
			return w
		})
		return slices.Concat(pattern("~"), repeat(safe), pattern("0101010"[:7-size]))
	}
	return nil
}

// line is what matters of the bits so far: the run on the bus, and the run without stuff bits.
type line struct {
	level, last byte
	run, rawRun int
}

func (l line) send(sign byte) (after line, stuffed wire.Bits) {
	bit := sign
	if sign == '~' {
		bit = l.last ^ 1
	}
	if bit != l.last {
		l.last, l.rawRun = bit, 0
	}
	if bit != l.level {
		l.level, l.run = bit, 0
	}
	l.rawRun = min(l.rawRun+1, 5)
	l.run++
	if l.run == 5 {
		l.level, l.run, stuffed = bit^1, 1, 1
	}
	return l, stuffed
}

func afterHeader(lowID, dlc int) (l line) {
	for shift := 12; shift >= 0; shift-- {
		l, _ = l.send('0' + byte((lowID<<7|dlc)>>shift&1))
	}
	return l
}

// mostStuffBits follows every choice of a grammar and of a CRC after every header.
func mostStuffBits(g grammar, dlc int) wire.Bits {
	// The low bits of the identifier can leave any run in front of the control field.
	best := map[line]wire.Bits{}
	for id := range 64 {
		best[afterHeader(id, dlc)] = 0
	}
	for _, choices := range append(g, pattern(strings.Repeat("x", 15))...) {
		calm := choices[0] == "s"
		if calm {
			choices = []string{"0", "1"}
		}
		next := map[line]wire.Bits{}
		for start, before := range best {
			for _, word := range choices {
				l, count := start, before
				for _, sign := range []byte(word) {
					var stuffed wire.Bits
					l, stuffed = l.send(sign)
					count += stuffed
				}
				if !calm || l.rawRun < 5 {
					next[l] = max(next[l], count)
				}
			}
		}
		best = next
	}
	return slices.Max(slices.Collect(maps.Values(best)))
}

func TestWorstStuffFollowsFromEachCodesWords(t *testing.T) {
	for _, c := range all {
		if c, ok := c.(*fieldCode); ok {
			var want []wire.Bits
			for size := 1; size <= c.MaxSize(); size++ {
				g := grammarOf(c.name, size, c.dlc[size])
				require.NotNil(t, g, "%s needs a grammar", c.name)
				want = append(want, mostStuffBits(g, c.dlc[size]))
			}
			assert.Equal(t, want, c.worstStuff, c.name)
		}
	}
}

// potential returns the stuff bits in a message's data field, plus those of the worst CRC.
func potential(c Codec, message can.Frame) (count wire.Bits) {
	frames, _ := c.Encode(message, 0)
	field := dataOf(frames.Frame[0])
	l := afterHeader(int(message.ID), field.n/8)
	for i := range field.n {
		var stuffed wire.Bits
		l, stuffed = l.send('0' + byte(field.at(i, 1)))
		count += stuffed
	}
	return count + wire.Bits(l.run+15-1)/4
}

// The grammars could be wrong or too generous, so search with the real encoders too.
func TestEncodersReachTheirWorstStuff(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, c := range all {
		c, ok := c.(*fieldCode)
		for size := 1; ok && size <= c.MaxSize(); size++ {
			bound, found := c.worstStuff[size-1], wire.Bits(0)
			for restart := 0; restart < 40 && found < bound; restart++ {
				best, most := randomMessage(r, wire.Standard(r.Uint32N(8)), size), wire.Bits(0)
				for try := range 256 * size {
					m := best
					m.Data[try/256] = byte(try + 37*restart)
					if n := potential(c, m); n >= most {
						best, most = m, n
					}
				}
				found = max(found, most)
			}
			assert.Contains(t, []wire.Bits{bound - 1, bound}, found, "%s, %d bytes", c.name, size)
		}
	}
}

func TestWorstLengthCoversSmallerMessages(t *testing.T) {
	for _, c := range all {
		for id := range wire.ID(can.MaxID + 1) {
			for size := range 10 {
				if c.WorstLength(id, size) < c.WorstLength(id, size-1) {
					t.Fatalf("%s: the bound of %v falls at %d bytes", c.Name(), id, size)
				}
			}
		}
	}
}
