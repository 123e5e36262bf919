package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// twoCarriers is twoNodes with a master on each node, and oneCarrier with one on the left.
var (
	twoCarriers = strings.NewReplacer("hold}", "hold, latency: 2ms, master: true}", ", turnaround: 1ms", "").Replace(twoNodes)
	oneCarrier  = strings.Replace(twoCarriers, ", master: true}\nservers", "}\nservers", 1)
)

// carrier starts a node and its master with either program.
func (r *rig) carrier(program, name string, place int, args ...string) *process {
	return r.start(name, r.daemon(program, name, place, append([]string{"--node", name}, args...)...))
}

func (p *process) awaitOwnNode() report {
	p.t.Helper()
	return p.until("its node to join", func(s report) bool { return s.OwnNode != nil && s.OwnNode.State == "scheduled" })
}

func TestASecondCarrierStandsByAndTakesOver(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(twoCarriers)
		r.margin = patientMargin
		left := r.carrier("mserver", "left", 1, "--app", "-")
		left.awaitLog("leading the bus")
		right := r.carrier("nnode", "right", 2, "--app", "-")
		left.awaitOwnNode()
		right.awaitOwnNode()
		exchange(left, right, 24)
		s := right.until("health", func(s report) bool { return s.Healthy })
		require.Equal(t, "listening", s.Role)
		require.Zero(t, s.Claims)

		left.kill()
		right.awaitState("leading")
		left = r.carrier("mserver", "left", 1, "--app", "-")
		require.Equal(t, "listening", left.awaitOwnNode().Role)
		exchange(left, right, 24)
		s = right.stop(syscall.SIGTERM)
		require.Equal(t, 1, s.Claims)
		require.Zero(t, s.total().Ungranted)
		require.Equal(t, s.OwnNode.total().Offered, s.OwnNode.total().Delivered)
		require.False(t, right.said("through the master's controller"))
	})
}

func TestACarrierAnswersForBothAndKeepsAReload(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		more := strings.Replace(oneCarrier, "servers:\n", "servers:\n  - {name: lidar, node: left, period: 20ms, budget: 1ms, messages: [{id: 0x110, size: 8}]}\n", 1)
		r.use(oneCarrier)
		r.margin = patientMargin
		require.Contains(t, r.run(1, "mserver", "run", r.network, "--bus", r.bus(0)), "mserver run --node left")
		left, right := r.carrier("mserver", "left", 1, "--app", "-"), r.node("right", "--app", "-")
		left.awaitOwnNode()
		right.awaitState("scheduled")
		right.expect(left.send(messages(reserve(left, 0x400), 4)))
		text := r.run(0, "nnode", "status", "--control", left.socket())
		require.Regexp(t, `(?s)node left on .*master on `, text)
		require.Equal(t, 1, strings.Count(text, "assumptions held")+strings.Count(text, "ASSUMPTIONS BROKEN"))

		r.edit(more)
		require.Regexp(t, `lidar +left +added`, left.reload(0))
		require.FileExists(t, r.network+".state")
		right.signal(syscall.SIGHUP)
		right.awaitLog("changed over")
		left.until("the new server", func(s report) bool { return len(s.OwnNode.Servers) == 4 })
		right.expect(left.send(messages(ofRoof, 4)))

		r.edit(twoNodes)
		left.signal(syscall.SIGHUP)
		left.awaitLog("cannot change while it runs")

		r.edit(more)
		left.kill()
		left = r.carrier("mserver", "left", 1, "--app", "-")
		left.awaitLog("going on from an earlier reload")
		left.awaitOwnNode()
		right.expect(left.send(messages(ofRoof, 4)))
		exchange(left, right, 12)
	})
}

func TestAWatcherMeasuresAndNeverSends(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		master, left, right := r.trio()
		watcher := r.second("--watch")
		watcher.until("health", func(s report) bool { return s.Healthy })
		exchange(left, right, 24)
		watcher.until("the messages", func(s report) bool { return s.total().Used > 0 })
		calibrate := r.start("calibrate", r.command("mserver", "calibrate", r.network, "--control", watcher.socket(), "-o", r.path("fit.yaml")))
		calibrate.expected = true // A busy host may not be admitted.
		r.await("the end of calibrate", calibrate.ended)
		require.FileExists(t, r.path("fit.yaml"))
		master.kill()
		watcher.until("the outage", func(s report) bool { return !s.Healthy })
		left.awaitState("masterless")
		s := watcher.stop(syscall.SIGTERM)
		require.Zero(t, s.Claims)
		require.Zero(t, s.Events["sent"])
	})
}

func TestNodesAreHealthyWithMasterNone(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.use(`
bus: {bitrate: 500k}
master: none
servers:
  - {name: there, node: left, kind: express, period: 20ms, messages: [{id: 0x010, size: 2}]}
  - {name: back, node: right, kind: express, period: 20ms, messages: [{id: 0x011, size: 2}]}
`)
		left, right := r.pair()
		require.True(t, left.status().Healthy)
		right.expect(left.send([]string{"010#0102"}))
		require.True(t, left.awaitState("masterless").Healthy)
		require.False(t, left.said("no master"))
	})
}

func TestAMasterFindsANodeOnItsController(t *testing.T) {
	on(t, inKernel, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		master := r.master()
		left, right := r.start("left", r.daemon("nnode", "left", 0, "--node", "left", "--app", "-")), r.node("right", "--app", "-")
		left.awaitState("scheduled")
		right.awaitState("scheduled")
		right.expect(left.send(messages(ofLeft, 4)))
		master.awaitCycles(2)
		verdict := r.run(0, "mserver", "status", "--control", master.socket())
		require.Equal(t, r.medium == controllers, strings.Contains(verdict, "through the master's controller"), verdict)
	})
}
