package e2e

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// withRoof is twoNodes with a node whose server comes first, so that the file's own places all move.
var (
	withRoof = strings.Replace(twoNodes, "servers:\n", "servers:\n  - {name: lidar, node: roof, period: 20ms, budget: 1ms, messages: [{id: 0x110, size: 8}]}\n", 1)
	ofRoof   = []stream{{"110", 8}}
)

// edit changes the file that the next program is started with, in place.
func (r *rig) edit(text string) { require.NoError(r.t, os.WriteFile(r.network, []byte(text), 0o644)) }

func (p *process) reload(status int) string {
	p.t.Helper()
	return p.run(status, "mserver", "reload", "--control", p.socket())
}

func TestReloadAddsANodeAndOutlivesARestart(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		master, left, right := r.trio()
		own := reserve(right, 0x400)
		r.edit(withRoof)
		roof := r.node("roof", "--app", "-")
		roof.awaitState("mismatched")
		right.signal(syscall.SIGHUP)
		right.awaitLog("waits until the leading master has reloaded it")

		sent := left.send(messages(ofLeft, 240))
		require.Regexp(t, `lidar +roof +added`, master.reload(0))
		right.expect(sent)
		roof.awaitState("scheduled")
		right.awaitLog("changed over")
		right.expect(roof.send(messages(ofRoof, 20)))
		left.expect(right.send(messages(own, 8)))
		left.until("the new stream as unknown", func(s report) bool { return s.Lost["unknown_frames"] > 0 })
		require.Zero(t, master.status().total().Ungranted)

		master.kill()
		master = r.master()
		master.awaitLog("going on from an earlier reload")
		right.expect(roof.send(messages(ofRoof, 20)))
		exchange(left, right, 12)
		require.False(t, left.said("different network file") || right.said("different network file"))

		master.kill()
		require.NoError(t, os.WriteFile(r.network+".state", []byte(`{"version":1,"roster":"AQ==","crc32":7}`), 0o644))
		require.Contains(t, r.run(1, "mserver", "run", r.network, "--bus", r.bus(0)), "state is damaged")
		require.NoError(t, os.Remove(r.network+".state"))
		r.master()
		left.awaitState("mismatched")
		right.expect(roof.send(messages(ofRoof, 4)))
	})
}

func TestReloadRefusesAndSilencesAChangedServer(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		master, left, right := r.trio()
		reserve(right, 0x110)
		for text, reason := range map[string]string{
			"servers: 7": "bus",
			withRoof:     "lease 0x110 is in force",
			strings.Replace(twoNodes, "500k", "1M", 1):                  "bus.bitrate cannot change",
			strings.Replace(twoNodes, "budget: 2ms", "budget: 19ms", 2): "overload",
		} {
			r.edit(text)
			require.Regexp(t, "(?s)the old network file stays.*"+reason, master.reload(1))
		}
		require.NoFileExists(t, r.network+".state")
		exchange(left, right, 12)

		r.edit(strings.Replace(twoNodes, "budget: 1ms", "budget: 1500us", 1))
		master.signal(syscall.SIGHUP)
		left.awaitLog("stay silent until this node has that file: short")
		waiting := left.send(messages(ofLeft[:1], 4))
		right.expect(left.send(messages(ofLeft[3:], 12)))
		require.False(t, left.status().Healthy)
		left.signal(syscall.SIGHUP)
		right.expect(waiting)
		require.True(t, left.status().Healthy)

		r.use(twoNodes, "id: 0x200, size", "id: 0x201, size")
		right.stop(syscall.SIGTERM)
		right = r.node("right")
		right.awaitLog("different network file")
		master.awaitCycles(120) // It has heard the roster by now.
		require.Equal(t, "mismatched", right.status().State)
	})
}

func TestReloadOutlivesATakeover(t *testing.T) {
	for _, sameFile := range []bool{true, false} {
		t.Run(map[bool]string{true: "one file", false: "old file"}[sameFile], func(t *testing.T) {
			on(t, anyOne, func(t *testing.T, r *rig) {
				r.margin = patientMargin
				master, left, right := r.trio()
				shared := r.network
				if !sameFile {
					r.use(twoNodes)
				}
				standby, standbyFile := r.second("--standby"), r.network
				standby.awaitCycles(10)
				r.network = shared
				r.edit(withRoof)
				master.reload(0)
				roof := r.node("roof", "--app", "-")
				right.signal(syscall.SIGHUP)
				standby.awaitLog("changed over")
				roof.awaitState("scheduled")
				right.expect(roof.send(messages(ofRoof, 4)))
				require.Equal(t, sameFile, standby.status().Healthy)

				master.kill()
				standby.awaitState("leading")
				exchange(left, right, 12)
				if !sameFile {
					standby.awaitLog("has taken over with an older network file")
					r.network = standbyFile
					r.edit(withRoof)
					standby.reload(0)
				}
				right.expect(roof.send(messages(ofRoof, 20)))
				require.True(t, standby.status().Healthy)
			})
		})
	}
}
