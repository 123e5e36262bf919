//go:build release

package release

import (
	"fmt"
	"io"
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

func TestVersionsShareABus(t *testing.T) {
	t.Parallel()
	old, now := released(t), today(t)
	for name, c := range map[string]cast{
		"released master and bus": {bus: old, master: old, standby: now, left: now, right: old, client: old},
		"today's master and bus":  {bus: now, master: now, standby: old, left: old, right: now, client: old},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.play(t)
		})
	}
}

func TestJSONAndMetricsOfLiveProgramsRemain(t *testing.T) {
	t.Parallel()
	of := func(tr tree) surface {
		s := cast{tr, tr, tr, tr, tr, tr}.play(t)
		out, err := output("testdata", tr.program(t, "mserver"), "run", "network.yaml", "--duration", "500ms", "--json")
		require.NotEmpty(t, out, "%v", err)
		s.addJSON(t, "whole network", out)
		return s
	}
	requireKept(t, of(released(t)), of(today(t)), 700)
}

// session is one bus with its programs.
type session struct {
	cast
	t           *testing.T
	dir         string
	seen        surface
	left, right *process
	round       int
}

// play exchanges messages both ways, on standing servers and on leases, before and after a
// takeover. It returns the JSON fields and the metrics that it met.
func (c cast) play(t *testing.T) surface {
	dir, err := os.MkdirTemp(bin, "") // short, since it holds sockets
	require.NoError(t, err)
	write(t, dir+"/net.yaml", read(t, "testdata", "network.yaml"))
	write(t, dir+"/jobs.yaml", "jobs: [{name: idle, command: [cat]}]")
	s := &session{cast: c, t: t, dir: dir, seen: surface{}}
	hub := start(t, dir, "bus", c.bus.program(t, "mserver"), "bus", "unix:can.sock", "--bitrate", "500k", "--json")
	master := s.daemon("master", c.master.program(t, "mserver"))
	s.awaitStatus("master", `"leading"`)
	standby := s.daemon("standby", c.standby.program(t, "mserver"), "--standby")
	s.left = s.daemon("left", c.left.program(t, "nnode"), "--node", "left", "--app", "-", "--jobs", "jobs.yaml")
	s.right = s.daemon("right", c.right.program(t, "nnode"), "--node", "right", "--app", "-", "--jobs", "jobs.yaml")
	s.awaitStatus("left", `"scheduled"`)
	s.awaitStatus("right", `"scheduled"`)

	s.call("reserve", "left", "--id", "0x400", "--size", "8", "--period", "100ms", "--deadline", "5s", "--burst", "2")
	s.call("reserve", "right", "--id", "0x1000401", "--size", "2", "--period", "100ms", "--codec", "plain")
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
	s.seen.addJSON(t, "node's summary", s.left.stop())
	s.right.stop()
	standby.stop()
	s.seen.addJSON(t, "bus's summary", hub.stop())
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

func (s *session) exchange() {
	s.t.Helper()
	s.round++
	for _, way := range []struct {
		from, to *process
		messages []string
	}{
		{s.left, s.right, []string{"120#0000000000", "121#01020304050607", "0ABCDEF0#FFFFFFFFFFFFFF", "400#11223344556677"}},
		{s.right, s.left, []string{"200#F1F2F3F4F5F6F7", "201#ABCD", "01000401#99"}},
	} {
		for _, start := range way.messages {
			message := fmt.Sprintf("%s%02X\n", start, s.round)
			_, err := io.WriteString(way.from.in, message)
			require.NoError(s.t, err)
			await(s.t, message+" has come", func() bool { return strings.Contains(way.to.out(), message) })
		}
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
