package analysis

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

// Each period pays off one nanosecond of a second's backlog.
func TestAnEndlessBusyPeriodGetsNoBound(t *testing.T) {
	bus := Native{Bitrate: 125_000, Streams: []Stream{
		{Arrivals{Period: 1080*time.Microsecond + 1, Jitter: time.Second}, []Message{{ID: wire.Standard(0x100), Size: 8}}},
	}}
	responses, err := bus.responses(t.Context(), 1e-9, 1<<16)
	require.NoError(t, err)
	assert.Less(t, responses[0][0].Load, 1.0)
	assert.Zero(t, responses[0][0].Bound)
}
