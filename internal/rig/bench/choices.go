package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/tuner"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

var fordFile = flag.String("ford", "../shared/data/dbc/ford_lincoln_base_pt.dbc", "the DBC file of docs/migrate.md")

// choices sets the figures that users choose by beside those of native CAN, on the same hosts and
// controllers. None depends on the machine.
func choices() (*table.Table, error) {
	t := table.New("what", ">servercan", ">native CAN")
	for _, controller := range []string{"priority", "fifo"} {
		if err := fordDeadlines(t, controller); err != nil {
			fmt.Fprintln(os.Stderr, "bench: no figures for the Ford set:", err)
		}
	}
	t.Add("fastest loop of 12 motors and an IMU", fastestLoop(func(p *admission.Plan) bool { return p.Admitted() }),
		fastestLoop(func(p *admission.Plan) bool { return provedNatively(p) == len(p.Servers) }))
	return t, loopBesideAnUpdate(t)
}

func planText(text string) (*admission.Plan, error) {
	n, err := network.Read("bench", strings.NewReader(text))
	return admission.NewPlan(n), err
}

func fordDeadlines(t *table.Table, controller string) error {
	text, err := exec.Command(filepath.Join(*programs, "mserver"), "import", *fordFile, "-o", "-", "--bitrate", "500k", "--codec", "plain",
		"--profile", "none", "--deadline", "period", "--controller", controller).Output()
	if err != nil {
		return fmt.Errorf("import %s: %w", *fordFile, err)
	}
	plan, err := planText(string(text))
	if err != nil {
		return err
	}
	tuned, err := tuner.Tune(context.Background(), plan, text)
	if err != nil {
		return err
	}
	t.Add(fmt.Sprintf("Ford deadlines proved of %d, %s controllers", tuned.Deadlines, controller), fmt.Sprint(tuned.Met), fmt.Sprint(provedNatively(plan)))
	return nil
}

// provedNatively counts the servers that policed native CAN is proved to serve within their period.
func provedNatively(p *admission.Plan) (count int) {
	for i, bound := range p.PolicedBounds()[:len(p.Servers)] {
		if bound > 0 && bound <= p.Network.Servers[i].Period {
			count++
		}
	}
	return count
}

// motors returns a network of so many motors, each with a command and a feedback, and an IMU.
func motors(count int, period time.Duration, message string) string {
	nodes, servers := "", ""
	add := func(name, node string, id int) {
		servers += fmt.Sprintf("  - {name: %s, node: %s, kind: sync, period: %s, messages: [{id: %d, %s}]}\n", name, node, units.Duration(period), id, message)
	}
	names := []string{"host", "imu"}
	for i := range count {
		names = append(names, fmt.Sprint("m", i))
		add(fmt.Sprint("command", i), "host", 0x100+i)
		add(fmt.Sprint("feedback", i), fmt.Sprint("m", i), 0x200+i)
	}
	add("imu", "imu", 0x300)
	for _, name := range names {
		nodes += "  - {name: " + name + ", controller: priority}\n"
	}
	return "bus: {bitrate: 1M}\nreservations: 0\nnodes:\n" + nodes + "servers:\n" + servers
}

func fastestLoop(holds func(*admission.Plan) bool) string {
	const least, step, steps = time.Millisecond, 10 * time.Microsecond, 900
	period := least + step*time.Duration(sort.Search(steps, func(i int) bool {
		plan, err := planText(motors(12, least+step*time.Duration(i), "size: 8, codec: plain"))
		return err == nil && holds(plan)
	}))
	return fmt.Sprintf("%.0f Hz", 1/period.Seconds())
}

// loopBesideAnUpdate adds the throughput of a flood, and the jitter of the loop beside it.
func loopBesideAnUpdate(t *table.Table) error {
	const duration = 20 * time.Second
	plan, err := planText(motors(6, 4*time.Millisecond, "size: 6, codec: zs") +
		"  - {name: update, node: host, kind: background, messages: [{id: 0x600, size: 8, codec: plain}], traffic: {kind: flood}}\n")
	if err != nil {
		return err
	}
	throughput, jitter := []string{"update beside 6 motors at 250 Hz"}, []string{"jitter of those motors' messages"}
	for _, native := range []bool{false, true} {
		r, err := sim.Run(context.Background(), plan, sim.Options{Duration: duration, Seed: 1, Native: native, Policed: native})
		if err != nil {
			return err
		}
		worst := slices.MaxFunc(r.Servers, func(a, b sim.Stream) int { return int(a.Jitter - b.Jitter) })
		throughput = append(throughput, fmt.Sprintf("%.1f kB/s", 8*float64(r.Servers[len(r.Servers)-1].Delivered)/duration.Seconds()/1e3))
		jitter = append(jitter, fmt.Sprintf("%.0f us", units.Micros(worst.Jitter)))
	}
	t.Add(throughput...)
	t.Add(jitter...)
	return nil
}
