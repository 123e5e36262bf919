package socketcan

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

// backwards is a socket whose every read gives three frames, the latest first. The second is its own.
type backwards struct{ socket }

func (s *backwards) Read(events *poll.Events) (bool, error) {
	wall := time.Now().UnixNano()
	events.ReadClocks()
	s.window.add(wire.Frame{}, bus.Now())
	for i := range int64(3) {
		s.handle(message{raw: new(rawFrame), own: i == 1, stamp: wall - 1 - i}, events)
	}
	return true, nil
}

func TestFramesAndEchoesSayThatTheyWereOvertaken(t *testing.T) {
	r, err := poll.Attach(&backwards{socket{fd: -1}})
	require.NoError(t, err)
	defer r.Close()
	overtaken := map[bus.Kind]bool{}
	require.Eventually(t, func() bool {
		e, err := r.Receive(0)
		overtaken[e.Kind] = overtaken[e.Kind] || e.Overtaken > 0
		return err == nil && overtaken[bus.Received] && overtaken[bus.Sent]
	}, bustest.Patience, time.Millisecond)
}
