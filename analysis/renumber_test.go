package analysis_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/wire"
)

// Table 7.1 of the thesis, and a count of every identifier.
func TestStandardHeaderCounts(t *testing.T) {
	short, long := []int{0, 1490, 520, 38, 0}, []int{745, 1005, 279, 19, 0}
	for dlc, want := range [][]int{{0, 1332, 634, 81, 1}, {0, 1436, 560, 51, 1}, short, short, long, long, long, long, {1131, 765, 145, 7, 0}} {
		counted := make([]int, 5)
		for id := range uint32(1 << 11) {
			counted[wire.HeaderStuffBits(wire.Standard(id), dlc)]++
		}
		assert.Equal(t, want, counted)
		assert.Equal(t, want, analysis.HeaderCounts(dlc, false))
	}
}

// Table 7.2, in percent. For DLC 1 it prints 29.98 and < 0.01, which would sum to 100.8.
func TestExtendedHeaderCounts(t *testing.T) {
	for dlc, want := range map[int][]float64{
		0: {0, 26.98, 40.09, 24.01, 7.49, 1.31, 0.13, 0.01},
		1: {0, 29.08, 40.74, 22.65, 6.44, 1.00, 0.08, 0},
		3: {0, 30.18, 41.03, 21.94, 5.93, 0.86, 0.06, 0},
		5: {15.09, 35.60, 31.49, 13.93, 3.39, 0.46, 0.03, 0},
		8: {22.91, 38.67, 26.59, 9.62, 1.97, 0.23, 0.01, 0},
	} {
		total, percent := 0, []float64{}
		for _, n := range analysis.HeaderCounts(dlc, true) {
			total, percent = total+n, append(percent, 100*float64(n)/(1<<29))
		}
		assert.Equal(t, 1<<29, total)
		assert.InDeltaSlice(t, want, percent[:len(want)], 0.00501, "DLC %d", dlc)
	}
}

func headerStuff(id wire.ID, dlcs []int) (total int) {
	for _, dlc := range dlcs {
		total += int(wire.HeaderStuffBits(id, dlc))
	}
	return total
}

// fewest tries every place among the candidates for each identifier. Both are in order.
func fewest(ids []analysis.Identifier, candidates []wire.ID) int {
	const impossible = 1 << 20
	best := make([]int, len(candidates)+1) // using only the candidates before each index
	for _, id := range ids {
		next := []int{impossible}
		for i, c := range candidates {
			cost := impossible
			if c == id.ID || len(id.DLCs) > 0 && c.IsExtended() == id.ID.IsExtended() {
				cost = best[i] + headerStuff(c, id.DLCs)
			}
			next = append(next, min(next[i], cost))
		}
		best = next
	}
	return best[len(candidates)]
}

func TestRenumberFindsTheFewestStuffBits(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for round := range 100 {
		// The candidates are a stretch of 11-bit identifiers, or of 29-bit ones around one of those.
		var candidates []wire.ID
		size := 8 + r.IntN(300)
		base := uint32(1 + r.IntN(0x7EF-size))
		for i := range uint32(size) {
			if round%2 == 0 {
				candidates = append(candidates, wire.Standard(base+i))
			} else {
				candidates = append(candidates, wire.Extended(base<<18-uint32(size/2)+i))
			}
		}
		if round%2 == 1 {
			candidates = slices.Insert(candidates, size/2, wire.Standard(base))
		}
		ids, density := []analysis.Identifier{}, r.Float64()*r.Float64()
		for i, c := range candidates {
			if i == 0 || i == len(candidates)-1 || r.IntN(100) == 0 {
				ids = append(ids, analysis.Identifier{ID: c})
			} else if r.Float64() < density {
				ids = append(ids, analysis.Identifier{ID: c, DLCs: [][]int{{0}, {2}, {5}, {8}, {8, 3}, {8, 4}}[r.IntN(6)]})
			}
		}
		chosen, err := analysis.Renumber(t.Context(), ids)
		require.NoError(t, err)
		total := 0
		for i := range ids {
			require.Equal(t, ids[i].ID.IsExtended(), chosen[i].IsExtended())
			require.True(t, len(ids[i].DLCs) > 0 || chosen[i] == ids[i].ID)
			require.True(t, i == 0 || chosen[i-1].Beats(chosen[i]))
			total += headerStuff(chosen[i], ids[i].DLCs)
		}
		require.Equal(t, fewest(ids, candidates), total, "round %d", round)

		for i := range ids {
			ids[i].ID = chosen[i]
		}
		again, err := analysis.Renumber(t.Context(), ids)
		require.NoError(t, err)
		require.Equal(t, chosen, again, "a best choice is left alone")
	}
}

func TestRenumberKeepsOffForbiddenAndOwnedBits(t *testing.T) {
	chosen, err := analysis.Renumber(t.Context(), []analysis.Identifier{
		{ID: wire.Standard(0x7FF), DLCs: []int{8}},
		{ID: wire.Standard(0x2AA), OwnsBase: true},
		{ID: wire.Extended(0x2AB << 18), DLCs: []int{8}},
		{ID: wire.Extended(0x2AB<<18 + 1)},
	})
	require.NoError(t, err)
	assert.Less(t, chosen[0].Value(), uint32(0x7F0))
	assert.Equal(t, wire.Extended(0x2AB<<18), chosen[2])
}

func BenchmarkRenumber2000(b *testing.B) {
	r := rand.New(rand.NewPCG(4, 4))
	var ids []analysis.Identifier
	for _, id := range r.Perm(0x7F0)[:2000] {
		ids = append(ids, analysis.Identifier{ID: wire.Standard(uint32(id)), DLCs: []int{r.IntN(9)}})
	}
	for b.Loop() {
		_, err := analysis.Renumber(b.Context(), ids)
		require.NoError(b, err)
	}
}
