package e2e

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// patientHosts gives the hosts so much time that a busy machine keeps to it.
const patientHosts = `
# Two nodes.
bus: {bitrate: 500k}
cycle: {length: 50ms, mode: fixed, guard: 10ms, turnaround: 20ms}
servers:
  - {name: l, node: left, period: 500ms, messages: [{id: 0x122}]}
  - {name: r, node: right, period: 500ms, messages: [{id: 0x123}]}
`

func TestTheMasterNamesNodesThatItDoesNotHear(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.use(patientHosts)
		master, left := r.master("--listen", "0"), r.node("left")
		r.use(patientHosts, "0x123", "0x124")
		right := r.node("right")
		master.awaitHealth(http.StatusServiceUnavailable, "never heard (not running, cut off, or with another network file): right")
		master.awaitLog("a node was never heard")
		require.EqualValues(t, 1, master.metric("servercan_master_node_presence", "present"), "left has nothing to send, and is not missed")

		right.stop(syscall.SIGTERM)
		r.use(patientHosts)
		r.node("right")
		master.awaitHealth(http.StatusOK, "ok")
		left.kill()
		master.awaitHealth(http.StatusServiceUnavailable, "fell silent")
		require.Regexp(t, `(?s)fell\s+silent\s+\(.*\):\s+left`, r.run(0, "mserver", "status", "--control", master.socket()))
	})
}

func TestAStallOfAnIdleNodeIsReportedAndCalibrated(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.use(patientHosts, "length: 50ms, mode: fixed, ", "")
		master, left := r.master("--listen", "0"), r.node("left")
		r.await("a report", func() bool { return master.metric("servercan_master_node_reports", "left") == 1 })
		left.freeze()
		master.awaitCycles(20)
		left.thaw()
		master.awaitLog("assumption broken: node left took longer than 10ms")
		require.Zero(t, master.metric("servercan_assumptions_held", ""))
		require.Positive(t, master.metric("servercan_assumptions_broken_total", "left"))
		left.awaitLog("assumption broken: node left")

		advice := regexp.MustCompile(`mserver (calibrate .*) -o `).FindStringSubmatch(r.run(0, "mserver", "status", "--control", master.socket()))
		require.NotNil(t, advice)
		out := r.path("calibrated.yaml")
		said, _ := r.command("mserver", append(strings.Fields(advice[1]), "-o", out)...).CombinedOutput() // A busy machine may not be admitted.
		require.Contains(t, string(said), "too short")
		text, err := os.ReadFile(out)
		require.NoError(t, err, "%s", said)
		require.Regexp(t, `(?s)# Two nodes.*name: left.*latency: `, string(text))
		require.NotContains(t, string(text), "guard")
	})
}
