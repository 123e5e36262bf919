package search

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var sequences = flag.Int("sequences", 8, "how many sequences to draw")

type server struct {
	name, node, kind, more string
	id, period             int
}

// file is a network file that can be edited.
type file struct {
	servers []server
	guard   int
	legacy  int
}

func (f file) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "reservations: 2\nnodes: [{name: a, guard: %dus, controller: priority}]\nservers:\n", f.guard)
	for _, s := range f.servers {
		if s.kind == "cbs" {
			s.more += "budget: 2ms, "
		}
		fmt.Fprintf(&out, "  - {name: %s, node: %s, kind: %s, period: %dms, %smessages: [{id: %#x, size: 2}]}\n", s.name, s.node, s.kind, s.period, s.more, s.id)
	}
	if f.legacy > 0 {
		fmt.Fprintf(&out, "legacy: [{id: 0x500, period: %dms}]\n", f.legacy)
	}
	return out.String()
}

func (f file) has(node string) bool {
	return node == "a" || slices.ContainsFunc(f.servers, func(s server) bool { return s.node == node })
}

// walk is one sequence.
type walk struct {
	*site
	random *rand.Rand
	files  []file
	added  int

	// judged counts the streams whose node called itself healthy.
	judged int
}

const leasedID = 0x300

var nodeNames = []string{"a", "b", "c", "d"}

func pick[T any](w *walk, from ...T) T { return from[w.random.IntN(len(from))] }

func (w *walk) newest() file { return w.files[len(w.files)-1] }

func (w *walk) anyFile() file { return pick(w, w.newest(), w.files[0], pick(w, w.files...)) }

// edit makes a new file that is admitted, mostly from the newest.
func (w *walk) edit() file {
	f := pick(w, w.newest(), w.newest(), w.anyFile())
	f.servers = slices.Clone(f.servers)
	at := w.random.IntN(len(f.servers))
	s := &f.servers[at]
	w.added++
	added := server{fmt.Sprint("new", w.added), pick(w, nodeNames...), "tbs", "", 0x200 + w.added, 200}
	switch w.random.IntN(10) {
	case 0, 1:
		added.kind = pick(w, "tbs", "cbs", "sync")
		f.servers = slices.Insert(f.servers, at, added)
	case 2:
		added.kind, added.id = "express", 0x020+w.added
		f.servers = append(f.servers, added)
	case 3:
		if !slices.ContainsFunc(f.servers, func(s server) bool { return s.id == leasedID }) {
			added.id = leasedID
			f.servers = append(f.servers, added)
		}
	case 4:
		if len(f.servers) > 2 {
			f.servers = slices.Delete(f.servers, at, at+1)
		}
	case 5:
		s.period = pick(w, 100, 200, 400, 1000)
	case 6:
		s.more = pick(w, "", "deadline: 90ms, ", "deadline: 150ms, ")
	case 7:
		if s.kind != "sync" {
			s.more = pick(w, "", "burst: 3, ")
		}
	case 8:
		f.guard = pick(w, 200, 600, 1500)
	case 9:
		f.legacy = pick(w, 0, 50, 500)
	}
	if !w.plan(f.String()).Admitted() {
		return w.edit()
	}
	w.Logf("file %d:\n%s", len(w.files), f)
	w.files = append(w.files, f)
	return f
}

func (w *walk) number(f file) int {
	return slices.IndexFunc(w.files, func(other file) bool { return other.String() == f.String() })
}

func (w *walk) reload() {
	f, leader := w.edit(), w.leader()
	for _, i := range pick(w, []int{0, 1}, []int{1, 0}) {
		what := pick(w, "keeps its file", "gets the file", "reloads")
		if w.masters[i] == nil {
			continue
		} else if i == leader {
			what = pick(w, "reloads", "reloads", "reloads", what)
		}
		var err error
		if what != "keeps its file" {
			w.write(i, f.String())
		}
		if what == "reloads" {
			_, err = w.masters[i].Reload(w.plan(f.String()))
		}
		w.Log("master", i, what, err)
	}
	for _, name := range nodeNames {
		switch {
		case !f.has(name) || w.random.IntN(3) == 0:
		case w.nodes[name] == nil:
			w.Log("node", name, "starts")
			w.startNode(name, f.String())
		default:
			waits, err := w.nodes[name].Reload(w.plan(f.String()))
			w.Log("node", name, "reloads", waits, err)
		}
	}
}

func (w *walk) restartMaster(i int) {
	f, loses := pick(w, w.anyFile, w.anyFile, w.edit)(), w.random.IntN(3) == 0
	w.Log("master", i, "starts with file", w.number(f), "and loses its state:", loses)
	w.stopMaster(i)
	if loses {
		w.loseState(i)
	}
	w.startMaster(i, f.String())
}

// takeOver stops the leader. A standby that was healthy must then keep all its promises.
func (w *walk) takeOver(before map[string]stream) {
	leader := w.leader()
	if leader < 0 || w.masters[1-leader] == nil {
		w.restartMaster(max(0, 1-leader) % 2)
		return
	}
	was, standby := w.masters[leader].Status(), w.masters[1-leader].Status()
	w.Logf("master %d stops; the standby says %q", leader, standby.Problem)
	w.stopMaster(leader)
	time.Sleep(settled)
	if standby.Problem != "" || was.Problem != "" {
		return
	}
	is := w.masters[1-leader].Status()
	if is.Plan != standby.Plan {
		return // It has taken the file that it was told to reload.
	}
	assert.Equal(w, promises(was), promises(is), "the successor's bounds")
	assert.Len(w, is.Leases, len(was.Leases), "the successor's leases")
	for name, after := range w.probe() {
		assert.True(w, after.flows || !before[name].flows, "%s has stopped: %s", name, after.problem)
	}
}

func (w *walk) step(before map[string]stream) {
	switch name := pick(w, w.names()...); w.random.IntN(10) {
	case 0, 1, 2:
		w.reload()
	case 3, 4:
		w.takeOver(before)
	case 5:
		w.restartMaster(w.random.IntN(2))
	case 6:
		w.Log("both masters stop")
		w.stopMaster(0)
		w.stopMaster(1)
		time.Sleep(pick(w, 0, settled))
		w.restartMaster(w.random.IntN(2))
	case 7:
		if f := w.anyFile(); f.has(name) {
			w.Log("node", name, "starts with file", w.number(f))
			w.startNode(name, f.String())
		}
	default:
		id := pick[uint32](w, leasedID, leasedID+1)
		w.Log("node", name, "reserves", id, w.reserve(name, id))
	}
}

// judge holds each stream of a healthy node to the bound that the node prints, and that to the leader's.
func (w *walk) judge() map[string]stream {
	time.Sleep(settled)
	leader := w.leader()
	require.GreaterOrEqual(w, leader, 0, "no master leads")
	status := w.masters[leader].Status()
	streams := w.probe()
	for name, s := range streams {
		if s.problem != "" {
			continue
		}
		w.judged++
		assert.True(w, s.flows, "%s does not flow within %v, and its node is healthy", name, s.bound)
		assert.GreaterOrEqual(w, s.bound, promises(status)[name], "%s prints a bound that the leader does not keep", name)
	}
	return streams
}

func TestEveryStreamFlowsOrIsReported(t *testing.T) {
	const steps = 8
	for seed := range uint64(*sequences) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			onSite(t, func(s *site) {
				w := &walk{site: s, random: rand.New(rand.NewPCG(seed, 0)), files: []file{{guard: 200, servers: []server{
					{"stop", "a", "express", "burst: 2, ", 0x010, 1000}, {"slow", "a", "tbs", "", 0x100, 1000}, {"fast", "b", "cbs", "", 0x101, 100},
				}}}}
				w.startAll()
				for streams, i := w.judge(), 0; i < steps && !w.Failed(); i++ {
					w.step(streams)
					streams = w.judge()
				}
				assert.GreaterOrEqual(w, w.judged, 3)

				w.Log("all start afresh")
				w.startAll()
				for name, s := range w.judge() {
					assert.Empty(w, s.problem, name)
				}
			})
		})
	}
}

func (w *walk) startAll() {
	for _, name := range w.names() {
		w.stopNode(name)
	}
	for i := range w.masters {
		w.stopMaster(i)
		w.loseState(i)
	}
	for i := range w.masters {
		w.startMaster(i, w.newest().String())
	}
	for _, name := range nodeNames {
		if w.newest().has(name) {
			w.startNode(name, w.newest().String())
		}
	}
}
