package virtual

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

func TestArbitratesAmongOldestFrames(t *testing.T) {
	var order []string
	m := medium{Config: Config{Bitrate: 500_000, Tap: func(f can.Frame, _ time.Duration) { order = append(order, f.String()) }}}
	for _, texts := range [][]string{{"300#", "001#"}, {"04000000#"}, {"100#R"}, {"100#", "400#"}} {
		p := &port{fd: -1}
		for _, text := range texts {
			p.queue = append(p.queue, queued{frame: wire.FromCAN(bustest.Frame(t, text))})
		}
		m.ports = append(m.ports, p)
	}
	require.Equal(t, poll.Forever, m.advance(time.Second))
	require.Equal(t, []string{"100#", "100#R", "04000000#", "300#", "001#", "400#"}, order)
}

func TestLateWakeUpsDoNotDrift(t *testing.T) {
	const rate, frames = 83_333, 20_000 // a bit is no whole number of nanoseconds
	f, p := can.Frame{ID: 0x555, Length: 8}, &port{fd: -1}
	var last, now time.Duration
	m := medium{Config: Config{Bitrate: rate, Tap: func(_ can.Frame, end time.Duration) { last = end }}, ports: []*port{p}}
	for m.stats.Frames < frames {
		for len(p.queue) < queueLength {
			p.queue = append(p.queue, queued{wire.FromCAN(f), now})
		}
		now = m.advance(now) + 700*time.Microsecond
	}
	require.InDelta(t, float64(m.stats.Frames)*float64(wire.Length(f))/rate*1e9, float64(last), 1)
	require.Equal(t, last, m.stats.BusTime)
}

func TestIdleBusGivesNoCredit(t *testing.T) {
	f := can.Frame{ID: 0x555}
	m := medium{Config: Config{Bitrate: 1_000_000}, ports: []*port{{fd: -1, queue: []queued{{wire.FromCAN(f), time.Hour}}}}}
	require.Equal(t, time.Hour+time.Duration(wire.Length(f))*time.Microsecond, m.advance(time.Hour))
	require.Zero(t, m.stats.Frames)
}

func FuzzParseRecord(f *testing.F) {
	f.Add((&record{kind: kindFrame, frame: wire.Frame{ID: 5, Length: 8}}).append(nil))
	f.Add((&record{kind: kindFrame, frame: wire.Frame{ID: 5, Flags: wire.FD | wire.BRS, Length: 33}}).append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		var r, again record
		b = append(b, make([]byte, fdRecordSize)...)
		if r.parse(b[:sizeOf(b)]) {
			require.NoError(t, r.frame.Validate())
			require.True(t, again.parse(r.append(nil)))
			require.Equal(t, r, again)
		}
	})
}
