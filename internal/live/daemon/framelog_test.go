package daemon

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

func TestFramesPastTheBacklogAreCounted(t *testing.T) {
	l := NewFrameLog()
	for i := range backlog + 3 {
		l.Tap(wire.Frame{ID: 0x123, Length: 1, Data: [wire.MaxFDSize]byte{0xAB}}, time.Duration(i))
	}
	var out strings.Builder
	l.Start(&out, "can0")
	require.ErrorContains(t, l.Close(), "lacks 3 frames")
	require.Equal(t, backlog, strings.Count(out.String(), "\n"))
	require.Regexp(t, `^\(\d{10}\.\d{6}\) can0 123#AB\n`, out.String()[:80])
}
