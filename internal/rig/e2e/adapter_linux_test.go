package e2e

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/rig/bustest"
)

// onControllers is also for what needs the modules or the privileges of the guest that has them.
var onControllers = []medium{controllers}

func (r *rig) tc(command string) { r.run(0, "tc", strings.Fields(command)...) }

func TestLostStopsDoNotSilenceTheMaster(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		// STOP goes to the band that loses frames. The filter reads 0x7EF in the host's byte order.
		r.tc("qdisc add dev can0 root handle 1: prio bands 2 priomap 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0")
		t.Cleanup(func() { r.tc("qdisc delete dev can0 root") })
		r.tc("qdisc add dev can0 parent 1:2 netem loss 25%")
		r.tc("filter add dev can0 parent 1: u32 match u32 0xef070000 0xffffffff at 0 flowid 1:2")
		r.margin = "500ms"
		master := r.master()
		master.until("more lost STOPs than a window holds", func(s report) bool { return s.Events["discarded"] >= 20 })
		s := master.stop(syscall.SIGTERM)
		require.Zero(t, s.QueueFull)
		require.InDelta(t, s.Oddities["missed_echoes"], s.Events["discarded"], 2)
	})
}

func TestLostFramesOfAConstantPayload(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		r.tc("qdisc add dev can1 root netem loss 100%")
		t.Cleanup(func() { r.tc("qdisc delete dev can1 root") })
		_, left, right := r.trio()
		message := []string{"121#55"}
		left.send(slices.Repeat(message, 3))
		left.until("three frames to be given up", func(s report) bool { return s.total().Unconfirmed == 3 })
		// The frames of this stretch are lost among others that get through.
		r.tc("qdisc change dev can1 root netem loss 20%")
		left.send(slices.Repeat(message, 100))
		left.until("all to be accounted for", func(s report) bool { return s.total().Offered == 103 && s.total().Pending == 0 })
		sum := left.stop(syscall.SIGTERM).total()
		require.Greater(t, sum.Unconfirmed, 3)
		right.expect(slices.Repeat(message, sum.Delivered))
	})
}

func TestANodeWhoseFramesDoNotLeaveIsNotHealthy(t *testing.T) {
	on(t, onControllers, func(_ *testing.T, r *rig) {
		r.margin = patientMargin
		r.master()
		left := r.node("left", "--generate", "--listen", "0")
		for _, queue := range []string{"pfifo limit 0", "netem loss 100%"} { // One refuses each frame, and one takes it.
			left.awaitHealth(http.StatusOK, "ok")
			func() {
				r.tc("qdisc add dev can1 root " + queue)
				defer r.tc("qdisc delete dev can1 root")
				left.awaitHealth(http.StatusServiceUnavailable, "transmit queue is blocked")
			}()
		}
		left.awaitHealth(http.StatusOK, "ok")
	})
}

func TestSerialAdapterWithItsLineCut(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		name, line := bustest.Serial(t)
		r.buses = []string{name}
		r.mend(r.run(1, "mserver", "run", r.network, "--bus", name), "has no bit rate")
		master, left := r.master(), r.node("left", "--generate")
		unheard := func(s report) bool { return !s.Healthy && strings.Contains(s.Problem, "nothing is heard") }
		master.until("the alarm", unheard)
		require.Zero(t, left.until("the alarm", func(s report) bool { return unheard(s) && s.total().Unconfirmed > 10 }).total().Delivered)
		require.NotContains(t, master.log.String(), "restart-ms")
		master.awaitLog("gives no echo; the bounds do not allow for that")

		left.until("deliveries", func(s report) bool {
			_, err := io.WriteString(line, "t0C01AB\r")
			require.NoError(t, err)
			return s.Healthy && s.total().Delivered > 0
		})
	})
}

func TestInterfaceReturnsAtAnotherBitRate(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		t.Cleanup(r.awaitCarrier)
		master := r.master()
		master.awaitState("leading")
		r.ip("link set can0 down", "link set can0 up type can bitrate 250000")
		s := master.until("the alarm", func(s report) bool { return strings.Contains(s.Problem, "is set to 250000 bit/s") })
		require.False(t, s.Healthy)
		r.mend(s.Problem, "the network runs at 500000")
		master.until("its return", func(s report) bool { return s.Healthy && s.Role == "leading" })
	})
}

func TestOneTransmitBufferIsRecognised(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		both := func() string {
			return r.run(0, "mserver", "run", r.network, "--bus", r.bus(0), "--duration", "1ms") +
				r.run(0, "nnode", "run", r.network, "--node", "left", "--bus", r.bus(1), "--duration", "1ms")
		}
		require.Regexp(t, `(?s)can0 \(sja1000\) has one transmit buffer.*'gap: 140us' under 'master'.*can1 .*'gap: 140us' for the node left`, both())
		r.use(twoNodes+"master: {gap: 140us}\n", "{name: left,", "{name: left, gap: 140us,")
		require.NotContains(t, both(), "transmit buffer")
	})
}

func TestFDFramesAreCounted(t *testing.T) {
	on(t, []medium{vcan}, func(t *testing.T, r *rig) {
		master := r.master()
		left, app := r.gateway("left")
		left.awaitState("scheduled")
		r.run(0, "cansend", r.bus(0), "200##1AABB")
		r.run(0, "cansend", app, "120##0"+strings.Repeat("00", 64))
		master.until("the count", func(s report) bool { return s.Events["fd_frame"] == 1 })
		s := left.until("the counts", func(s report) bool { return s.Events["fd_frame"] == 1 && s.Lost["fd_frames"] == 1 })
		require.Zero(t, s.Received+s.total().Offered)
		left.awaitLog("a CAN FD frame is on this classic bus")
		left.awaitLog("a message was not sent: it is a CAN FD frame")
	})
}

func TestTwoNodesCannotShareAnApplicationInterface(t *testing.T) {
	on(t, []medium{vcan}, func(t *testing.T, r *rig) {
		left, app := r.gateway("left")
		left.status()
		second := func(status int) string {
			return r.run(status, "nnode", "run", r.network, "--node", "right", "--bus", r.bus(0), "--app", app, "--duration", "1ms")
		}
		require.Contains(t, second(1), "another node of this network has "+app)
		same := r.network
		r.use(twoNodes, "id: 0x120", "id: 0x123")
		second(0) // A bridge to another network is no loop.
		r.network = same
		left.kill()
		second(0)
	})
}

func TestHangupIsSaidAndSurvived(t *testing.T) {
	on(t, anyOne, func(_ *testing.T, r *rig) {
		master, left, right := r.trio()
		for _, p := range []*process{r.hub, master, left} {
			p.signal(syscall.SIGHUP)
		}
		r.hub.awaitLog("SIGHUP is ignored")
		master.awaitLog("changed over")
		left.awaitLog("changed over")
		exchange(left, right, 6)
	})
}
