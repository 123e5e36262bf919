package e2e

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// From linux/can/j1939.h.
const noName, noAddress, noPGN = 0, 0xFF, 0x40000

// j1939Device is a socket of the kernel's J1939 stack that is known only by its NAME. The kernel learns
// which address that has from the claims that it sees.
type j1939Device struct {
	t    *testing.T
	fd   int
	name uint64
}

func (r *rig) j1939Device(s site, name uint64, address int) j1939Device {
	fd, err := unix.Socket(unix.AF_CAN, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, unix.CAN_J1939)
	require.NoError(r.t, err, "the kernel needs can-j1939")
	r.t.Cleanup(func() { _ = unix.Close(fd) })
	link, err := net.InterfaceByName(s.app)
	require.NoError(r.t, err)
	require.NoError(r.t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1))
	require.NoError(r.t, unix.Bind(fd, &unix.SockaddrCANJ1939{Ifindex: link.Index, Name: name, Addr: noAddress, PGN: noPGN}))
	hex := strconv.FormatUint(name, 16)
	r.start("j1939acd", r.command("j1939acd", "-r", strconv.Itoa(address), "-c", r.path(hex), hex, s.app))
	return j1939Device{r.t, fd, name}
}

// transfer sends a message to the named device, or to all, and waits until the other has it.
func (d j1939Device) transfer(other j1939Device, to uint64, pgn uint32, data []byte) error {
	const longest = 10 * time.Second
	_, _ = unix.GetsockoptInt(d.fd, unix.SOL_SOCKET, unix.SO_ERROR) // This clears the abort of an earlier attempt.
	if err := unix.Sendto(d.fd, data, 0, &unix.SockaddrCANJ1939{Name: to, Addr: noAddress, PGN: pgn}); err != nil {
		return fmt.Errorf("send: %w", err)
	}
	buffer := make([]byte, 2048)
	for end := time.Now().Add(longest); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		n, from, err := unix.Recvfrom(other.fd, buffer, unix.MSG_DONTWAIT)
		if sender, ok := from.(*unix.SockaddrCANJ1939); err == nil && ok && sender.PGN == pgn {
			require.Equal(d.t, data, buffer[:n])
			require.Equal(d.t, d.name, sender.Name)
			return nil
		}
	}
	return errors.New("nothing came")
}

// reaches reports whether the kernel has seen both devices claim an address.
func (d j1939Device) reaches(other j1939Device) bool {
	const probe = 0x1EF00
	return unix.Sendto(d.fd, []byte{0}, 0, &unix.SockaddrCANJ1939{Name: other.name, Addr: noAddress, PGN: probe}) == nil
}

func TestProtocolJ1939(t *testing.T) {
	const proprietaryA, proprietaryB = 0xEF00, 0xFF10
	on(t, onlyVCAN, func(t *testing.T, r *rig) {
		r.useShipped("j1939.yaml")
		a, b := r.sites("engine", "display")
		engine, display := r.j1939Device(a, 0x1122334455667788, 0x80), r.j1939Device(b, 0x1122334455667799, 0x90)
		r.await("both address claims at both ends", func() bool { return engine.reaches(display) && display.reaches(engine) })

		persist(t, "a broadcast of 100 bytes", func() error { return engine.transfer(display, noName, proprietaryB, payload(100)) })
		persist(t, "a transfer of 1,785 bytes", func() error { return engine.transfer(display, display.name, proprietaryA, payload(1785)) })
		for _, s := range []site{a, b} {
			require.Positive(t, s.status().Servers[2].Delivered, "the request from the null address")
		}
		requireNoLoss(t, a.process, b.process)
	})
}
