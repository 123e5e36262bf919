package gateway

import (
	"errors"
	"io"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"
	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

const file = `
bus: {bitrate: 500k}
nodes: [{name: a, fallback: hold}]
servers:
  - {name: out, node: a, period: 10ms, queue: 4, messages: [{id: 0x100, size: 2}]}
legacy:
  - {id: 0x0C0, size: 8, period: 100ms}
`

var quiet = zap.NewNop()

// lone is a node with no master, so that its queue fills. It receives what the test plays.
type lone struct {
	*node.Node
	wire *bustest.Script
}

func newLone(t *testing.T) lone { return loneOf(t, file) }

func loneOf(t *testing.T, text string) lone {
	net, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	l := lone{wire: bustest.NewScript()}
	l.Node, err = node.Start(admission.NewPlan(net), "a", l.wire, node.Options{Margin: time.Millisecond})
	require.NoError(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func (l lone) hear(count int) {
	for i := range count {
		l.wire.Play(bus.Event{Kind: bus.Received, Frame: can.Frame{ID: 0x0C0, Length: 8, Data: can.Data{byte(i >> 8), byte(i)}}})
	}
}

func (l lone) server() node.ServerStatus { return l.Status().Servers[0] }

func await(t *testing.T, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, bustest.Patience, time.Millisecond)
}

func TestLinesWaitForRoomAndAreCountedAtTheEnd(t *testing.T) {
	n := newLone(t)
	in := "# a comment\n\nnonsense\n100##100\n" + strings.Repeat("1", 3*longestLine) + "\n200#00\n" + strings.Repeat("100#01\n", 10)
	g := Lines(n.Node, strings.NewReader(in), io.Discard, true, quiet)
	await(t, func() bool { return n.server().Pending == 4 })
	require.Zero(t, n.server().Dropped)
	require.NoError(t, g.Close())
	require.Equal(t, []uint64{3, 1, 10, 6}, []uint64{g.Lost()["unreadable_lines"], n.Status().Rejected, n.server().Offered, n.server().Dropped})
}

func TestLinesHandOverWhatWasReceivedBeforeTheyClose(t *testing.T) {
	n := newLone(t)
	var out strings.Builder
	g := Lines(n.Node, strings.NewReader(""), &out, false, quiet)
	n.hear(2)
	await(t, func() bool { return n.Status().Received == 2 })
	require.NoError(t, g.Close())
	require.Equal(t, "0C0#0000000000000000\n0C0#0001000000000000\n", out.String())
}

func TestLinesEndWithTheirOutput(t *testing.T) {
	for cause, want := range map[error]error{syscall.EPIPE: nil, syscall.ENOSPC: syscall.ENOSPC} {
		n := newLone(t)
		reader, out := io.Pipe()
		reader.CloseWithError(cause)
		g := Lines(n.Node, strings.NewReader(""), out, false, quiet)
		n.hear(1)
		<-g.Done()
		require.ErrorIs(t, g.Close(), want)
		require.EqualValues(t, 1, g.Lost()["unwritten"])
	}
}

func TestInterfaceNeverWaitsAndCountsEachLoss(t *testing.T) {
	n, app := newLone(t), bustest.NewScript()
	g := Interface(n.Node, app, quiet)
	for range 10 {
		app.Play(bus.Event{Kind: bus.Received, Frame: can.Frame{ID: 0x100}})
	}
	app.Play(bus.Event{Kind: bus.SocketOverrun, Count: 7})
	app.Play(bus.Event{Kind: bus.FDFrame})
	await(t, func() bool { return g.Lost()["fd_frames"] == 1 })
	require.Equal(t, []uint64{4, 6, 7}, []uint64{n.server().Pending, n.server().Dropped, g.Lost()["app_overrun"]})

	app.Refuse(bus.ErrBusy)
	n.hear(3)
	await(t, func() bool { return n.Status().Received == 3 })
	app.Refuse(nil)
	for i := range byte(3) {
		require.Equal(t, i, app.Next().Data[1])
	}

	app.Refuse(bus.ErrDown)
	n.hear(2)
	await(t, func() bool { return g.Lost()["unwritten"] == 2 })

	app.Refuse(bus.ErrBusy)
	n.hear(2)
	await(t, func() bool { return n.Status().Received == 7 })
	require.NoError(t, g.Close())
	require.EqualValues(t, 4, g.Lost()["unwritten"])
}

func TestInterfaceThatFailsEndsTheGateway(t *testing.T) {
	n, app, broken := newLone(t), bustest.NewScript(), errors.New("broken")
	app.Refuse(broken)
	g := Interface(n.Node, app, quiet)
	n.hear(1)
	<-g.Done()
	require.ErrorIs(t, g.Close(), broken)
	require.EqualValues(t, 1, g.Lost()["unwritten"])
}
