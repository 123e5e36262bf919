package virtual

import (
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

var fdRates = wire.Rates{Nominal: fast, Data: 4_000_000}

func serveFD(t *testing.T) (*Hub, bus.Bus) {
	h, err := NewHub(Config{Bitrate: fdRates.Nominal, DataBitrate: fdRates.Data, Path: socketPath(t)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, h.Close()) })
	b, err := DialRates(h.config.Path, fdRates)
	require.NoError(t, err)
	t.Cleanup(func() { b.Close() })
	return h, b
}

func TestFDContract(t *testing.T) {
	h, remote := serveFD(t)
	embedded, err := h.Attach()
	require.NoError(t, err)
	defer embedded.Close()
	bustest.FDContract(t, embedded, remote, dial(t, h))
}

func TestAnFDNetworkNeedsItsDataBitrate(t *testing.T) {
	h, _ := serveFD(t)
	_, err := DialRates(h.config.Path, wire.Rates{Nominal: fast, Data: 2_000_000})
	require.ErrorContains(t, err, "data bit rate of 4000000 bit/s, not 2000000")
	_, err = DialRates(serve(t, socketPath(t), fast).config.Path, fdRates)
	require.ErrorContains(t, err, "--bitrate 1000000 --data-bitrate 4000000")
	_, err = NewHub(Config{Bitrate: fast, DataBitrate: fast / 2})
	require.Error(t, err)
}

func TestAProgramThatKnowsNoFDGetsOnlyClassicRecords(t *testing.T) {
	h, b := serveFD(t)
	conn, err := net.Dial("unix", h.config.Path)
	require.NoError(t, err)
	defer conn.Close()
	require.NoError(t, conn.SetDeadline(time.Now().Add(bustest.Patience)))
	next := func() (r record) {
		raw := make([]byte, recordSize)
		_, err := io.ReadFull(conn, raw)
		require.NoError(t, err)
		require.True(t, r.parse(raw))
		return r
	}
	require.Equal(t, record{kind: kindHello, value: int64(fast)}, next())
	require.NoError(t, bus.Send(b, &wire.Frame{ID: 1, Flags: wire.FD, Length: 64}))
	require.NoError(t, bus.Send(b, &wire.Frame{ID: 2}))
	require.Equal(t, wire.Frame{ID: 2}, next().frame)
	require.NoError(t, h.Close())
	require.EqualValues(t, 1, h.Stats().Withheld)
}

func TestFDFramesTakeTheirTimeAtBothRates(t *testing.T) {
	const frames = 20_000 // More than a second of each rate's bits.
	f, p := wire.Frame{ID: 0x555, Flags: wire.FD | wire.BRS, Length: 64}, &port{fd: -1}
	m := medium{Config: Config{Bitrate: 500_000, DataBitrate: 3_000_000}, ports: []*port{p}}
	for m.stats.Frames < frames {
		p.queue = append(p.queue, queued{frame: f})
		m.advance(time.Hour)
	}
	span := f.Span()
	require.InDelta(t, frames*(float64(span.Nominal)/500e3+float64(span.Data)/3e6)*1e9, float64(m.stats.BusTime), 2)
}
