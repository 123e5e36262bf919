package vcd

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// Whole frames are checked against sigrok's decoder in cmd/mserver.

func TestAnErrorFrameCutsAFrameShort(t *testing.T) {
	const bit = 8 * time.Microsecond
	var out strings.Builder
	w := NewWriter(&out, wire.Rates{Nominal: 125_000})
	require.NoError(t, w.Frame(sim.Frame{
		Wire: wire.Frame{ID: 0x555}, Fault: network.Corrupt, Start: 10 * bit, ErrorAt: 14 * bit, End: (14 + 17) * bit,
	}))
	require.NoError(t, w.End(time.Millisecond))
	_, edges, _ := strings.Cut(out.String(), "$enddefinitions $end\n")
	// Idle, the start bit, the identifier's 1 0 1, six dominant bits of error flag, idle.
	assert.Equal(t, strings.Fields("#0 1! #80 0! #88 1! #96 0! #104 1! #112 0! #160 1! #1000"), strings.Fields(edges))
}

func TestTheScaleGivesEachBitAtLeastEightTicks(t *testing.T) {
	for rate, scale := range map[wire.Bitrate]string{1_000_000: "100 ns", 250_000: "100 ns", 125_000: "1 us", 10_000: "10 us", 1_000: "100 us"} {
		var out strings.Builder
		require.NoError(t, NewWriter(&out, wire.Rates{Nominal: rate}).End(time.Second))
		assert.Contains(t, out.String(), "$timescale "+scale+" $end")
	}
}
