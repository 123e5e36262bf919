package socketcan

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/rig/bustest"
)

// vcan echoes a frame as soon as it is queued, so only a controller can lose an echo.
func TestEqualFramesAreLostOnController(t *testing.T) {
	need(t, "SERVERCAN_CAN")
	shell(t, "tc qdisc add dev can0 root netem loss 100%")
	t.Cleanup(func() { shell(t, "tc qdisc delete dev can0 root") })
	b, f := open(t, "can0", Options{}), can.Frame{ID: 0x7EF}
	for i := range 3 {
		require.NoError(t, b.Send(f))
		b.(*poll.Attachment).Socket.(*socket).window.flights[i].due = poll.Forever // The next command may outlast the timeout.
	}
	shell(t, "tc qdisc change dev can0 root netem loss 0%")
	require.NoError(t, b.Send(f))
	require.False(t, bustest.Expect(t, b, bus.Sent).Local)
	require.Equal(t, 3, bustest.Expect(t, b, bus.Discarded).Count)
	for range windowSize {
		require.NoError(t, b.Send(f))
	}
	for range windowSize {
		bustest.Expect(t, b, bus.Sent)
	}
}

func TestControllerReturnsWithWrongSettings(t *testing.T) {
	need(t, "SERVERCAN_CAN")
	b := open(t, "can2", Options{Bitrate: 500_000})
	for settings, problem := range map[string]string{"bitrate 125000": "is set to 125000 bit/s", "loopback on": "has loopback on"} {
		shell(t, "ip link set can2 down && ip link set can2 up type can "+settings)
		bustest.Expect(t, b, bus.LinkDown)
		reason := bustest.Expect(t, b, bus.Unfit).Reason
		require.Contains(t, reason, problem)
		e, err := b.Receive(bus.Now() + 3*retryInterval)
		require.NoError(t, err)
		require.Equal(t, bus.None, e.Kind, "it is said once")
		require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrDown)

		_, remedy, _ := strings.Cut(reason, "; run: ")
		shell(t, strings.ReplaceAll(remedy, "sudo ", ""))
		bustest.Expect(t, b, bus.LinkUp)
	}
}

// It needs no controller, but the modules of the guest that has them.
func TestSerialAdapterIsNoController(t *testing.T) {
	need(t, "SERVERCAN_CAN")
	name, line := bustest.Serial(t)
	mend(t, name, "is down and has no bit rate", true)
	require.Equal(t, Report{Driver: Driver{Name: "serial", OneBuffer: true, NoEcho: true}}, Inspect(name, 500_000), "it would refuse restart-ms")

	// It cannot run at this bit rate. The remedy fails, and must leave it as it was.
	remedy := strings.ReplaceAll(Inspect(name, 83_333).Findings[0].Remedy, "sudo ", "")
	out, _ := exec.Command("sh", "-c", remedy).CombinedOutput() // The status is that of its last command.
	require.NotEmpty(t, out)
	require.Empty(t, Inspect(name, 500_000).Findings)

	a, b := open(t, name, Options{}), open(t, name, Options{})
	require.NoError(t, a.Send(can.Frame{ID: 1}))
	require.True(t, bustest.Expect(t, a, bus.Sent).Local)
	require.True(t, bustest.Expect(t, b, bus.Received).Local)
	_, err := line.Write([]byte("t1231AB\r"))
	require.NoError(t, err)
	e := bustest.Expect(t, a, bus.Received)
	require.Equal(t, "123#AB", e.Frame.String())
	require.False(t, e.Local)
}
