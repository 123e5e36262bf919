package units

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

func check[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		got, err := parse(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range bad {
		_, err := parse(text)
		assert.Error(t, err, text)
	}
}

func TestParse(t *testing.T) {
	check(t, ParseDuration, map[string]time.Duration{
		"0": 0, "10ms": 1e7, "10 ms": 1e7, "10\u00a0MS": 1e7, "200µs": 2e5, "200μs": 2e5, ".5s": 5e8, "1e-3s": 1e6, "1m30s": 9e10, "13.84ms": 13840000,
	}, "", "10", "-1ms", "1,5ms", "1 0ms", "ms", "10 Hz", "1e99s", "NaN", "20000h")
	check(t, ParseBitrate, map[string]wire.Bitrate{
		"500000": 500000, "500_000": 500000, "500 000": 500000, "500k": 500000, "500 kbit/s": 500000, "1M": 1e6, "83.333kbps": 83333,
	}, "", "500", "2M", "500,000", "500 kHz")
	check(t, ParseShare, map[string]float64{"5%": 0.05, "5 %": 0.05, "0.25": 0.25, "100%": 1}, "", "5", "101%", "-1%", "5ms")
	check(t, ParseID, map[string]uint32{"0x120": 0x120, "0X0c0": 0xC0, "288": 288, "0": 0, "0x1FFFFFFF": 0x1FFFFFFF}, "", "0x", "0120", "1A0", "0x20000000", "-1", "1.0", "1 2")
}

func TestDurationIsExactAndMillisNeverTooShort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		d := time.Duration(random.Int64N(1 << random.IntN(46)))
		back, err := ParseDuration(Duration(d))
		require.NoError(t, err)
		require.Equal(t, d, back)
		printed, err := ParseDuration(Millis(d) + "ms")
		require.NoError(t, err)
		require.True(t, printed >= d && printed < d+time.Microsecond)
	}
}
