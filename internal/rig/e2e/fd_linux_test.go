package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

const fdNodes = `
bus: {bitrate: 500k, data_bitrate: 2M}
cycle: {length: 10ms, mode: fixed, guard: 2ms, turnaround: 1ms}
servers:
  - name: there
    node: left
    period: 20ms
    budget: 3ms
    queue: 256
    messages: [{id: 0x130, size: 64, fd: true}, {id: 0x131, size: 64, fd: true, codec: plain}, {id: 0x132, size: 8}]
  - name: back
    node: right
    period: 20ms
    budget: 2ms
    queue: 256
    messages: [{id: 0x0ABCDEF0, extended: true, size: 64, fd: true}, {id: 0x200, size: 48, fd: true}]
`

// fdMessages is [messages] for FD streams, each with a length that a DLC has.
func fdMessages(streams []stream, count int) (lines []string) {
	for _, line := range messages(streams, count) {
		id, data, _ := strings.Cut(line, "#")
		lines = append(lines, id+"##1"+data+strings.Repeat("00", wire.FieldSize(len(data)/2)-len(data)/2))
	}
	return lines
}

// fdTraffic returns messages of each node of fdNodes.
func fdTraffic() (there, back []string) {
	there = append(fdMessages([]stream{{"130", 64}, {"131", 64}}, 80), messages([]stream{{"132", 8}}, 20)...)
	return there, fdMessages([]stream{{"0ABCDEF0", 64}, {"200", 48}}, 60)
}

func TestFDMessagesCrossTwoGateways(t *testing.T) {
	on(t, []medium{vcan}, func(t *testing.T, r *rig) {
		r.use(fdNodes)
		r.master()
		left, leftApp := r.gateway("left")
		right, rightApp := r.gateway("right")
		left.awaitState("scheduled")
		right.awaitState("scheduled")
		atLeft, atRight := r.candump(leftApp), r.candump(rightApp)

		there, back := fdTraffic()
		first, second := r.play(r.logOf(there), leftApp), r.play(r.logOf(back), rightApp)
		first.awaitExit(0)
		second.awaitExit(0)
		for _, dump := range []*process{atLeft, atRight} {
			r.await("the messages", func() bool { return len(dump.out.lines()) >= len(there)+len(back) })
			// Newer kernels add the flag of an FD frame, 4, to that of BRS.
			got := strings.ReplaceAll(strings.Join(dump.out.lines(), "\n"), "##5", "##1")
			require.Equal(t, byID(append(there, back...)), byID(strings.Split(got, "\n")))
		}
		require.Equal(t, counts{Offered: 100, Delivered: 100}, left.stop(syscall.SIGINT).total())
		for cause, count := range right.stop(syscall.SIGINT).Lost {
			require.Zero(t, count, cause)
		}
	})
}

func TestFDMessagesAndLeasesAsLines(t *testing.T) {
	on(t, []medium{virtual, vcan}, func(t *testing.T, r *rig) {
		r.use(fdNodes)
		if r.medium == virtual {
			require.Contains(t, r.run(1, "mserver", "run", r.network, "--bus", r.bus(0)), "--data-bitrate 2000000")
			r.stopBus()
			r.hub = r.start("bus", r.command("mserver", "bus", r.bus(0), "--bitrate", "500k", "--data-bitrate", "2M"))
			r.hub.awaitLog("bus is up")
		}
		_, left, right := r.trio()
		there, back := fdTraffic()
		right.expect(left.send(there))
		left.expect(right.send(back))

		// The file says which format a message has, and ZS keeps a length that no DLC has.
		left.send([]string{"130#0102", "132##10304", "130##00102030405060708090A"})
		right.expect([]string{"130##10102", "132#0304", "130##10102030405060708090A"})

		require.Contains(t, left.ask(1, "reserve", "--id", "0x400", "--size", "2", "--fd", "--codec", "8b9b", "--period", "1s"), "only for classic frames")
		left.ask(0, "reserve", "--id", "0x400", "--size", "64", "--fd", "--period", "20ms")
		right.expect(left.send(fdMessages([]stream{{"400", 64}}, 10)))
	})
}
