package analysis

import (
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

func TestFairStuffingMatchesEnumeration(t *testing.T) {
	for n := 1; n <= 17; n++ {
		want := make([]float64, (n-1)/4+1)
		for bits := range 1 << n {
			last, run, stuffed := -1, 0, 0
			for i := range n {
				if bits>>i&1 != last {
					last, run = bits>>i&1, 0
				}
				run++
				if run == 5 {
					last, run, stuffed = 1-last, 1, stuffed+1
				}
			}
			want[stuffed] += 1 / float64(int(1)<<n)
		}
		assert.Equal(t, want, fairStuffing(n), "%d bits", n)
	}
}

// The last column of the thesis's table 7.3.
func TestFairStuffingMatchesTheThesis(t *testing.T) {
	assert.InEpsilonSlice(t, []float64{
		6.14e-2, 1.90e-1, 2.73e-1, 2.40e-1, 1.45e-1, 6.35e-2, 2.09e-2, 5.29e-3, 1.03e-3, 1.57e-4,
		1.84e-5, 1.65e-6, 1.12e-7, 5.56e-9, 1.96e-10, 4.64e-12, 6.75e-14, 5.19e-16, 1.57e-18, 8.30e-22,
	}, fairStuffing(79), 0.005)
}

// lastOf returns the probable bound, in bits, of the last of so many messages that come once.
func lastOf(t *testing.T, count int, m Message, p float64) int {
	bus := Native{Bitrate: 1_000_000}
	for i := range count {
		m.ID = wire.Standard(uint32(i))
		bus.Streams = append(bus.Streams, Stream{Arrivals{Period: time.Hour}, []Message{m}})
	}
	responses, err := bus.Responses(t.Context(), p)
	require.NoError(t, err)
	return int(responses[count-1][0].Probable / time.Microsecond)
}

// A frame has one stuff bit in four cases of eight, or two in one. The reference counts all
// cases in whole numbers, so it has no rounding at all.
func TestProbableBoundMatchesExactArithmetic(t *testing.T) {
	m := Message{Size: 8, Lengths: Lengths{Least: 111, P: []float64{3. / 8, 4. / 8, 1. / 8}}}
	ways := []*big.Int{big.NewInt(1)}
	for count := 1; count <= 400; count++ {
		next := make([]*big.Int, len(ways)+2)
		for k := range next {
			next[k] = new(big.Int)
			for stuff, cases := range []int64{3, 4, 1} {
				if from := k - stuff; from >= 0 && from < len(ways) {
					next[k].Add(next[k], new(big.Int).Mul(ways[from], big.NewInt(cases)))
				}
			}
		}
		ways = next
		if count != 1 && count != 40 && count != exactFrames && count != 400 {
			continue
		}
		for _, p := range []float64{0.2, 1e-6, 1e-24} {
			allowed, _ := new(big.Float).SetMantExp(big.NewFloat(p), 3*count).Int(nil)
			stuff := len(ways) - 1
			for tail := new(big.Int); tail.Add(tail, ways[stuff]).Cmp(allowed) <= 0; {
				stuff--
			}
			excess := lastOf(t, count, m, p) - (111*count + stuff)
			if count <= exactFrames {
				assert.Zero(t, excess, "%d frames at %g", count, p)
			} else {
				assert.GreaterOrEqual(t, excess, 0)
				assert.Less(t, excess, 111*count/1000, "Chernoff's bound is within 0.1%% at %g", p)
			}
		}
	}
}

func TestLongerExceedsEachLengthAsOftenAsBoth(t *testing.T) {
	a, b := Lengths{50, []float64{0.75, 0, 0, 0.25}}, Lengths{51, []float64{0.5, 0.5}}
	assert.Equal(t, Lengths{51, []float64{0.5, 0.25, 0.25}}, longer(a, b))
}
