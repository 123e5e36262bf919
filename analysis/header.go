package analysis

import (
	"math"

	"github.com/servercan/servercan/wire"
)

// stuffing is the state of bit stuffing: bit 2 is the last level on the bus, and bits 0-1 are
// one less than the length of its run.
type stuffing uint8

const (
	stuffingStates          = 8
	busIdle        stuffing = 1 << 2
)

// next returns the state after one more bit, and the stuff bits that follow that bit.
func (s stuffing) next(bit int) (after stuffing, stuffed int) {
	switch {
	case int(s>>2) != bit:
		return stuffing(bit << 2), 0
	case s&3 == 3:
		return stuffing((bit ^ 1) << 2), 1
	}
	return s + 1, 0
}

// A pattern is a string of '0', '1' and, for a bit that may be either, 'x'.
const (
	standardPattern = "0" + "xxxxxxxxxxx" + "000"
	extendedPattern = "0" + "xxxxxxxxxxx" + "11" + "xxxxxxxxxxxxxxxxxx" + "000"
)

// headerPattern returns a data frame from its start up to, and without, the DLC.
func headerPattern(extended bool) string {
	if extended {
		return extendedPattern
	}
	return standardPattern
}

func dlcPattern(dlc int) string {
	return string([]byte{'0' + byte(dlc>>3&1), '0' + byte(dlc>>2&1), '0' + byte(dlc>>1&1), '0' + byte(dlc&1)})
}

func allows(symbol byte, bit int) bool { return symbol == 'x' || int(symbol-'0') == bit }

// countStuffing returns how many strings that match the pattern have 0, 1, 2... stuff bits.
// Counts up to 2^53 are exact. Only sums are taken, so larger ones keep their precision.
func countStuffing(pattern string) []float64 {
	ways := make([][stuffingStates]float64, (len(pattern)-1)/4+1)
	ways[0][busIdle] = 1
	for i := range len(pattern) {
		next := make([][stuffingStates]float64, len(ways))
		for count := range ways {
			for state, n := range ways[count] {
				for bit := range 2 {
					// A first bit starts a run, whatever its level.
					after, stuffed := stuffing(state).next(bit)
					if i == 0 {
						after = stuffing(bit << 2)
					}
					if n > 0 && allows(pattern[i], bit) {
						next[count+stuffed][after] += n
					}
				}
			}
		}
		ways = next
	}
	counts := make([]float64, len(ways))
	for count := range ways {
		for _, n := range ways[count] {
			counts[count] += n
		}
	}
	return counts
}

// HeaderCounts returns how many identifiers give a data frame with this DLC 0, 1, 2... stuff
// bits in its header, as [wire.HeaderStuffBits] counts them. It has 5 entries for 11-bit
// identifiers and 10 for 29-bit ones.
func HeaderCounts(dlc int, extended bool) []int {
	var counts []int
	for _, n := range countStuffing(headerPattern(extended) + dlcPattern(dlc)) {
		counts = append(counts, int(n))
	}
	return counts
}

// headers searches the identifiers of one format by the header stuff bits of a message,
// summed over its frames.
type headers struct {
	extended bool
	pattern  string
	frames   int

	// least holds the fewest stuff bits that can follow each position and state.
	least [][stuffingStates]int

	// steps caches [headers.improvements].
	steps map[uint32][]priced
}

// priced is an identifier, and its stuff bits above the fewest that its message can have.
type priced struct {
	id     wire.ID
	excess int
}

func newHeaders(extended bool, dlcs []int) *headers {
	h := &headers{extended: extended, pattern: headerPattern(extended), frames: len(dlcs), steps: map[uint32][]priced{}}
	end := len(h.pattern)
	h.least = make([][stuffingStates]int, end+1)
	for start := range stuffing(stuffingStates) {
		for _, dlc := range dlcs {
			state, stuffed := start, 0
			for _, symbol := range dlcPattern(dlc) {
				state, stuffed = state.next(int(symbol - '0'))
				h.least[end][start] += stuffed
			}
		}
	}
	for at := end - 1; at >= 0; at-- {
		for state := range stuffing(stuffingStates) {
			least := math.MaxInt
			for bit := range 2 {
				if after, stuffed := state.next(bit); allows(h.pattern[at], bit) {
					least = min(least, stuffed*h.frames+h.least[at+1][after])
				}
			}
			h.least[at][state] = least
		}
	}
	return h
}

// anyExcess is above the stuff bits of every header.
const anyExcess = 1 << 16

// first returns the best identifier with a rank of at least from and at most that excess.
func (h *headers) first(from uint32, excess int) (priced, bool) {
	const extensionMask = 1<<18 - 1
	base, rest := from>>21, from&(1<<21-1)
	floor, width, id := base, 11, wire.Standard
	if h.extended {
		floor, width, id = base<<18, 29, wire.Extended
		if start := wire.Extended(0).Rank(); rest > start {
			floor += min((rest-start+1)>>1, extensionMask+1)
		}
	} else if rest > 0 {
		floor++
	}
	if floor>>width != 0 {
		return priced{}, false
	}

	// A branch that has risen above floor never fails, so the search is linear in the bits.
	fewest := h.least[0][busIdle]
	var search func(at, left int, state stuffing, value uint32, spent int) (priced, bool)
	search = func(at, left int, state stuffing, value uint32, spent int) (priced, bool) {
		least := spent + h.least[at][state] - fewest
		if least > excess || value < floor>>left {
			return priced{}, false
		}
		if at == len(h.pattern) {
			return priced{id(value), least}, true
		}
		for bit := range 2 {
			left, value := left, value
			if !allows(h.pattern[at], bit) {
				continue
			} else if h.pattern[at] == 'x' {
				left, value = left-1, value<<1|uint32(bit)
			}
			after, stuffed := state.next(bit)
			if found, ok := search(at+1, left, after, value, spent+stuffed*h.frames); ok {
				return found, true
			}
		}
		return priced{}, false
	}
	return search(0, width, busIdle, 0, 0)
}

// improvements returns the identifiers from a rank on that have fewer stuff bits than all
// before them. No other one is worth taking.
func (h *headers) improvements(from uint32) []priced {
	steps, known := h.steps[from]
	if !known {
		for p, ok := h.first(from, anyExcess); ok; p, ok = h.first(from, p.excess-1) {
			steps = append(steps, p)
		}
		h.steps[from] = steps
	}
	return steps
}
