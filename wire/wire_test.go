package wire_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// randomFrame favours long runs, and leaves stray bytes past the length.
func randomFrame(r *rand.Rand) can.Frame {
	value := []uint32{r.Uint32(), r.Uint32() & r.Uint32() & r.Uint32(), r.Uint32() | r.Uint32() | r.Uint32()}[r.IntN(3)]
	f := []wire.ID{wire.Standard(value), wire.Extended(value)}[r.IntN(2)].Frame()
	f.Length, f.IsRemote = uint8(r.IntN(9)), r.IntN(8) == 0
	for i := range f.Data {
		f.Data[i] = []byte{0x00, 0xFF, 0x3C, byte(r.Uint32())}[r.IntN(4)]
	}
	return f
}

func TestKnownFrames(t *testing.T) {
	f := can.Frame{ID: 0x123, Length: 3, Data: can.Data{0, 0, 0xFF}}
	assert.Equal(t, uint16(0x2ADF), wire.CRC(f))
	assert.Equal(t, wire.Bits(6), wire.StuffBits(f))
	assert.Equal(t, uint16(0x272F), wire.CRC(can.Frame{ID: 0x7FF}))
	assert.Equal(t, wire.Bits(3), wire.StuffBits(can.Frame{ID: 0x7FF}))
}

func TestFramesMatchTheReference(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 20_000 {
		f := randomFrame(r)
		if i%100 == 0 {
			f.Length = uint8(9 + r.IntN(7)) // Such a DLC stands for eight bytes.
		}
		want := referenceFrame(f)
		var got strings.Builder
		for _, level := range wire.AppendLevels(nil, f) {
			got.WriteByte('0' + byte(level))
		}
		require.Equal(t, want, got.String(), "%#v", f)
		require.Equal(t, wire.Bits(len(want)), wire.Length(f), "%#v", f)
		require.Equal(t, referenceCRC(referenceCovered(f)), fmt.Sprintf("%015b", wire.CRC(f)), "%#v", f)
		if id, dlc := wire.IDOf(f), int(f.Length); !f.IsRemote && dlc <= 8 {
			header := referenceHeader(f)
			require.Equal(t, wire.Bits(len(referenceStuff(header))-len(header)), wire.HeaderStuffBits(id, dlc))
			require.LessOrEqual(t, wire.Length(f), wire.WorstLength(id, dlc))
		}
	}
}

// The worst case continues the header's last run, and then changes level every four bits.
func TestWorstLengthIsThatOfTheWorstBits(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 3000 {
		f := randomFrame(r)
		f.IsRemote, f.Length = false, max(f.Length, 1)
		id, dlc, worst := wire.IDOf(f), int(f.Length), 0
		for phase := range 8 {
			rest := strings.Repeat("00001111", 12)[phase:][:8*dlc+15]
			worst = max(worst, len(referenceStuff(referenceHeader(f)+rest))+13)
		}
		require.Equal(t, wire.Bits(worst), wire.WorstLength(id, dlc), "%v", f)
		least, most := 47+8*dlc, 55+10*dlc
		if f.IsExtended {
			least, most = 67+8*dlc, 80+10*dlc
		}
		require.Equal(t, wire.Bits(least), wire.BareLength(id, dlc))
		require.LessOrEqual(t, worst, min(most, int(wire.MaxLength)))
	}
}

func TestHeaderStuffBitsMatchNoltesTable71(t *testing.T) {
	two, four := [5]int{0, 1490, 520, 38, 0}, [5]int{745, 1005, 279, 19, 0}
	for dlc, want := range [][5]int{
		{0, 1332, 634, 81, 1}, {0, 1436, 560, 51, 1}, two, two, four, four, four, four, {1131, 765, 145, 7, 0},
	} {
		var got [5]int
		for value := range uint32(can.MaxID + 1) {
			got[wire.HeaderStuffBits(wire.Standard(value), dlc)]++
		}
		assert.Equal(t, want, got, "DLC %d", dlc)
	}
}

func TestRankIsTheOrderOfTheBitsOnTheBus(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for i := range 10_000 {
		a, b := randomFrame(r), randomFrame(r)
		if base := wire.IDOf(a).Base(); i%2 == 0 { // Make the contest go past the first 11 bits.
			if b.IsExtended {
				base = base<<18 | b.ID&1
			}
			b.ID = base
		}
		a.Length, b.Length = 0, 0
		wins := referenceHeader(a) < referenceHeader(b)
		require.Equal(t, wins, wire.Rank(a) < wire.Rank(b), "%v %v", a, b)
		if !a.IsRemote && !b.IsRemote {
			require.Equal(t, wins, wire.IDOf(a).Beats(wire.IDOf(b)), "%v %v", a, b)
		}
	}
}

func TestIDKeepsItsFormat(t *testing.T) {
	assert.NotEqual(t, wire.Standard(0x123), wire.Extended(0x123))
	assert.Equal(t, "023", wire.Standard(0x23).String())
	assert.Equal(t, "00000023", wire.Extended(0x23).String())
	assert.Equal(t, can.Frame{ID: 0x23, IsExtended: true}, wire.Extended(0x23).Frame())
}

func TestBitrate(t *testing.T) {
	assert.Equal(t, 1080*time.Microsecond, wire.Bitrate(125_000).Time(135))
	assert.Equal(t, wire.Bits(134), wire.Bitrate(125_000).Bits(1079*time.Microsecond))
	assert.Equal(t, 12001*time.Nanosecond, wire.Bitrate(83_333).BitTime(), "rounded up")
}

func BenchmarkLength8(b *testing.B) {
	f := can.Frame{ID: 0x123, Length: 8}
	for b.Loop() {
		f.Data[0]++
		wire.Length(f)
	}
}
