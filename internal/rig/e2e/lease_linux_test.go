package e2e

import (
	"encoding/json"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// roomy leaves room for reservations. Its short cycle makes a lease's term five seconds.
const roomy = `
bus: {bitrate: 500k}
cycle: {length: 6ms, mode: fixed, guard: 1ms, turnaround: 100us}
servers:
  - {name: there, node: left, period: 20ms, messages: [{id: 0x120, size: 6}]}
  - {name: back, node: right, period: 20ms, messages: [{id: 0x200, size: 8}]}
`

// ask has a running node ask the master.
func (p *process) ask(status int, args ...string) string {
	p.t.Helper()
	return p.run(status, "nnode", append(args, "--control", p.socket(), "--timeout", patience.String())...)
}

// reserve returns the new stream.
func reserve(owner *process, id int) []stream {
	owner.t.Helper()
	var answer struct {
		Admitted bool
		Bound    float64 `json:"bound_us"`
	}
	text := owner.ask(0, "reserve", "--id", strconv.Itoa(id), "--size", "8", "--period", "20ms", "--json")
	require.NoError(owner.t, json.Unmarshal([]byte(text), &answer))
	require.True(owner.t, answer.Admitted)
	require.Greater(owner.t, answer.Bound, 20_000.0)
	return []stream{{strconv.FormatInt(int64(id), 16), 8}}
}

func TestReserveUseRelease(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(roomy)
		master, left, right := r.trio()
		reserved := reserve(left, 0x400)
		require.Equal(t, "0x400", master.awaitLeases(1).Leases[0].Name)
		right.expect(left.send(messages(reserved, 20)))

		require.Regexp(t, `^denied: .*already reserved`, right.ask(1, "reserve", "--id", "0x400", "--size", "1", "--period", "1s"))
		require.Regexp(t, `^denied: overload: .*lengthen the period`, right.ask(1, "reserve", "--id", "0x401", "--size", "8", "--period", "500us"))
		require.Regexp(t, `^denied: .*deadline`, right.ask(1, "reserve", "--id", "0x401", "--size", "8", "--period", "1s", "--deadline", "1ms"))
		require.Contains(t, right.ask(1, "release", "--id", "0x400"), "holds no such lease")

		// A release lets the queue drain first.
		last := left.send(messages(reserved, 20))
		left.until("queued messages", func(s report) bool { return s.total().Offered == 40 })
		require.Equal(t, "released\n", left.ask(0, "release", "--id", "0x400"))
		right.expect(last)
		master.awaitLeases(0)
		left.send([]string{"400#01"})
		left.until("a refusal", func(s report) bool { return s.Lost["rejected"] == 1 })

		// The identifier is free for another node, which gives it back when it stops.
		left.expect(right.send(messages(reserve(right, 0x400), 5)))
		right.stop(syscall.SIGTERM)
		master.awaitLeases(0)
	})
}

func TestReservationOutlivesItsMaster(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(roomy)
		master, left, right := r.trio()
		reserved := reserve(left, 0x400)

		master.kill()
		left.awaitState("masterless")
		sent := left.send(messages(reserved, 10))
		master = r.master()
		right.expect(sent)
		master.awaitLeases(1)

		leader, follower := settle(master, r.second("--standby"))
		sent = left.send(messages(reserved, 20))
		leader.kill()
		right.expect(sent)
		follower.awaitState("leading")
		follower.awaitLeases(1)
		require.Contains(t, right.ask(1, "reserve", "--id", "0x400", "--size", "1", "--period", "1s"), "denied")
	})
}

func TestDeadNodesReservationLapses(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(roomy)
		master, left, right := r.trio()
		kept := reserve(right, 0x401)
		reserve(left, 0x400)
		left.kill()
		master.awaitLog("node left does not answer")
		require.Equal(t, "0x401", master.awaitLeases(1).Leases[0].Name)

		// A node that starts late learns how to decode what was reserved before.
		left = r.node("left", "--app", "-")
		left.until("a reserved message", func(s report) bool {
			right.send(messages(kept, 1))
			return s.Received > 0
		})
	})
}

func TestRequestWithNoMaster(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.use(roomy)
		left := r.node("left")
		left.awaitState("masterless")
		require.Contains(t, r.run(1, "nnode", "reserve", "--control", left.socket(), "--id", "0x400", "--size", "1", "--period", "1s", "--timeout", "50ms"),
			"no answer from the master: no master is on the bus")

		master := r.master()
		left.ask(0, "reserve", "--id", "0x401", "--size", "1", "--period", "1s")
		require.Equal(t, "0x401", master.awaitLeases(1).Leases[0].Name, "the first request was withdrawn")
		require.Contains(t, r.run(1, "nnode", "release", "--control", master.socket(), "--id", "0x401"), "not the control socket of an nnode")
		require.Contains(t, left.ask(2, "launch", "absent"), "absent")
		require.Contains(t, left.ask(2, "reserve", "--id", "0x402", "--size", "1", "--period", "1s", "--codec", "morse"), "morse")
	})
}
