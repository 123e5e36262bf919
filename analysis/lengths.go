package analysis

import (
	"math"
	"slices"
	"strings"

	"github.com/servercan/servercan/wire"
)

// Lengths is a distribution of frame lengths, intermission included.
type Lengths struct {
	// P[k] is the probability of the length Least + k.
	Least wire.Bits
	P     []float64
}

// longestLength is far above any frame's.
const longestLength wire.Bits = 1024

func (l Lengths) valid() bool {
	var total float64
	for _, p := range l.P {
		total += p
	}
	inRange := l.Least >= wire.Intermission && l.Least <= longestLength && l.most() <= longestLength
	return len(l.P) == 0 || inRange && math.Abs(total-1) < 1e-3 && slices.Min(l.P) >= 0
}

// fairStuffing returns the probabilities of 0, 1, 2... stuff bits in n bits, each of which
// is 0 or 1 with equal chance.
func fairStuffing(n int) []float64 {
	p := countStuffing(strings.Repeat("x", n))
	for k := range p {
		p[k] = math.Ldexp(p[k], -n)
	}
	return p
}

// stuffable returns the bits of a data frame from its start to the end of its CRC.
func stuffable(id wire.ID, size int) int {
	const neverStuffed = 13
	return int(wire.BareLength(id, size)) - neverStuffed
}

// fairLengths returns the lengths of a data frame in the 50/50 model of Nolte's thesis, in
// which every bit that can be stuffed is random. Only the identifier's format matters.
func fairLengths(id wire.ID, size int) Lengths {
	return Lengths{wire.BareLength(id, size), fairStuffing(stuffable(id, size))}
}

// textbookLength is 55 + 10 * size, or 80 + 10 * size with a 29-bit identifier.
func textbookLength(id wire.ID, size int) wire.Bits {
	return wire.BareLength(id, size) + wire.Bits((stuffable(id, size)-1)/4)
}

func (l Lengths) most() wire.Bits { return l.Least + wire.Bits(len(l.P)-1) }

func (l Lengths) at(length wire.Bits) float64 {
	if length < l.Least || length > l.most() {
		return 0
	}
	return l.P[length-l.Least]
}

// longer returns the shortest distribution that exceeds every length at least as often as
// a and b do. It stands for a frame that may be of either kind.
func longer(a, b Lengths) Lengths {
	if a.P == nil {
		return b
	}
	l := Lengths{Least: max(a.Least, b.Least)}
	l.P = make([]float64, max(a.most(), b.most())-l.Least+1)
	var tailA, tailB, tail float64
	for k := range slices.Backward(l.P) {
		length := l.Least + wire.Bits(k)
		tailA, tailB = tailA+a.at(length), tailB+b.at(length)
		l.P[k], tail = max(tailA, tailB)-tail, max(tailA, tailB)
	}
	return l
}

// sum is the distribution of the total length of independent frames.
type sum struct {
	Lengths

	// beyond is the probability that was cut off above P. It counts as longer than any length.
	beyond float64
	spare  []float64
}

// cutOff is the share of a probability that one step of a sum may move to longer lengths.
const cutOff = 1e-13

func (s *sum) reset() { s.Least, s.P, s.beyond = 0, append(s.P[:0], 1), 0 }

// add convolves the sum with one more frame, and trims both ends as far as p allows.
func (s *sum) add(l Lengths, p float64) {
	next := append(s.spare[:0], make([]float64, len(s.P)+len(l.P)-1)...)
	for k, weight := range l.P {
		shifted := next[k:][:len(s.P)]
		for i, q := range s.P {
			shifted[i] += weight * q
		}
	}
	low, high := 0, len(next)-1
	for cut := next[high]; high > low && cut < p*cutOff; cut += next[high] {
		s.beyond += next[high]
		high--
	}
	for ; low < high && next[low] < cutOff; low++ {
		next[low+1] += next[low]
	}
	s.Least += l.Least + wire.Bits(low)
	s.P, s.spare = next[:copy(next, next[low:high+1])], s.P
}

// quantile returns the least length that is exceeded with a probability of at most p.
// The tail is summed from its small end, since 1 - p is 1 in floating point.
func (s *sum) quantile(p float64) wire.Bits {
	k := len(s.P) - 1
	for tail := s.beyond; k > 0 && tail+s.P[k] <= p; k-- {
		tail += s.P[k]
	}
	return s.Least + wire.Bits(k)
}

// tilts are the values of t, from 4 down, at which Chernoff's bound is tried.
var tilts = func() (t [64]float64) {
	for i := range t {
		t[i] = 4 * math.Pow(0.85, float64(i))
	}
	return t
}()

// shape is a distribution with ln E[exp(t * (length - Least))] for each of the tilts.
type shape struct {
	Lengths
	cumulants [len(tilts)]float64
}

func newShape(l Lengths) *shape {
	s := &shape{Lengths: l}
	for i, t := range tilts {
		var mean float64
		growth := math.Exp(t)
		for _, p := range slices.Backward(l.P) {
			mean = mean*growth + p
		}
		s.cumulants[i] = math.Log(mean)
	}
	return s
}
