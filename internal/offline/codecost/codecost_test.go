package codecost_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/offline/codecost"
)

func codes(t *testing.T, names ...string) (list []codec.Codec) {
	for _, name := range names {
		c, err := codec.Parse(name)
		require.NoError(t, err)
		list = append(list, c)
	}
	return list
}

func TestSpreadIsWithinStreams(t *testing.T) {
	c := codecost.New(codes(t, "plain", "sbs"))
	for _, text := range []string{"123#0000FF", "123#555555", "7FF#", "7FF#", "7FF#R"} {
		var f can.Frame
		require.NoError(t, f.UnmarshalString(text))
		require.NoError(t, c.Add(f))
	}
	// The lengths are 77, 72, 50 and 50 bits.
	got := c.Result("log")
	assert.Equal(t, "4 messages in 2 streams, 1 remote frame skipped", got.Summary())
	assert.Equal(t, codecost.Code{
		Name: "plain", MaxSize: 8, Carried: 4, MeanBits: 62.25, VersusPlain: 1,
		RangeBits: 5, DeviationBits: math.Sqrt(2 * 2.5 * 2.5 / 4), WorstDeviationBits: 2.5,
	}, got.Codes[0])

	require.NoError(t, c.Add(can.Frame{ID: 0x123, Length: 8}))
	assert.Equal(t, got.Codes[1], c.Result("log").Codes[1], "a message that does not fit changes no figure")
}

// Cena et al. (2013), section V.B.
func TestModelsGiveThePublishedSpread(t *testing.T) {
	results, err := codecost.Models(codes(t, "8b9b", "zs", "xor"), []int{6, 7, 8})
	require.NoError(t, err)
	require.Len(t, results, 3)
	for _, traffic := range results {
		eightNine, zs := traffic.Codes[0], traffic.Codes[1]
		assert.LessOrEqual(t, int(eightNine.RangeBits), 4, traffic.Name)
		// 0.73 is the paper's worst case. Over all CRCs, the deviation is 0.59 after a data
		// field that ends in a run of one, and more after a longer run.
		assert.LessOrEqual(t, eightNine.WorstDeviationBits, 0.73, traffic.Name)
		assert.GreaterOrEqual(t, eightNine.DeviationBits, 0.59, traffic.Name)
		assert.Equal(t, traffic.Messages, zs.Carried)
		assert.Zero(t, zs.RangeBits)
		assert.Zero(t, zs.WorstDeviationBits)
	}
	assert.InDelta(t, 1.49, results[0].Codes[2].WorstDeviationBits, 0.05, "xor on eight random bytes")
}

func TestTooManyStreamsAreRefused(t *testing.T) {
	c := codecost.New(nil)
	var err error
	for id := uint32(0); err == nil && id <= 100_000; id++ {
		err = c.Add(can.Frame{ID: id, IsExtended: true})
	}
	assert.ErrorContains(t, err, "more than 100000")
}

func TestReportKeepsNamesAsText(t *testing.T) {
	c := codecost.New(codes(t, "zs", "sbs"))
	require.NoError(t, c.Add(can.Frame{Length: 8}))
	var page strings.Builder
	require.NoError(t, codecost.WriteReport(&page, []codecost.Traffic{c.Result("<script>.log")}))
	assert.Contains(t, page.String(), "&lt;script&gt;.log")
	assert.Contains(t, page.String(), "no message fits in 5 bytes")
	assert.NotRegexp(t, `<script|NaN|Inf|ZgotmplZ|https?:`, page.String())
}
