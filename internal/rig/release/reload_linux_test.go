//go:build release

package release

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// withServer puts a server at the top of a file, so that all of the file's own places move.
func withServer(text, name, node, message string) string {
	return strings.Replace(text, "servers:\n", fmt.Sprintf("servers:\n  - {name: %s, node: %s, period: 100ms, messages: [%s]}\n", name, node, message), 1)
}

// addedFirst adds a server of a new node, roof.
func addedFirst(text string) string { return withServer(text, "lidar", "roof", "{id: 0x110}") }

const fromRoof = "110#01020304050607"

func TestReleasedNodesRunAcrossAReload(t *testing.T) {
	eachBus(t, func(t *testing.T, r release, b bus) {
		old, now := r.tree(t), today(t)
		s, master := cast{bus: now, master: now, client: old}.begin(t, b, b.text(t))
		s.join(old, old)

		write(t, s.dir+"/net.yaml", addedFirst(b.text(t)))
		s.reload(now, "master")
		roof := s.node(now, "roof")
		if r.reloads {
			s.hangUp(s.right, "right") // It must follow the roster of today's master.
		}
		s.reserveRight()
		await(t, "left knows the new lease", func() bool { return strings.Contains(s.left.log(), "0x01000401") })
		for round := 1; round <= 2; round++ {
			s.awaitStatus("roof", `"scheduled"`)
			s.exchange()
			if r.reloads {
				s.send(roof, s.right, fromRoof)
			} else {
				_, err := io.WriteString(roof.in, fromRoof+"08\n")
				require.NoError(t, err)
			}
			s.awaitStatus("roof", fmt.Sprintf(`"delivered": %d`, round))
			await(t, "roof has heard left", func() bool { return strings.Contains(roof.out(), fmt.Sprintf("%s%02X", b.fromLeft[0], round)) })
			master.stop()
			master = s.lead(now)
		}
		assert.NotContains(t, s.left.log()+s.right.log(), "different network file")
	})
}

// standing is the part of a program's status that a reload decides.
type standing struct {
	Digest     string `json:"digest"`
	FileDigest string `json:"file_digest"`
	Servers    []struct{ Name, Node string }
}

func (s *session) standing(name string) (st standing) {
	s.t.Helper()
	require.NoError(s.t, json.Unmarshal([]byte(s.awaitStatus(name)), &st))
	return st
}

// hangUp has a node take the master's file.
func (s *session) hangUp(node *process, name string) {
	s.t.Helper()
	require.NoError(s.t, node.cmd.Process.Signal(syscall.SIGHUP))
	s.awaitStatus(name, fmt.Sprintf(`"file_digest": %q`, s.standing("master").FileDigest), `"scheduled"`)
}

// A released master reloads twice while it has leases, and today's goes on from what it saved.
// Of the released nodes, left keeps the first file, roof has the second, and right the third.
func TestSavedStateOpensWhole(t *testing.T) {
	eachBus(t, func(t *testing.T, r release, b bus) {
		if !r.reloads {
			t.Skip("its master saves no state")
		}
		old, now := r.tree(t), today(t)
		with := func(text, name, message string) string { return withServer(text, name, "right", message) }
		second := with(addedFirst(b.text(t)), "gone", "{id: 0x310}")
		third := with(addedFirst(b.text(t)), "horn", "{id: 0x311}")

		s, master := cast{bus: old, master: old, client: old}.begin(t, b, b.text(t))
		file := s.dir + "/net.yaml"
		s.join(old, old)
		s.reserveRight()
		write(t, file, second)
		s.reload(old, "master")
		roof := s.node(old, "roof")
		s.awaitStatus("roof", `"scheduled"`)
		write(t, file, third)
		s.reload(old, "master")
		s.hangUp(s.right, "right")
		before := s.standing("master")
		require.NotEqual(t, before.Digest, before.FileDigest)
		master.stop()
		saved := read(t, file+".state")

		master = s.lead(now)
		require.Equal(t, before, s.standing("master"))
		s.awaitStatus("master", "0x400", "0x01000401")
		flow := func() {
			s.exchange()
			s.send(roof, s.right, fromRoof)
		}
		flow()

		// A node that starts now has only today's master to learn its places from.
		write(t, file, second)
		roof.stop()
		roof = s.node(old, "roof")
		s.awaitStatus("roof", `"scheduled"`)

		// The state still knows the identifier of the server that is gone, which roof would misread.
		write(t, file, with(third, "back_again", "{id: 0x310, codec: plain}"))
		_, err := output(s.dir, old.program(t, "mserver"), "reload", "--control", "master.sock")
		assert.ErrorContains(t, err, "0x310")

		// The next server gets a place that no released node has.
		write(t, file, with(third, "wiper", "{id: 0x312}"))
		s.reload(old, "master")
		s.hangUp(s.right, "right")
		s.hangUp(s.left, "left")
		flow()
		s.send(s.right, s.left, "311#01020304050607", "312#01020304050607")
		assert.NotContains(t, s.left.log()+s.right.log(), "different network file")
		master.stop()

		// A header that today's command exports from that state is for the running bus.
		write(t, file, third)
		write(t, s.dir+"/released.state", saved)
		header := run(t, s.dir, now.program(t, "mserver"), "export", "c", "net.yaml", "--node", "roof", "--receive", "horn", "--state", "released.state")
		assert.Contains(t, strings.ToLower(header), before.Digest)
	})
}

// The released C node is played against what the bus has carried before and after a reload, once with its
// old header, and once as a node that the reload has added. If the release can, its own master does the
// reload and its own command exports that header, and today's master then goes on from the saved state.
func TestReleasedCNodeRunsAcrossAReload(t *testing.T) {
	each(t, func(t *testing.T, r release) {
		old, now := r.tree(t), today(t)
		beside(t, "untouched", func(t *testing.T) { reloadUnderC(t, old, now, false) })
		beside(t, "added", func(t *testing.T) {
			if r.reloads {
				reloadUnderC(t, old, old, true)
			} else {
				reloadUnderC(t, old, now, true)
			}
		})
	})
}

// reloadUnderC has one version reload the example's network, which may add the C node, and today's serve it.
func reloadUnderC(t *testing.T, old, reloader tree, added bool) {
	now, whole := today(t), exampleECU.network(t, old)
	first, firmware := whole, old
	if added {
		first, _, _ = strings.Cut(whole, "  - name: answer")
		firmware = reloader
	}
	s, master := cast{bus: now, master: reloader, client: old}.begin(t, polledBus, first)
	export := func() {
		run(t, s.dir, firmware.program(t, "mserver"), "export", "c", "net.yaml", "--node", "ecu", "--margin", "1s", "-o", "ecu.h")
	}
	if !added {
		export()
	}
	startHost := func() {
		s.daemon("host", old.program(t, "nnode"), "--node", "host", "--generate")
		s.awaitStatus("host", `"scheduled"`)
	}
	if reloader == now {
		startHost()
	}
	write(t, s.dir+"/net.yaml", addedFirst(whole))
	s.reload(reloader, "master")
	if added {
		export()
	}
	if reloader != now {
		master.stop()
		s.lead(now)
		startHost() // Requests that had piled up with no master would come quicker than the node may answer.
	}
	requests := func(log string) int { return strings.Count(log, " 200#") / 2 }
	before := requests(read(t, s.dir, "frames.log"))
	await(t, "many more requests have come", func() bool { return requests(read(t, s.dir, "frames.log")) > before+100 })

	log := read(t, s.dir, "frames.log")
	log = log[:strings.LastIndex(log, "\n")]
	out := replay(t, firmware.compile(t, s.dir, "testdata/"+exampleECU.source, false), replayable(log))
	got, heartbeats := strings.Count(out, "request"), strings.Count(out, "heartbeat")
	assert.InDelta(t, requests(log), got, 1)
	assert.InDelta(t, got/20, heartbeats, 1)
	assert.GreaterOrEqual(t, heartbeats, 4)
}
