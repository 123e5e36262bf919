package gateway

import (
	"bufio"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

// newTicking returns a node that gives 080# at each tick, and a function that plays the next trigger.
func newTicking(t *testing.T) (n *node.Node, tick func()) {
	spec, err := network.Read("net.yaml", strings.NewReader(file))
	require.NoError(t, err)
	plan, script := admission.NewPlan(spec), bustest.NewScript()
	n, err = node.Start(plan, "a", script, node.Options{Margin: time.Hour, TickFrame: &wire.Frame{ID: 0x080}})
	require.NoError(t, err)
	script.Play(bus.Event{Kind: bus.Received, Frame: trigger.Claim(spec.Cycle.TriggerID, 1, plan.Digest())})
	var cycle uint8
	return n, func() {
		cycle++
		word := trigger.Trigger{Cycle: cycle, Nibble: trigger.Nibble(plan.Digest(), cycle)}.Append(nil, 1)[0]
		script.Play(bus.Event{Kind: bus.Received, Frame: word.Frame(spec.Cycle.Codec, spec.Cycle.TriggerID)})
	}
}

func TestAnInterfaceGetsTheTickAndItsEchoEndsThere(t *testing.T) {
	n, tick := newTicking(t)
	app := bustest.NewScript()
	g := Interface(n, app, quiet)
	tick()
	f := app.Next()
	require.Equal(t, "080#", f.String())
	app.Play(bus.Event{Kind: bus.Received, Frame: f})
	await(t, func() bool { return n.Status().Rejected == 1 })
	require.NoError(t, g.Close())
	require.Empty(t, app.Out)
}

func TestASocketcandClientGetsTheTick(t *testing.T) {
	n, tick := newTicking(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	g := Socketcand(n, listener, quiet)
	tick()
	conn, err := net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	defer conn.Close()
	require.NoError(t, conn.SetDeadline(time.Now().Add(bustest.Patience)))
	_, err = io.WriteString(conn, "< open any >< rawmode >")
	require.NoError(t, err)
	r := bufio.NewReader(conn)
	for i, want := range []string{"hi", "ok", "ok", "frame 080"} {
		if i == 3 {
			tick()
		}
		text, err := r.ReadString('>')
		require.NoError(t, err)
		require.Contains(t, text, want)
	}
	require.NoError(t, g.Close())
	require.Zero(t, g.Lost()["no_client"], "a tick that nobody takes is no lost message")
}
