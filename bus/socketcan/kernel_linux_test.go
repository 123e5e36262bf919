package socketcan

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/rig/bustest"
)

// The tests here need a kernel with SocketCAN:
//
//	scripts/test-vcan

const vcan = "vcan77" // made anew for each test

func shell(t testing.TB, command string) {
	t.Helper()
	out, err := exec.Command("sh", "-c", command).CombinedOutput()
	require.NoError(t, err, "%s: %s", command, out)
}

func need(t testing.TB, variable string) {
	if os.Getenv(variable) == "" {
		t.Skipf("%s is not set: run scripts/test-vcan", variable)
	}
}

func makeVCAN(t testing.TB) {
	need(t, "SERVERCAN_VCAN")
	shell(t, "ip link add vcan77 up type vcan")
	t.Cleanup(func() { shell(t, "ip link delete vcan77") })
}

func open(t testing.TB, name string, options Options) bus.Bus {
	b, err := Open(name, options)
	require.NoError(t, err)
	t.Cleanup(func() { b.Close() })
	return b
}

func TestContractOnVCAN(t *testing.T) {
	makeVCAN(t)
	bustest.Contract(t, open(t, vcan, Options{}), open(t, vcan, Options{}), "00000001#R3")
}

func TestFDContractOnVCAN(t *testing.T) {
	makeVCAN(t)
	fd := Options{FD: true}
	require.Empty(t, InspectFor(vcan, fd).Findings)
	bustest.FDContract(t, open(t, vcan, fd), open(t, vcan, fd), open(t, vcan, Options{}))

	shell(t, "ip link set vcan77 down && ip link set vcan77 mtu 16 up")
	findings := InspectFor(vcan, fd).Findings
	require.Len(t, findings, 1)
	shell(t, strings.ReplaceAll(findings[0].Remedy, "sudo ", ""))
	require.Empty(t, InspectFor(vcan, fd).Findings)
}

func TestClassicControllersAreUnfitForFD(t *testing.T) {
	need(t, "SERVERCAN_CAN")
	require.Contains(t, fmt.Sprint(InspectFor("can0", Options{FD: true}).Findings), "cannot carry CAN FD")
}

// A remote frame with a length must not be sent here: after one, QEMU's controllers hand over
// old frames in place of new ones until the guest is restarted.
func TestContractOnControllers(t *testing.T) {
	need(t, "SERVERCAN_CAN")
	bustest.Contract(t, open(t, "can0", Options{}), open(t, "can1", Options{}))
}

func TestAgainstCanUtils(t *testing.T) {
	makeVCAN(t)
	b := open(t, vcan, Options{})
	shell(t, "cansend vcan77 111##1AABB; cansend vcan77 123#1122334455667788_F; cansend vcan77 00000123#R2; cansend vcan77 20000040#0000000000000000")
	finished := bus.Now()
	bustest.Expect(t, b, bus.FDFrame)
	e := bustest.Expect(t, b, bus.Received)
	require.Equal(t, "123#1122334455667788", e.Frame.String())
	require.Less(t, e.At, finished, "At is the arrival, not the read")
	require.Equal(t, "00000123#R2", bustest.Expect(t, b, bus.Received).Frame.String())
	bustest.Expect(t, b, bus.BusOff)

	dump := exec.Command("candump", "-L", "-n", "1", vcan)
	out, err := dump.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, dump.Start())
	lines := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(out).ReadString('\n')
		lines <- line
	}()
	for len(lines) == 0 { // candump does not say when it listens
		require.NoError(t, b.Send(bustest.Frame(t, "1ABCDEF0#DEAD00")))
		bustest.Expect(t, b, bus.Sent)
		time.Sleep(20 * time.Millisecond)
	}
	require.Contains(t, <-lines, " vcan77 1ABCDEF0#DEAD00")
	require.NoError(t, dump.Wait())
}

func TestEightFramesGoBackToBack(t *testing.T) {
	makeVCAN(t)
	b := open(t, vcan, Options{})
	for range 8 {
		require.NoError(t, b.Send(can.Frame{}))
	}
	require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrBusy)
	bustest.Expect(t, b, bus.Sent)
	require.NoError(t, b.Send(can.Frame{}))
}

func TestFullQueueLosesNothing(t *testing.T) {
	makeVCAN(t)
	shell(t, "tc qdisc add dev vcan77 root tbf rate 16kbit burst 32 limit 48")
	a, b := open(t, vcan, Options{Plain: true}), open(t, vcan, Options{})
	busy := 0 // a plain socket has no window, so these are all ENOBUFS
	for id := uint32(0); id < 50; {
		if err := a.Send(can.Frame{ID: id}); errors.Is(err, bus.ErrBusy) {
			busy++
			time.Sleep(time.Millisecond)
		} else {
			require.NoError(t, err)
			id++
		}
	}
	require.Positive(t, busy)
	for id := range uint32(50) {
		require.Equal(t, id, bustest.Expect(t, b, bus.Received).Frame.ID)
	}
}

func TestStuckFramesDoNotPileUpOnController(t *testing.T) {
	need(t, "SERVERCAN_CAN")                                                    // vcan echoes a frame as soon as it is queued
	shell(t, "tc qdisc add dev can0 root tbf rate 40bit burst 17 limit 100000") // a frame every 3 s
	b := open(t, "can0", Options{})
	for range 8 {
		require.NoError(t, b.Send(can.Frame{}))
	}
	bustest.Expect(t, b, bus.Sent)
	for left := 7; left > 0; {
		left -= bustest.Expect(t, b, bus.Discarded).Count
	}
	require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrBusy, "the kernel still holds the old frames")

	shell(t, "tc qdisc delete dev can0 root")
	require.Eventually(t, func() bool { return b.Send(can.Frame{ID: 1}) == nil }, bustest.Patience, time.Millisecond)
	require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrBusy, "one at a time until an echo comes")
	require.EqualValues(t, 1, bustest.Expect(t, b, bus.Sent).Frame.ID)
	require.NoError(t, errors.Join(b.Send(can.Frame{}), b.Send(can.Frame{})))
}

func TestLinkIsLostAndReturns(t *testing.T) {
	makeVCAN(t)
	b := open(t, vcan, Options{})
	for lose, restore := range map[string]string{
		"ip link set vcan77 down": "ip link set vcan77 up",
		"ip link delete vcan77":   "ip link add vcan77 up type vcan",
	} {
		for _, sendFirst := range []bool{false, true} {
			shell(t, "cansend vcan77 001#; "+lose)
			if sendFirst {
				require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrDown)
			}
			bustest.Expect(t, b, bus.Received)
			bustest.Expect(t, b, bus.LinkDown)
			require.ErrorIs(t, b.Send(can.Frame{}), bus.ErrDown)
			e, err := b.Receive(bus.Now() + 2*retryInterval)
			require.NoError(t, err)
			require.Equal(t, bus.None, e.Kind)

			shell(t, restore)
			bustest.Expect(t, b, bus.LinkUp)
			require.NoError(t, b.Send(can.Frame{}))
			bustest.Expect(t, b, bus.Sent)
		}
	}
}

func TestOverrunIsCounted(t *testing.T) {
	makeVCAN(t)
	a, b := open(t, vcan, Options{Plain: true}), open(t, vcan, Options{})
	const total = 10_000
	for range total {
		require.NoError(t, a.Send(can.Frame{}))
	}
	received, missed := 0, 0
	for received+missed < total {
		e, err := b.Receive(0)
		require.NoError(t, err)
		if e.Kind == bus.Received {
			received++
		} else {
			require.Equal(t, bus.SocketOverrun, e.Kind)
			missed += e.Count
		}
	}
	require.Positive(t, missed)
	require.Equal(t, total, received+missed)
	require.NoError(t, a.Send(can.Frame{}))
	bustest.Expect(t, b, bus.Received) // and the same drops are not reported again
}

// mend runs the remedy of the first finding, which must be about the given problem.
func mend(t *testing.T, name, problem string, fatal bool) {
	t.Helper()
	findings := Inspect(name, 500_000).Findings
	require.NotEmpty(t, findings)
	require.Contains(t, findings[0].Problem, problem)
	require.Equal(t, fatal, findings[0].Fatal)
	shell(t, strings.ReplaceAll(findings[0].Remedy, "sudo ", ""))
}

func TestRemediesWorkOnVCAN(t *testing.T) {
	makeVCAN(t)
	shell(t, "ip link delete vcan77")
	mend(t, vcan, "no interface", true)
	shell(t, "ip link set vcan77 down")
	mend(t, vcan, "is down", true)
	require.Equal(t, Report{Virtual: true}, Inspect(vcan, 500_000))
	require.Contains(t, Inspect("lo", 0).Findings[0].Problem, "not a CAN interface")
}

func TestRemediesWorkOnController(t *testing.T) {
	need(t, "SERVERCAN_CAN")
	shell(t, `ip link set can2 down && ip link set can2 txqueuelen 2 up type can bitrate 125000 restart-ms 0 listen-only on loopback on &&
		tc qdisc replace dev can2 root fq_codel`)
	mend(t, "can2", "is set to 125000 bit/s", true)
	mend(t, "can2", "listen-only", true)
	mend(t, "can2", "loopback on", true)
	mend(t, "can2", "restart-ms 0", false)
	mend(t, "can2", "fq_codel", false)
	mend(t, "can2", "txqueuelen 2", false)
	require.Equal(t, Report{Driver: Driver{Name: "sja1000", OneBuffer: true}}, Inspect("can2", 500_000))
}

// BenchmarkReply measures from a frame's write to the read of a reply from another thread.
func BenchmarkReply(b *testing.B) {
	makeVCAN(b)
	blocking := func(b *testing.B) int {
		fd, err := unix.Socket(unix.AF_CAN, unix.SOCK_RAW, unix.CAN_RAW)
		require.NoError(b, err)
		request, _ := unix.NewIfreq(vcan)
		require.NoError(b, unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, request))
		require.NoError(b, unix.Bind(fd, &unix.SockaddrCAN{Ifindex: int(request.Uint32())}))
		b.Cleanup(func() { unix.Close(fd) })
		return fd
	}
	ask := func(b *testing.B) {
		fd := blocking(b)
		var raw rawFrame
		for b.Loop() {
			_, _ = unix.Write(fd, raw[:])
			_, _ = unix.Read(fd, raw[:])
		}
		raw[4] = 1 // ends the bare loop
		_, _ = unix.Write(fd, raw[:])
	}
	b.Run("bare", func(b *testing.B) {
		fd, done := blocking(b), make(chan struct{})
		go func() {
			defer close(done)
			for raw := new(rawFrame); raw[4] == 0; {
				_, _ = unix.Read(fd, raw[:])
				_, _ = unix.Write(fd, raw[:])
			}
		}()
		ask(b)
		<-done
	})
	b.Run("socketcan", func(b *testing.B) {
		node := open(b, vcan, Options{})
		go func() {
			for deadline := bus.Now() + time.Hour; ; {
				if e, err := node.Receive(deadline); err != nil {
					return
				} else if e.Kind == bus.Received {
					_ = node.Send(e.Frame)
				}
			}
		}()
		ask(b)
	})
}
