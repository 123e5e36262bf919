package network_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
)

func TestTooManyValuesAreRefusedBeforeTheyTakeMemory(t *testing.T) {
	for start, unit := range map[string]string{"servers: [": "1,", "servers:\n": "-\n", "b:\n": "- #comment\n", "a: [\"\n #\",": "1,", "a: {": "b,", "": "a:\n", "a: [#\u2028": "[],"} {
		text := start + strings.Repeat(unit, (network.MaxFileSize-100)/len(unit))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := network.Read("f", strings.NewReader(text))
		runtime.ReadMemStats(&after)
		require.ErrorContains(t, err, "more than 500000 keys, values and comments", start)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(25*network.MaxFileSize))
	}
	_, err := network.Read("f", strings.NewReader(strings.Repeat("x:\n", 20_000)))
	require.ErrorContains(t, err, "too many mistakes")
	comments := strings.Repeat("# ,,,,,,,, - : [\n", 70_000)
	_, err = network.Read("f", strings.NewReader(comments+"bus: {bitrate: 1M}\nservers: [{name: a, period: 5ms, messages: [{id: 16}]}]\n"))
	require.NoError(t, err)
}
