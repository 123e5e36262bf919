package e2e

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// gateway starts a node with an application interface of its own.
func (r *rig) gateway(name string) (node *process, app string) {
	app = r.newVCAN()
	return r.node(name, "--app", app), app
}

// candump returns once the program listens, which it does not tell.
func (r *rig) candump(name string) *process {
	p := r.start("candump", r.command("candump", "-L", "-r", "16000000", name))
	listening := regexp.MustCompile(`(?ms)^ +` + name + ` +000 .*^ +` + name + ` +000 `) // beside the node
	r.await("candump", func() bool {
		sockets, err := os.ReadFile("/proc/net/can/rcvlist_all")
		require.NoError(r.t, err)
		return listening.Match(sockets)
	})
	return p
}

// play starts canplayer on a log, whatever interface its lines name.
func (r *rig) play(log, name string) *process {
	p := r.start("canplayer", r.command("canplayer", "-I", log, name+"=can0"))
	p.expected = true
	return p
}

func (r *rig) logOf(lines []string) string {
	var text strings.Builder
	for i, line := range lines {
		fmt.Fprintf(&text, "(%.6f) can0 %s\n", 1000+float64(i)*0.004, line)
	}
	return r.write("*.log", text.String())
}

func TestUnmodifiedProgramsUseTheApplicationInterface(t *testing.T) {
	on(t, inKernel, func(t *testing.T, r *rig) {
		r.master()
		left, leftApp := r.gateway("left")
		right, rightApp := r.gateway("right")
		left.awaitState("scheduled")
		right.awaitState("scheduled")
		atLeft, atRight := r.candump(leftApp), r.candump(rightApp)

		there, back := messages(ofLeft, 480), messages(ofRight, 200)
		first, second := r.play(r.logOf(there), leftApp), r.play(r.logOf(back), rightApp)
		first.awaitExit(0)
		second.awaitExit(0)
		// Each interface shows its own programs' frames once, beside those of the other node.
		atRight.expect(append(there, back...))
		atLeft.expect(append(there, back...))

		legacy := r.device().put("0C0#0011223344556677")
		atLeft.expect(legacy)
		atRight.expect(legacy)

		r.ip("link set " + leftApp + " down")
		atLeft.kill()
		left.awaitLog("the application interface is down")
		r.ip("link set " + leftApp + " up")
		left.awaitLog("the application interface is up")
		r.run(0, "cansend", leftApp, "130#0102030405060708")
		atRight.expect([]string{"130#0102030405060708"})

		require.Equal(t, counts{Offered: 481, Delivered: 481}, left.stop(syscall.SIGINT).total())
		for cause, count := range right.stop(syscall.SIGINT).Lost {
			require.Zero(t, count, cause)
		}
	})
}

// SERVERCAN_LOG names a candump log of one interface, can0, such as the recording of a car.
func TestRecordedLogCrossesTheBus(t *testing.T) {
	on(t, []medium{vcan}, func(t *testing.T, r *rig) {
		log := os.Getenv("SERVERCAN_LOG")
		text, err := os.ReadFile(log)
		if err != nil {
			t.Skipf("SERVERCAN_LOG names no log: %v", err)
		}
		r.network, r.margin = r.path("imported.yaml"), patientMargin
		r.run(0, "mserver", "import", log, "-o", r.network, "--bitrate", "1M", "--profile", "none")
		imported, err := os.ReadFile(r.network)
		require.NoError(t, err)
		// Long queues and a long cycle make up for a slow host.
		r.use(string(imported), "    messages:", "    queue: 8192\n    messages:", "\nnodes:\n", "\nnodes:\n  - {name: right}\n",
			"\ncycle:\n", "\ncycle:\n  length: 8ms\n  mode: fixed\n")

		master := r.master()
		sender, in := r.gateway("unassigned")
		receiver, out := r.gateway("right")
		sender.awaitState("scheduled")
		receiver.awaitState("scheduled")
		dump, began := r.candump(out), time.Now()
		player, frames := r.play(log, in), strings.Split(strings.TrimSpace(string(text)), "\n")
		for got := 0; got < len(frames); {
			got = receiver.until("more frames", func(s report) bool { return s.Received >= min(got+1000, len(frames)) }).Received
		}
		dump.expect(frames)
		player.awaitExit(0)
		require.Equal(t, counts{Offered: len(frames), Delivered: len(frames)}, sender.stop(syscall.SIGINT).total())
		m := master.stop(syscall.SIGINT)
		t.Logf("%d frames of %d identifiers in %v and %d cycles; %d late and %d ungranted",
			len(frames), len(byID(frames)), time.Since(began).Round(time.Second), m.Cycles, m.total().Late, m.total().Ungranted)
	})
}

// mend runs the remedy that a program has printed for a problem.
func (r *rig) mend(output, problem string) {
	r.t.Helper()
	remedy := regexp.MustCompile(problem + `.*; run: (.*)`).FindStringSubmatch(output)
	require.NotNil(r.t, remedy, output)
	r.run(0, "sh", "-c", strings.ReplaceAll(remedy[1], "sudo ", ""))
}

func TestInterfaceChecksPrintRemediesThatWork(t *testing.T) {
	on(t, inKernel, func(t *testing.T, r *rig) {
		name := r.bus(0)
		master := func(status int) string {
			return r.run(status, "mserver", "run", r.network, "--bus", name, "--duration", "1ms")
		}
		if r.medium == vcan {
			r.ip("link delete " + name)
			r.mend(master(1), "there is no interface")
			app := r.newVCAN()
			r.ip("link set " + app + " down")
			r.mend(r.run(1, "nnode", "run", r.network, "--node", "left", "--bus", name, "--app", app), app+" is down")
			r.run(0, "nnode", "run", r.network, "--node", "left", "--bus", name, "--app", app, "--duration", "1ms")
		} else {
			t.Cleanup(r.awaitCarrier)
			r.ip("link set can0 down", "link set can0 up type can bitrate 125000 restart-ms 0")
			r.run(0, "tc", "qdisc", "replace", "dev", name, "root", "fq_codel")
			output := master(1)
			for _, problem := range []string{"is set to 125000 bit/s, but the network runs at 500000", "restart-ms 0", "fq_codel"} {
				r.mend(output, problem)
			}
		}
		require.NotContains(t, master(0), "; run: ")
	})
}
