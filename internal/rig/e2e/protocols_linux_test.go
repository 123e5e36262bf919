package e2e

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// onlyVCAN is for remote frames, which upset the emulated controllers, and for clients with timeouts.
var onlyVCAN = []medium{vcan}

// useShipped takes one of the repository's networks with the hosts and the cycle of a slow machine.
// Its servers keep their identifiers, shares and queues.
func (r *rig) useShipped(name string, changes ...string) {
	text, err := os.ReadFile(r.shipped("configs/" + name))
	require.NoError(r.t, err)
	text = regexp.MustCompile(`deadline: \w+, `).ReplaceAll(text, nil)
	text = regexp.MustCompile(`length: [\w.]+`).ReplaceAll(text, []byte("length: 40ms, min_length: 20ms"))
	r.use(string(text), append(changes, "profile: rt-linux", "latency: 3ms")...)
	r.margin = patientMargin
}

// site is a node with the interface that its programs use.
type site struct {
	*process
	app string
}

func (r *rig) sites(first, second string) (a, b site) {
	r.master()
	a.process, a.app = r.gateway(first)
	b.process, b.app = r.gateway(second)
	a.awaitState("scheduled")
	b.awaitState("scheduled")
	return a, b
}

// requireNoLoss stops two nodes, once each has received all that the other was given.
func requireNoLoss(t *testing.T, a, b *process) {
	t.Helper()
	a.until("all of the other's messages", func(s report) bool {
		other := b.status()
		return s.Received == other.total().Offered && other.Received == s.total().Offered
	})
	for _, node := range []*process{a, b} {
		for cause, count := range node.stop(syscall.SIGINT).Lost {
			require.Zero(t, count, "%s at %s", cause, node.name)
		}
	}
}

// persist repeats a transfer whose client gave up, as one does when a loaded host outlasts the
// protocol's fixed timeouts. A frame that the gateways lost still shows in their counts.
func persist(t *testing.T, what string, transfer func() error) {
	t.Helper()
	const attempts = 6
	for attempt := 1; ; attempt++ {
		began := time.Now()
		err := transfer()
		t.Logf("%s, attempt %d: %v, error %v", what, attempt, time.Since(began).Round(time.Millisecond), err)
		if err == nil || attempt == attempts {
			require.NoError(t, err, what)
			return
		}
	}
}

func payload(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i + i/251)
	}
	return data
}

// awaitFilter waits until a program listens for an 11-bit identifier on an interface, or no longer does.
func (r *rig) awaitFilter(name, id string, present bool) {
	listening := regexp.MustCompile(`(?mi)^ +` + name + ` +` + id + ` `)
	r.await("a listener on "+id, func() bool {
		sockets, err := os.ReadFile("/proc/net/can/rcvlist_sff")
		require.NoError(r.t, err)
		return listening.Match(sockets) == present
	})
}

// isotp sends the longest message from the tester to the ECU, which asks for blocks of that size, in hex.
func (r *rig) isotp(tester, ecu site, blockSize string) error {
	text := fmt.Sprintf("% X", payload(4095))
	r.awaitFilter(ecu.app, "7E0", false)
	receiver := r.start("isotprecv", r.command("isotprecv", "-s", "7E8", "-d", "7E0", "-b", blockSize, ecu.app))
	receiver.expected = true
	defer receiver.kill()
	r.awaitFilter(ecu.app, "7E0", true)

	sender := r.start("isotpsend", r.command("isotpsend", "-s", "7E0", "-d", "7E8", "-b", tester.app))
	sender.expected = true
	_, err := io.WriteString(sender.in, text)
	require.NoError(r.t, err)
	require.NoError(r.t, sender.in.Close())
	r.await("the end of isotpsend", sender.ended)
	tester.until("an empty queue", func(s report) bool { return s.total().Pending == 0 })
	if !sender.cmd.ProcessState.Success() {
		return fmt.Errorf("isotpsend: %s", sender.log.String())
	}
	r.await("the end of isotprecv", receiver.ended)
	got := strings.TrimSpace(receiver.out.String())
	if got == "" {
		return fmt.Errorf("isotprecv got nothing: %s", receiver.log.String())
	}
	require.Equal(r.t, text, got)
	return nil
}

func TestProtocolISOTP(t *testing.T) {
	on(t, onlyVCAN, func(t *testing.T, r *rig) {
		r.useShipped("isotp.yaml")
		tester, ecu := r.sites("tester", "ecu")
		persist(t, "no block size", func() error { return r.isotp(tester, ecu, "0") })
		persist(t, "blocks of 32", func() error { return r.isotp(tester, ecu, "20") })
		requireNoLoss(t, tester.process, ecu.process)
	})
}

// A program on an interface cannot be made to wait, so the node must say what it dropped.
func TestProtocolOverrunsAShortQueue(t *testing.T) {
	on(t, onlyVCAN, func(_ *testing.T, r *rig) {
		r.useShipped("isotp.yaml", "queue: 1200", "queue: 64")
		tester, app := r.gateway("tester") // With no master, nothing leaves the queue.
		tester.status()
		r.run(0, "cangen", app, "-I", "7E0", "-g", "0", "-n", "586")
		tester.until("the count", func(s report) bool { return s.total() == counts{Offered: 586, Dropped: 586 - 64, Pending: 64} })
		tester.awaitLog("raise that server's queue")
	})
}

// pythonPair guards a node and downloads a block, as a CANopen manager and its devices would.
const pythonPair = `
from can.interfaces.socketcan import SocketcanBus
import can
print("loaded", flush=True)
manager, sensor = (SocketcanBus(name) for name in input().split())
def content(m: can.Message) -> tuple[int, bool, int, bytes]:
    return m.arbitration_id, m.is_remote_frame, m.dlc, b"" if m.is_remote_frame else bytes(m.data)
def cross(source: can.BusABC, sink: can.BusABC, messages: list[can.Message]) -> None:
    for m in messages:
        source.send(m)
    for m in messages:
        got = sink.recv(50)
        assert got is not None and content(got) == content(m), (m, got)
def frame(can_id: int, data: bytes = b"", **more: int) -> can.Message:
    return can.Message(arbitration_id=can_id, is_extended_id=False, data=data, **more)
cross(manager, sensor, [frame(0x706, is_remote_frame=True, dlc=1)])
cross(sensor, manager, [frame(0x706, b"\x85")])
cross(manager, sensor, [frame(0x606 - i % 2, bytes([i] * 8)) for i in range(127)])
print("crossed")
`

func TestProtocolCANopenWithPythonCan(t *testing.T) {
	on(t, onlyVCAN, func(t *testing.T, r *rig) {
		// In a guest on a loaded host, Python takes minutes to load. It does so before the bus needs the CPU.
		script := r.start("python", r.command(python, "-c", pythonPair))
		for end := time.Now().Add(5 * patience); len(script.out.lines()) == 0 && !script.ended() && time.Now().Before(end); {
			time.Sleep(100 * time.Millisecond)
		}
		require.Equal(t, "loaded\n", script.out.String(), "python3-can must be installed")
		r.useShipped("canopen.yaml")
		manager, sensor := r.sites("manager", "sensor")
		dump := r.candump(sensor.app)
		r.run(0, "cansend", manager.app, "706#R1")
		dump.expect([]string{"706#R1"})
		dump.kill()
		script.send([]string{manager.app + " " + sensor.app})
		script.awaitExit(0)
		require.Equal(t, "loaded\ncrossed\n", script.out.String())
		requireNoLoss(t, manager.process, sensor.process)
	})
}

// Each identifier beats the one before it, so arbitration alone would turn them round.
func TestRangesKeepTheirOrder(t *testing.T) {
	for _, controller := range []string{"fifo", "priority"} {
		t.Run(controller, func(t *testing.T) {
			on(t, anyOne, func(t *testing.T, r *rig) {
				r.useShipped("j1939.yaml", "{name: engine, ", "{name: engine, controller: "+controller+", ", "period: 4ms", "period: 25ms", "codec: plain", "codec: zs", "250k", "500k",
					"period: 10ms", "period: 100ms", "period: 50ms", "period: 100ms", "period: 100ms", "period: 400ms")
				r.master()
				engine, display := r.node("engine", "--app", "-"), r.node("display", "--app", "-")
				display.awaitState("scheduled")
				var falling []string
				for i := range 40 {
					falling = append(falling, fmt.Sprintf("1C%02XFF80#%016X", 0xFF-i, i))
				}
				display.expect(engine.send(falling))
				require.Equal(t, falling, display.out.lines())

				display.expect(engine.send([]string{"18EAFFFE#00EE00", "18EAFFFE#R3"}))
				engine.expect(display.send([]string{"18EAFFFE#00EE01"}))
				requireNoLoss(t, engine, display)
			})
		})
	}
}
