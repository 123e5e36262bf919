package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/rig/fixture"
)

// fordRun is what docs/migrate.md tells of a simulation. Times are in ms.
type fordRun struct {
	offered, late, lateIDs                      int
	inPeriods, worstFast, worst, mean, lateness float64
	data, protocol                              float64
}

func readFordRun(t *testing.T, result string) (r fordRun) {
	var run struct {
		Share   map[string]float64 `json:"bus_share"`
		Servers []struct {
			Offered, Delivered, Dropped int
			Late                        int     `json:"over_period"`
			Period                      float64 `json:"period_us"`
			Bound                       float64 `json:"bound_us"`
			Mean                        float64 `json:"mean_us"`
			Worst                       float64 `json:"worst_us"`
		}
	}
	require.NoError(t, json.Unmarshal([]byte(result), &run))
	require.Len(t, run.Servers, 150)
	delivered := 0
	for _, s := range run.Servers {
		require.Zero(t, s.Dropped)
		r.offered, r.late, r.lateIDs, delivered = r.offered+s.Offered, r.late+s.Late, r.lateIDs+min(s.Late, 1), delivered+s.Delivered
		r.inPeriods, r.worst, r.lateness = max(r.inPeriods, s.Worst/s.Period), max(r.worst, s.Worst/1000), max(r.lateness, (s.Bound-s.Period)/1000)
		r.mean += s.Mean / 1000 * float64(s.Delivered)
		if s.Period == 10_000 {
			r.worstFast = max(r.worstFast, s.Worst/1000)
		}
	}
	r.mean /= float64(delivered)
	r.data, r.protocol = 100*run.Share["data"], 100*(run.Share["trigger"]+run.Share["stop"])
	return r
}

func TestTheFordFiguresOfTheManual(t *testing.T) {
	t.Parallel()
	const dbc = "ford_lincoln_base_pt.dbc"
	dir := t.TempDir()
	require.NoError(t, os.Symlink(fixture.Samples(t, "dbc/"+dbc)[0].Path, dir+"/"+dbc))
	text, err := os.ReadFile("../../docs/migrate.md")
	require.NoError(t, err)
	page := string(text)
	says := func(format string, args ...any) {
		t.Helper()
		want := fmt.Sprintf(format, args...)
		assert.True(t, strings.Contains(strings.Join(strings.Fields(page), " "), want), "the page should say %q", want)
	}
	run := func(call string, more ...string) string {
		says("mserver %s", call)
		cmd := exec.CommandContext(t.Context(), "mserver", append(strings.Fields(call), more...)...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		out, err := cmd.Output()
		require.NoError(t, err, call)
		return string(out)
	}
	find := func(pattern, text string) string {
		match := regexp.MustCompile(pattern).FindStringSubmatch(text)
		require.NotNil(t, match, pattern)
		return match[1]
	}

	const importFord = "import " + dbc + " -o ford.yaml --bitrate 500000"
	says("would reserve %s", find(`reserve (\S+)`, run(importFord, "-o", "zs.yaml")))
	printed := run(importFord + " --codec plain --profile none")
	file, err := os.ReadFile(dir + "/ford.yaml")
	require.NoError(t, err)
	says("steering's %s messages", find(`(\d+) legacy`, run("import "+dbc+" -o mixed.yaml --bitrate 500000 --codec plain --profile none --legacy-node PSCM")))
	printed += string(file) + run("check mixed.yaml")
	blocks := regexp.MustCompile("(?s)```(?:text|yaml)\n(.*?)```").FindAllStringSubmatch(page, -1)
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		for part := range strings.SplitSeq(block[1], "...\n") {
			assert.True(t, strings.Contains(printed, part), "nothing printed %q", part)
		}
	}

	says("by analysis, %s identifiers", find(`(\d+) messages, first`, run("analyze ford.yaml")))
	s, n := readFordRun(t, run("sim ford.yaml --duration 60s", "--json")), readFordRun(t, run("sim ford.yaml --duration 60s --native", "--json"))
	require.Zero(t, s.late, "no message may be later than its period")
	says("in 60 s, %d,%03d messages", s.offered/1000, s.offered%1000)
	says("their period | %d, of %d identifiers | 0 |", n.late, n.lateIDs)
	says("its message | %.2f | %.2f |", n.inPeriods, s.inPeriods)
	says("10 ms messages | %.1f ms | %.1f ms |", n.worstFast, s.worstFast)
	says("any message | %.0f ms | %.0f ms |", n.worst, s.worst)
	says("mean delay | %.1f ms | %.1f ms |", n.mean, s.mean)
	says("for messages | %.1f%% | %.1f%% |", n.data, s.data)
	says("STOP | none | %.1f%% |", s.protocol)
	says("the period plus %.2f ms", s.lateness)

	importedFD := run("import " + dbc + " -o ford-fd.yaml --bitrate 500000 --data-bitrate 2M --profile none")
	require.Contains(t, importedFD, "\nadmitted at")
	fd := readFordRun(t, run("sim ford-fd.yaml --duration 60s", "--json"))
	require.Zero(t, fd.late)
	says("reserved | %s | %s |", find(`reserve (\S+)`, printed), find(`reserve (\S+)`, importedFD))
	says("capacity | %s | %s |", find(`carry (\S+)`, printed), find(`carry (\S+)`, importedFD))
	says("beyond the period | %.2f ms | %.2f ms |", s.lateness, fd.lateness)
	says("10 ms messages | %.1f ms | %.1f ms |", s.worstFast, fd.worstFast)
}

func TestTheFordBusIsOnTimeOnTheHostsThatImportAssumes(t *testing.T) {
	t.Parallel()
	file := t.TempDir() + "/ford.yaml"
	out, err := exec.CommandContext(t.Context(), "mserver", "import", fixture.Samples(t, "dbc/ford_lincoln_base_pt.dbc")[0].Path, "--data-bitrate", "2M", "-o", file).Output()
	require.NoError(t, err)
	assert.Regexp(t, `(?s)microcontrollers.*master.*rt-linux`, string(out))
	assert.NotRegexp(t, `.{81}`, strings.ReplaceAll(string(out), file, ""))
	out, err = exec.CommandContext(t.Context(), "mserver", "sim", file, "--json").Output()
	require.NoError(t, err)
	assert.Zero(t, readFordRun(t, string(out)).late)
}
