//go:build release

package release

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// cast says which version plays each part. The client makes the calls on control sockets.
type cast struct{ bus, master, standby, left, right, client tree }

// eachBus runs a test for every bus of every release.
func eachBus(t *testing.T, test func(t *testing.T, r release, b bus)) {
	each(t, func(t *testing.T, r release) {
		for _, b := range r.buses {
			beside(t, b.file, func(t *testing.T) { test(t, r, b) })
		}
	})
}

func TestVersionsShareABus(t *testing.T) {
	eachBus(t, func(t *testing.T, r release, b bus) {
		old, now := r.tree(t), today(t)
		for name, c := range map[string]cast{
			"released master and bus": {bus: old, master: old, standby: now, left: now, right: old, client: old},
			"today's master and bus":  {bus: now, master: now, standby: old, left: old, right: now, client: old},
		} {
			beside(t, name, func(t *testing.T) { c.play(t, r, b) })
		}
	})
}

// byChance matches what a program shows only by chance, as when a host is slow. Only its names can be
// compared, as [TestJSONNamesAreStillDeclared] does.
var byChance = regexp.MustCompile(`\.(broken|recent|overruns|longest)(\[| is)|\.problem|bus.s summary\.withheld|assumptions_broken`)

func TestJSONAndMetricsOfLiveProgramsRemain(t *testing.T) {
	eachBus(t, func(t *testing.T, r release, b bus) {
		of := func(tr tree) surface {
			s := cast{tr, tr, tr, tr, tr, tr}.play(t, r, b)
			out, err := output("testdata", tr.program(t, "mserver"), "run", b.file, "--duration", "500ms", "--json")
			require.NotEmpty(t, out, "%v", err)
			s.addJSON(t, "whole network", out)
			maps.DeleteFunc(s, func(thing string, _ bool) bool { return byChance.MatchString(thing) })
			return s
		}
		requireKept(t, of(r.tree(t)), of(today(t)), r.least.live)
	})
}

// session is one bus with its programs.
type session struct {
	bus
	client           tree
	t                *testing.T
	dir              string
	seen             surface
	hub, left, right *process
	round            int
}

// begin starts the bus and its master on a network file.
func (c cast) begin(t *testing.T, b bus, network string) (s *session, master *process) {
	dir, err := os.MkdirTemp(bin, "") // short, since it holds sockets
	require.NoError(t, err)
	write(t, dir+"/net.yaml", network)
	write(t, dir+"/jobs.yaml", "jobs: [{name: idle, command: [cat]}]")
	s = &session{bus: b, client: c.client, t: t, dir: dir, seen: surface{}}
	s.hub = start(t, dir, "bus", append([]string{c.bus.program(t, "mserver"), "bus", "unix:can.sock", "--log", "frames.log", "--json"}, b.rates...)...)
	return s, s.lead(c.master)
}

// lead starts a master, and waits until it leads.
func (s *session) lead(tr tree) *process {
	master := s.daemon("master", tr.program(s.t, "mserver"))
	s.awaitStatus("master", `"leading"`)
	return master
}

func (s *session) node(tr tree, name string) *process {
	return s.daemon(name, tr.program(s.t, "nnode"), "--node", name, "--app", "-", "--jobs", "jobs.yaml")
}

// join starts both nodes, and has left reserve a stream.
func (s *session) join(left, right tree) {
	s.left, s.right = s.node(left, "left"), s.node(right, "right")
	s.awaitStatus("left", `"scheduled"`)
	s.awaitStatus("right", `"scheduled"`)
	s.call("reserve", "left", append([]string{"--id", "0x400", "--period", "100ms", "--deadline", "5s", "--burst", "2"}, s.lease...)...)
}

func (s *session) reserveRight() {
	s.call("reserve", "right", "--id", "0x1000401", "--size", "2", "--period", "100ms", "--codec", "plain")
}

// play exchanges messages both ways, on standing servers and on leases, before and after a
// takeover. It returns the JSON fields and the metrics that it met, of commands that the release has.
func (c cast) play(t *testing.T, r release, b bus) surface {
	s, master := c.begin(t, b, b.text(t))
	standby := s.daemon("standby", c.standby.program(t, "mserver"), "--standby")
	s.join(c.left, c.right)
	s.reserveRight()
	s.call("launch", "left", "chain")
	s.awaitStatus("standby", `"chain"`, "0x400", "0x01000401")
	await(t, "both nodes know the last lease", func() bool {
		return strings.Contains(s.left.log(), "chain") && strings.Contains(s.right.log(), "chain")
	})
	s.exchange()
	s.seen.addJSON(t, "master's status", s.awaitStatus("master"))
	s.seen.addJSON(t, "node's status", s.awaitStatus("left"))
	s.scrape("master", master)
	s.scrape("node", s.left)

	s.seen.addJSON(t, "master's summary", master.stop())
	s.awaitStatus("standby", `"leading"`)
	s.exchange()
	s.call("release", "left", "--id", "0x400")
	s.call("release", "right", "--id", "0x1000401")
	s.call("stop", "right", "chain")
	if r.reloads {
		write(t, s.dir+"/net.yaml", addedFirst(b.text(t)))
		s.reload(c.client, "standby")
	}
	s.seen.addJSON(t, "node's summary", s.left.stop())
	s.right.stop()
	standby.stop()
	s.seen.addJSON(t, "bus's summary", s.hub.stop())
	return s.seen
}

func (s *session) daemon(name, program string, flags ...string) *process {
	return start(s.t, s.dir, name, append([]string{program, "run", "net.yaml", "--bus", "unix:can.sock", "--margin", "1s",
		"--control", name + ".sock", "--listen", "127.0.0.1:0", "--json"}, flags...)...)
}

func (s *session) awaitStatus(name string, words ...string) (status string) {
	s.t.Helper()
	await(s.t, fmt.Sprint("the status of ", name, " has ", words), func() bool {
		status, _ = output(s.dir, s.client.program(s.t, "mserver"), "status", "--control", name+".sock", "--json")
		return status != "" && !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(status, word) })
	})
	return status
}

func (s *session) call(command, node string, args ...string) {
	s.t.Helper()
	s.seen.addJSON(s.t, command, run(s.t, s.dir, append([]string{s.client.program(s.t, "nnode"), command, "--control", node + ".sock", "--json"}, args...)...))
}

func (s *session) reload(client tree, master string) {
	s.t.Helper()
	s.seen.addJSON(s.t, "reload", run(s.t, s.dir, client.program(s.t, "mserver"), "reload", "--control", master+".sock", "--json"))
}

func (s *session) exchange() {
	s.t.Helper()
	s.round++
	s.send(s.left, s.right, append(slices.Clip(s.fromLeft), s.leased)...)
	s.send(s.right, s.left, append(slices.Clip(s.fromRight), "01000401#99")...)
}

// send ends each message with the round, and waits until it has come.
func (s *session) send(from, to *process, messages ...string) {
	s.t.Helper()
	for _, start := range messages {
		message, sent := fmt.Sprintf("%s%02X\n", start, s.round), false
		await(s.t, message+" has come", func() bool {
			if !sent || slices.Contains(s.perishable, start) {
				_, err := io.WriteString(from.in, message)
				require.NoError(s.t, err)
				sent = true
			}
			return strings.Contains(to.out(), message)
		})
	}
}

var listener = regexp.MustCompile(`127\.0\.0\.1:\d+`)

func (s *session) scrape(role string, p *process) {
	address := listener.FindString(p.log())
	require.NotEmpty(s.t, address, "the log does not say where the %s listens", role)
	get := func(route string) *http.Response {
		response, err := http.Get("http://" + address + route)
		require.NoError(s.t, err)
		s.t.Cleanup(func() { response.Body.Close() })
		return response
	}
	// A loaded host may make a program unhealthy.
	assert.Contains(s.t, []int{http.StatusOK, http.StatusServiceUnavailable}, get("/healthz").StatusCode)
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(get("/metrics").Body)
	require.NoError(s.t, err)
	for name, family := range families {
		s.seen[fmt.Sprintf("%s's %s is a %s", role, name, family.GetType())] = true
		for _, metric := range family.GetMetric() {
			for _, label := range metric.GetLabel() {
				s.seen[fmt.Sprintf("%s's %s has %s", role, name, label.GetName())] = true
			}
		}
	}
}
