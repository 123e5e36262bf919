package virtual

import (
	"bytes"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

const fast = wire.MaxBitrate

// socketPath is shorter than t.TempDir, which can exceed the limit on a socket's path.
func socketPath(t testing.TB) string {
	dir, err := os.MkdirTemp("", "bus")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "s")
}

func serve(t testing.TB, path string, bitrate wire.Bitrate) *Hub {
	h, err := NewHub(Config{Bitrate: bitrate, Path: path})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, h.Close()) })
	return h
}

func dial(t testing.TB, h *Hub) bus.Bus {
	b, err := Dial(h.config.Path, h.config.Bitrate)
	require.NoError(t, err)
	t.Cleanup(func() { b.Close() })
	return b
}

func TestContract(t *testing.T) {
	h := serve(t, socketPath(t), fast)
	embedded, err := h.Attach()
	require.NoError(t, err)
	remote := dial(t, h)
	bustest.Contract(t, embedded, remote, "00000001#R3")
	bustest.Contract(t, remote, dial(t, h), "00000001#R3")
}

func TestQueueHoldsTenAndOutlivesItsSender(t *testing.T) {
	h := serve(t, socketPath(t), 50_000)
	a, b := dial(t, h), dial(t, h)
	start, bits := bus.Now(), wire.Bits(0)
	for id := range uint32(10) {
		require.NoError(t, a.Send(can.Frame{ID: 100 - id}))
	}
	require.ErrorIs(t, a.Send(can.Frame{}), bus.ErrBusy)
	require.NoError(t, a.Close())
	for id := range uint32(10) {
		f := bustest.Expect(t, b, bus.Received).Frame
		require.Equal(t, 100-id, f.ID)
		bits += wire.Length(f)
	}
	require.GreaterOrEqual(t, bus.Now()-start, time.Duration(bits)*20*time.Microsecond)
}

func TestStoppedReaderIsToldWhatItMissed(t *testing.T) {
	h := serve(t, socketPath(t), fast)
	sender, stopped := dial(t, h), dial(t, h)
	sent := 0
	for ; h.Stats().Overruns < 100; sent++ {
		require.NoError(t, sender.Send(can.Frame{ID: uint32(sent), IsExtended: true}))
		bustest.Expect(t, sender, bus.Sent)
	}
	next, missed := 0, 0
	for next < sent {
		e, err := stopped.Receive(bus.Now() + bustest.Patience)
		require.NoError(t, err)
		if e.Kind == bus.SocketOverrun {
			next, missed = next+e.Count, missed+e.Count
			continue
		}
		require.Equal(t, can.Frame{ID: uint32(next), IsExtended: true}, e.Frame)
		next++
	}
	require.NoError(t, h.Close())
	require.Equal(t, sent, next)
	require.EqualValues(t, h.Stats().Overruns, missed)
}

func TestHubDiesAndReturns(t *testing.T) {
	path := socketPath(t)
	h := serve(t, path, wire.MinBitrate)
	b := dial(t, h)
	for range 10 {
		require.NoError(t, b.Send(can.Frame{Length: 8}))
	}
	require.NoError(t, h.Close())
	require.NoFileExists(t, path)
	for left := 10; left > 0; {
		e, err := b.Receive(bus.Now() + bustest.Patience)
		require.NoError(t, err)
		require.Contains(t, []bus.Kind{bus.Sent, bus.Discarded}, e.Kind)
		left -= max(e.Count, 1)
	}
	bustest.Expect(t, b, bus.LinkDown)
	require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrDown)

	h = serve(t, path, wire.MinBitrate)
	bustest.Expect(t, b, bus.LinkUp)
	require.NoError(t, b.Send(can.Frame{ID: 7}))
	require.EqualValues(t, 7, bustest.Expect(t, b, bus.Sent).Frame.ID)

	require.NoError(t, h.Close())
	bustest.Expect(t, b, bus.LinkDown)
	serve(t, path, fast)
	_, err := b.Receive(bus.Now() + bustest.Patience)
	require.ErrorContains(t, err, "runs at 1000000 bit/s, not 1000;")
}

func TestSocketFile(t *testing.T) {
	path := socketPath(t)
	_, err := Dial(path, fast)
	require.ErrorContains(t, err, "mserver bus unix:"+path+" --bitrate 1000000")

	require.NoError(t, os.WriteFile(path, []byte("keep"), 0o644))
	_, err = NewHub(Config{Bitrate: fast, Path: path})
	require.ErrorContains(t, err, "not a socket")
	require.NoError(t, os.Remove(path))

	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	require.NoError(t, err)
	stale.SetUnlinkOnClose(false)
	require.NoError(t, stale.Close())
	serve(t, path, fast)
	file, err := os.Stat(path)
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), file.Mode().Perm())

	_, err = NewHub(Config{Bitrate: fast, Path: path})
	require.ErrorContains(t, err, "in use")
	_, err = Dial(path, 125_000)
	require.ErrorContains(t, err, "runs at 1000000 bit/s, not 125000")
}

func TestClientsThatBreakTheProtocolAreCutOff(t *testing.T) {
	h := serve(t, socketPath(t), fast)
	inputs := [][]byte{
		bytes.Repeat([]byte("text"), recordSize),
		(&record{kind: kindFrame, frame: wire.Frame{Length: 200}}).append(nil),
		(&record{kind: kindFrame, frame: wire.Frame{ID: 0x800}}).append(nil),
		(&record{kind: kindFrame, frame: wire.Frame{Flags: wire.FD}}).append(nil),
		(&record{kind: kindFD}).append(nil),
		(&record{kind: kindEcho}).append(nil),
		bytes.Repeat((&record{kind: kindFrame}).append(nil), queueLength+1),
	}
	for _, input := range inputs {
		conn, err := net.Dial("unix", h.config.Path)
		require.NoError(t, err)
		require.NoError(t, conn.SetDeadline(time.Now().Add(bustest.Patience)))
		_, err = conn.Write(input)
		require.NoError(t, err)
		_, err = io.ReadAll(conn)
		require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
		conn.Close()
	}
	dial(t, h)
	require.NoError(t, h.Close())
	require.EqualValues(t, len(inputs), h.Stats().Rejected)
}

func reportSpread(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	b.ReportMetric(float64(samples[len(samples)/2])/1e3, "median-µs")
	b.ReportMetric(float64(samples[len(samples)*99/100])/1e3, "p99-µs")
}

// BenchmarkLatency measures from Send to the echo, less the frame's time on the wire.
func BenchmarkLatency(b *testing.B) {
	a, f := dial(b, serve(b, socketPath(b), fast)), can.Frame{ID: 1}
	var samples []time.Duration
	for b.Loop() {
		start := bus.Now()
		require.NoError(b, a.Send(f))
		bustest.Expect(b, a, bus.Sent)
		samples = append(samples, bus.Now()-start-fast.Time(wire.Length(f)))
	}
	reportSpread(b, samples)
}

// BenchmarkDeadline measures how long after its deadline Receive returns.
func BenchmarkDeadline(b *testing.B) {
	a := dial(b, serve(b, socketPath(b), fast))
	var samples []time.Duration
	for b.Loop() {
		deadline := bus.Now() + 200*time.Microsecond
		_, err := a.Receive(deadline)
		samples = append(samples, bus.Now()-deadline)
		require.NoError(b, err)
	}
	reportSpread(b, samples)
}
