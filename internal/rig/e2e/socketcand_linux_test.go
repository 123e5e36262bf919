package e2e

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// python is Debian's, which has python3-can.
const python = "/usr/bin/python3"

// pythonClient sends the ID#HEX lines of its input, and prints those that it receives. It reads
// seldom, so that reports are split between its reads.
const pythonClient = `
import can, sys, threading, time
bus = can.Bus(interface="socketcand", host="127.0.0.1", port=int(sys.argv[1]), channel="any")
def send() -> None:
    for line in sys.stdin:
        name, data = line.strip().split("#")
        bus.send(can.Message(arbitration_id=int(name, 16), is_extended_id=len(name) == 8, data=bytes.fromhex(data)))
threading.Thread(target=send, daemon=True).start()
print("connected", file=sys.stderr, flush=True)
while True:
    time.sleep(0.5)
    while (m := bus.recv(0)) is not None:
        assert abs(m.timestamp - time.time()) < 60
        print(f"{m.arbitration_id:0{8 if m.arbitration_id > 0x7FF else 3}X}#{m.data.hex().upper()}", flush=True)
`

// socketcand starts a node on a free port of loopback.
func (r *rig) socketcand(name string) (node *process, port string) {
	if exec.Command(python, "-c", "import can").Run() != nil {
		r.t.Skip("python3-can is not installed")
	}
	node = r.node(name, "--app", "socketcand:0")
	node.awaitState("scheduled")
	node.awaitLog("serving socketcand")
	address := regexp.MustCompile(`serving socketcand.*"127\.0\.0\.1:(\d+)"`).FindStringSubmatch(node.log.String())
	require.NotNil(r.t, address)
	return node, address[1]
}

func TestPythonCanSpeaksToANode(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		r.master()
		right := r.node("right", "--app", "-")
		left, port := r.socketcand("left")
		right.awaitState("scheduled")
		sender, watcher := r.start("sender", r.command(python, "-c", pythonClient, port)), r.start("watcher", r.command(python, "-c", pythonClient, port))
		sender.awaitLog("connected")
		watcher.awaitLog("connected")

		sender.send([]string{"7AB#01"}) // No server has it.
		there, back := sender.send(messages(ofLeft, 300)), right.send(messages(ofRight[:1], 200))
		right.expect(there)
		sender.expect(back)
		watcher.expect(append(there, back...))
		sender.kill()
		watcher.kill()
		s := left.stop(syscall.SIGTERM)
		require.Equal(t, counts{Offered: 300, Delivered: 300}, s.total())
		require.EqualValues(t, 1, s.Lost["rejected"])
		delete(s.Lost, "rejected")
		require.NotContains(t, sender.log.String(), "Could not parse")
		for cause, count := range s.Lost {
			require.Zero(t, count, cause)
		}
	})
}

// The motor sends all the time, so the example also connects to a busy node.
func TestPythonExample(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.network, r.margin = r.shipped("configs/minimal.yaml"), patientMargin
		r.master()
		motor := r.node("motor", "--generate", "--app", "-")
		_, port := r.socketcand("controller")
		motor.awaitState("scheduled")
		require.Regexp(t, `^200#[0-9A-F]{16}\n$`, r.run(0, python, r.shipped("examples/socketcand.py"), port))
		motor.expect([]string{"100#010203"})
	})
}

func TestPythonFDExample(t *testing.T) {
	on(t, []medium{virtual}, func(t *testing.T, r *rig) {
		r.network, r.margin = r.shipped("configs/fd.yaml"), patientMargin
		r.stopBus()
		r.hub = r.start("bus", r.command("mserver", "bus", r.bus(0), "--bitrate", "500k", "--data-bitrate", "2M"))
		r.hub.awaitLog("bus is up")
		r.master()
		controller := r.node("controller", "--app", "-")
		_, port := r.socketcand("lidar")
		controller.awaitState("scheduled")
		watcher := r.start("watcher", r.command(python, "-c", strings.Replace(pythonClient, `"any"`, `"unmarked"`, 1), port))
		watcher.awaitLog("connected")

		example := r.start("example", r.command(python, r.shipped("examples/socketcand_fd.py"), port))
		example.expected = true
		var data string
		for i := range 64 {
			data += fmt.Sprintf("%02X", i)
		}
		controller.expect([]string{"410##1" + data})
		controller.send([]string{"100##10102030405060708"})
		example.awaitExit(0)
		require.Equal(t, "100#0102030405060708\n", example.out.String())
		watcher.expect([]string{"410#" + data, "100#0102030405060708"})
	})
}
