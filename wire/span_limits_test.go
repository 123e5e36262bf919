package wire_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

func TestNoFrameIsOutsideTheLimitsOfItsBus(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, r := range []wire.Rates{{Nominal: 500_000, Data: 500_000}, {Nominal: 500_000, Data: 2_000_000}, {Nominal: 125_000, Data: 8_000_000}} {
		for i := range 3000 {
			// Runs of four bits give the most stuff bits.
			id := []wire.ID{wire.Standard(uint32(i)), wire.Extended(random.Uint32()), wire.Extended(0x1E1E1E1E >> (i % 8)), wire.Extended(0x01E3C3C3)}[i%4]
			for _, flags := range []wire.Flags{0, wire.FD | wire.BRS} {
				require.LessOrEqual(t, r.WorstTime(id, flags, wire.MaxFDSize), r.LongestTime())
				f := wire.Frame{ID: id, Flags: flags, Length: uint8(random.IntN(flags.MaxSize() + 1))}
				bare, exact := wire.BareSpan(id, flags, int(f.Length)), f.Span()
				require.LessOrEqual(t, r.ShortestTime(), r.Time(bare))
				require.True(t, bare.Nominal <= exact.Nominal && bare.Data <= exact.Data, "%v", f)
				require.Equal(t, exact, exact.First(exact.Bits()))
			}
		}
	}
	require.Equal(t, wire.HeaderSpan(0x555, wire.FD|wire.BRS, 8), wire.BareSpan(0x555, wire.FD|wire.BRS, 8))
	require.Equal(t, wire.Span{Nominal: 17, Data: 3}, wire.BareSpan(0x555, wire.FD|wire.BRS, 8).First(20))
}
