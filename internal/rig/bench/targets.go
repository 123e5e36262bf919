package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/internal/base/table"
)

// figures holds what benchmarks printed, by "name unit".
type figures map[string][]float64

var benchmarkLine = regexp.MustCompile(`(?m)^Benchmark(\S+?)(?:-\d+)?\s+(?:\d+\t)?(.*)$`)

// run adds the output of a command, in the format of Go's benchmarks.
func (f figures) run(command string, env ...string) (output string, err error) {
	fmt.Fprintln(os.Stderr, command)
	words := strings.Fields(command)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	for _, line := range benchmarkLine.FindAllStringSubmatch(string(out), -1) {
		for pair := range slices.Chunk(strings.Fields(line[2]), 2) {
			if value, err := strconv.ParseFloat(pair[0], 64); err == nil && len(pair) == 2 {
				f[line[1]+" "+pair[1]] = append(f[line[1]+" "+pair[1]], value)
			}
		}
	}
	return string(out), err
}

// median returns that of a figure's runs. One that was not measured meets no target.
func (f figures) median(key string) float64 {
	if len(f[key]) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(f[key]))[len(f[key])/2]
}

// comparison is the table of targets.
type comparison struct {
	*table.Table
	figures
}

func (c comparison) row(what, ours, against, result, target string, met bool) {
	c.Add(what, ours, against, result, target, map[bool]string{true: "met", false: "MISSED"}[met])
}

func (c comparison) atMost(what string, ours, other float64, unit string, limit float64) {
	c.row(what, fmt.Sprintf("%.3g %s", ours, unit), fmt.Sprintf("%.3g %s", other, unit),
		fmt.Sprintf("%.3g x", ours/other), fmt.Sprintf("at most %g x", limit), ours/other <= limit)
}

func (c comparison) faster(what string, ours, other float64, unit string, limit float64) {
	c.row(what, fmt.Sprintf("%.3g %s", ours, unit), fmt.Sprintf("%.3g %s", other, unit),
		fmt.Sprintf("%.3g x faster", other/ours), fmt.Sprintf("at least %g x", limit), other/ours >= limit)
}

func targets() (*table.Table, error) {
	c := comparison{table.New("what", ">ours", ">against", ">ratio", "target", ""), figures{}}
	for _, command := range []string{
		"go test -run ^$ -benchmem -count 5 -benchtime 300ms -bench Encode6|Decode6|Decision ./zscodec ./scheduler",
		"make -s -C firmware bench",
		"go test -run ^$ -count 3 -benchtime 10s -bench Reaction ./bus/virtual",
		"go test -run ^$ -count 3 -bench Sim ./sim",
		"go test -run ^$ -benchtime 1x -bench FullLoad ./sim",
	} {
		if out, err := c.run(command); err != nil {
			return nil, fmt.Errorf("%s: %w\n%s", command, err, out)
		}
	}
	c.codecs()
	c.reactions()
	c.simulator()
	c.trace()
	c.fullBus()
	return c.Table, nil
}

func (c comparison) codecs() {
	for _, way := range []string{"Encode", "Decode"} {
		what, ours := "ZS "+strings.ToLower(way), c.median(way+"6 ns/op")
		c.faster(what+", against the reference", ours, c.median("Reference"+way+"6 ns/op"), "ns", 10)
		c.atMost(what+", against C", ours, c.median("C"+way+"6 ns/op"), "ns", 1.5)
	}
}

func (c comparison) reactions() {
	const frameMicros = 135
	c.atMost("a decision, 64 servers, against a frame", c.median("Decision/64servers ns/op")/1e3, frameMicros, "us", 0.01)
	c.atMost("a decision, 512 servers, against a frame", c.median("Decision/512servers ns/op")/1e3, frameMicros, "us", 0.05)
	for _, program := range []string{"node", "master"} {
		c.atMost(program+", median, against a bare loop", c.median("Reaction "+program+"-median-us"), c.median("Reaction bare-median-us"), "us", 1.5)
		c.atMost(program+", 99 %, against a bare loop", c.median("Reaction "+program+"-p99-us"), c.median("Reaction bare-p99-us"), "us", 2)
	}
	var allocations float64
	for _, name := range []string{"Encode6", "Decode6", "Decision/64servers", "Decision/512servers", "Reaction"} {
		allocations += c.median(name + " allocs/op")
	}
	c.row("allocations in all of the above", fmt.Sprint(allocations), "", "", "none", allocations == 0)
}

func (c comparison) simulator() {
	seconds := func(name string) float64 { return c.median("Sim/"+name+" ns/op") / 1e9 }
	c.faster("sim, 150 servers, against real time", seconds("150servers/60s"), 60, "s", 300)
	c.atMost("sim, ten times the duration", seconds("150servers/600s"), seconds("150servers/60s"), "s", 11)
	c.atMost("sim, ten times the servers", seconds("1500servers/60s"), seconds("150servers/60s"), "s", 10)
	c.atMost("sim, memory at ten times the duration", c.median("Sim/150servers/600s B/op")/1e3, c.median("Sim/150servers/60s B/op")/1e3, "kB", 1.1)
}

func (c comparison) trace() {
	mserver, _ := filepath.Abs(filepath.Join(*programs, "mserver")) // The script reports a wrong path.
	if _, err := c.run("scripts/bench-trace", "MSERVER="+mserver); err != nil {
		fmt.Fprintln(os.Stderr, "bench: no figures for trace:", err)
	}
	c.faster("trace, a million frames, against python-can", c.median("Trace s"), c.median("PythonCan s"), "s", 10)
	c.atMost("trace, memory at ten times the frames", c.median("Trace MiB"), c.median("TraceTenth MiB"), "MiB", 1.25)
}

func (c comparison) fullBus() {
	for _, thesis := range []struct {
		slots int
		share float64
	}{{5, 78.03}, {10, 87.66}} {
		for _, skip := range []bool{false, true} {
			for _, payload := range []string{"longest", "random"} {
				ours := c.median(fmt.Sprintf("FullLoad/%dslots/skip_stop=%t %%-%s", thesis.slots, skip, payload))
				c.row(fmt.Sprintf("%d slots, %s frames, skip_stop %t", thesis.slots, payload, skip),
					fmt.Sprintf("%.1f %%", ours), fmt.Sprintf("%.1f %%", thesis.share), "", "above the thesis", ours > thesis.share)
			}
		}
	}
}
