//go:build release

package release

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// addedFirst puts a server of a new node at the top of a file, so that all of the file's own places move.
func addedFirst(text string) string {
	return strings.Replace(text, "servers:\n", "servers:\n  - {name: lidar, node: roof, period: 50ms, messages: [{id: 0x110, size: 8}]}\n", 1)
}

func reloadSession(t *testing.T, network string) (s *session, master *process) {
	old, now := released(t), today(t)
	dir, err := os.MkdirTemp(bin, "")
	require.NoError(t, err)
	write(t, dir+"/net.yaml", network)
	s = &session{cast: cast{client: old}, t: t, dir: dir, seen: surface{}}
	start(t, dir, "bus", now.program(t, "mserver"), "bus", "unix:can.sock", "--bitrate", "500k", "--log", "bus.log")
	master = s.daemon("master", now.program(t, "mserver"))
	s.awaitStatus("master", `"leading"`)
	return s, master
}

func TestReleasedNodesRunAcrossAReload(t *testing.T) {
	t.Parallel()
	old, now, network := released(t), today(t), read(t, "testdata", "network.yaml")
	s, master := reloadSession(t, network)
	s.left = s.daemon("left", old.program(t, "nnode"), "--node", "left", "--app", "-")
	s.right = s.daemon("right", old.program(t, "nnode"), "--node", "right", "--app", "-")
	s.awaitStatus("left", `"scheduled"`)
	s.awaitStatus("right", `"scheduled"`)
	s.call("reserve", "left", "--id", "0x400", "--size", "8", "--period", "100ms")

	write(t, s.dir+"/net.yaml", addedFirst(network))
	run(t, s.dir, now.program(t, "mserver"), "reload", "--control", "master.sock")
	roof := s.daemon("roof", now.program(t, "nnode"), "--node", "roof", "--app", "-")
	s.call("reserve", "right", "--id", "0x1000401", "--size", "2", "--period", "100ms", "--codec", "plain")
	await(t, "left knows the new lease", func() bool { return strings.Contains(s.left.log(), "0x01000401") })
	for round := 1; round <= 2; round++ {
		s.awaitStatus("roof", `"scheduled"`)
		s.exchange()
		_, err := io.WriteString(roof.in, "110#0102030405060708\n")
		require.NoError(t, err)
		s.awaitStatus("roof", fmt.Sprintf(`"delivered": %d`, round))
		assert.Contains(t, roof.out(), fmt.Sprintf("120#0000000000%02X", round))
		master.stop()
		master = s.daemon("master", now.program(t, "mserver"))
	}
	assert.NotContains(t, s.left.log()+s.right.log(), "different network file")
}

// The released C node is played against what the bus has carried before and after a reload, once with its
// old header, and once as a node that the reload has added.
func TestReleasedCNodeRunsAcrossAReload(t *testing.T) {
	t.Parallel()
	old, now := released(t), today(t)
	whole := read(t, old.dir, "firmware/example/net.yaml")
	withoutECU, _, _ := strings.Cut(whole, "  - name: answer")
	source, err := filepath.Abs("testdata/replay.c")
	require.NoError(t, err)
	for name, first := range map[string]string{"untouched": whole, "added": withoutECU} {
		t.Run(name, func(t *testing.T) {
			s, _ := reloadSession(t, first)
			export := func(tr tree) {
				run(t, s.dir, tr.program(t, "mserver"), "export", "c", "net.yaml", "--node", "ecu", "--margin", "1s", "-o", "ecu.h")
			}
			firmware := old
			if first == whole {
				export(old)
			}
			s.daemon("host", old.program(t, "nnode"), "--node", "host", "--generate")
			s.awaitStatus("host", `"scheduled"`)
			write(t, s.dir+"/net.yaml", addedFirst(whole))
			run(t, s.dir, now.program(t, "mserver"), "reload", "--control", "master.sock")
			if first != whole {
				export(now)
				firmware = now
			}
			requests := func() int { return strings.Count(read(t, s.dir, "bus.log"), " 200#") / 2 }
			before := requests()
			await(t, "many more requests have come", func() bool { return requests() > before+100 })

			log := read(t, s.dir, "bus.log")
			log = log[:strings.LastIndex(log, "\n")]
			cmd := exec.Command(firmware.compile(t, s.dir, source))
			cmd.Stdin = strings.NewReader(replayable(log))
			out, err := cmd.Output()
			require.NoError(t, err)
			assert.Contains(t, string(out), "end 1 0")
			got, heartbeats := strings.Count(string(out), "request"), strings.Count(string(out), "heartbeat")
			assert.InDelta(t, strings.Count(log, " 200#")/2, got, 1)
			assert.InDelta(t, got/20, heartbeats, 1)
			assert.GreaterOrEqual(t, heartbeats, 4)
		})
	}
}
