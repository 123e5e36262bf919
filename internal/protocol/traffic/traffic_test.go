package traffic

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

func networkOf(t *testing.T, traffics ...string) *network.Network {
	text := "bus: {bitrate: 500k}\nservers:\n"
	for i, traffic := range traffics {
		text += fmt.Sprintf("  - {name: s%d, period: 10ms, messages: [{id: %d, size: 3}, {id: %d, size: 1}], traffic: {%s}}\n", i, 0x100+i, 0x200+i, traffic)
	}
	n, err := network.Read("test.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return n
}

func TestTimes(t *testing.T) {
	for traffic, want := range map[string]string{
		"":                                      "0s 10ms 20ms 30ms 40ms 50ms",
		"kind: silent":                          "",
		"from: 5ms, until: 27ms, offset: 2ms":   "7ms 17ms",
		"kind: burst, count: 3":                 "0s 0s 0s 30ms 30ms 30ms",
		"kind: flood, from: 1s, until: 1.0003s": "1s 1.00011s 1.00022s",
		"active: 15ms, rest: 20ms":              "0s 10ms 35ms 45ms 70ms 80ms",
		"active: 1ms, rest: 3ms":                "0s 12ms 24ms 36ms 48ms 60ms",
		"active: 1ms, offset: 2ms":              "",
	} {
		var times []string
		for s := NewSource(networkOf(t, traffic), 0, 1); s.Due() != network.Forever && len(times) < 6; next(s) {
			times = append(times, s.Due().String())
		}
		assert.Equal(t, want, strings.Join(times, " "), traffic)
	}
}

func TestPayloads(t *testing.T) {
	for payload, want := range map[string]string{
		"counter": "100#000000 200#00 100#010000", "ones": "100#FFFFFF 200#FF 100#FFFFFF", "0xCAFE": "100#CAFECA 200#CA 100#CAFECA",
	} {
		s := NewSource(networkOf(t, "payload: "+payload), 0, 1)
		assert.Equal(t, want, fmt.Sprint(next(s), next(s), next(s)))
	}
}

func TestMixKeepsTimeOrderAndEachSourceItsRate(t *testing.T) {
	n := networkOf(t, "kind: sporadic, mean: 40ms", "jitter: 25ms", "period: 3ms", "kind: silent")
	mix := NewMix([]*Source{NewSource(n, 0, 1), NewSource(n, 1, 1), NewSource(n, 2, 1), NewSource(n, 3, 1)})
	counts, lastSporadic := make([]float64, 4), -time.Hour
	for last := time.Duration(0); mix.Due() < time.Minute; {
		require.GreaterOrEqual(t, mix.Due(), last)
		last = mix.Due()
		index := mix.Next(new(wire.Frame))
		counts[index]++
		if index == 0 {
			require.GreaterOrEqual(t, last-lastSporadic, 10*time.Millisecond)
			lastSporadic = last
		}
	}
	assert.InDeltaSlice(t, []float64{1500, 6000, 20000, 0}, counts, 90)
}

func next(s *Source) (f wire.Frame) {
	s.Next(&f)
	return f
}
