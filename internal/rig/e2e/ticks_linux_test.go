package e2e

import (
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const timedKinds = `
bus: {bitrate: 500k}
nodes: [{name: left, latency: 10ms}, {name: right, latency: 10ms}]
servers:
  - {name: angle, node: left, kind: sync, period: 50ms, messages: [{id: 0x100, size: 2}], traffic: {payload: counter}}
  - {name: stop, node: right, kind: express, period: 20ms, burst: 2, max_age: 1s, messages: [{id: 0x010, size: 2}]}
`

func TestAProgramGetsEachSyncMessageBeforeATickAcrossATakeover(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.use(timedKinds)
		master := r.master()
		master.awaitState("leading")
		standby := r.second("--standby")
		left, right := r.node("left", "--generate"), r.node("right", "--app", "-", "--tick", "080#")
		right.until("samples", func(s report) bool { return s.Received >= 3 })
		right.send([]string{"080#"})
		master.kill()
		standby.awaitState("leading")
		before := right.status().Received
		right.until("more samples", func(s report) bool { return s.Received >= before+3 })
		left.stop(syscall.SIGTERM)
		require.Equal(t, 1, right.stop(syscall.SIGTERM).Lost["rejected"], "the echo of a tick goes no further")

		// Those that came while the node had no master are the only ones without a tick.
		lines := right.out.lines()
		lines = lines[slices.Index(lines, "080#"):]
		ticked := 0
		for i, line := range lines[1:] {
			if line == "080#" && strings.HasPrefix(lines[i], "100#") {
				ticked++
			}
		}
		require.GreaterOrEqual(t, ticked, 2, lines)
	})
}

func TestExpressNeedsNoMasterAndKeepsToItsRate(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.use(timedKinds, "max_age: 1s, ", "")
		left, right := r.pair()
		start := time.Now()
		left.expect(right.send(slices.Repeat([]string{"010#0102"}, 22)))
		require.Greater(t, time.Since(start), 20*20*time.Millisecond-21*time.Millisecond, "a burst of two, less the guard, and then one a period")
	})
}

func TestNothingOlderThanItsMaxAgeOutlivesAnOutage(t *testing.T) {
	on(t, anyOne, func(_ *testing.T, r *rig) {
		r.use(timedKinds)
		left, right := r.pair()
		r.cut()
		right.awaitLog("the link is down")
		right.send([]string{"010#01", "010#02", "010#03", "010#04"})
		right.until("their end", func(s report) bool { return s.total().Dropped == 4 })
		r.restore()
		left.awaitLog("the link is up")
		right.awaitLog("the link is up")
		left.expect(right.send([]string{"010#05"}))
	})
}
