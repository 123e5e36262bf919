package e2e

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/internal/live/job"
	"github.com/servercan/servercan/network"
)

const (
	notPermitted = "SCHED_DEADLINE is not permitted"
	refused      = "SCHED_DEADLINE (is not permitted|has no CPU time left)"
)

func (r *rig) permitsDeadline() bool {
	return r.permitted(unix.SchedAttr{Policy: unix.SCHED_DEADLINE, Runtime: 1e7, Deadline: 1e8, Period: 1e8})
}

// pipeline starts the master of the shipped example, with a cycle that leaves the CPU to other tests.
func (r *rig) pipeline() *process {
	text, err := os.ReadFile(r.shipped("examples/pipeline/network.yaml"))
	require.NoError(r.t, err)
	r.use(string(text)+"cycle: {length: 20ms, mode: fixed, guard: 4ms}\n", "period: 10ms", "period: 100ms", "deadline: 200ms", "deadline: 1s")
	return r.master()
}

// endlessJobs returns a job file with the example's programs, whose producer does not finish.
func (r *rig) endlessJobs() string {
	return r.write("*.yaml", fmt.Sprintf("jobs: [{name: produce, command: [%q, 60000]}, {name: consume, command: [%q]}]",
		r.shipped("examples/pipeline/produce.sh"), r.shipped("examples/pipeline/consume.sh")))
}

// children returns the numbers of a process's children.
func (p *process) children() (ids []int) {
	entries, err := os.ReadDir("/proc")
	require.NoError(p.t, err)
	parent := regexp.MustCompile(fmt.Sprintf(`\) \S %d `, p.cmd.Process.Pid))
	for _, entry := range entries {
		if id, err := strconv.Atoi(entry.Name()); err == nil && parent.MatchString(procStat(id)) {
			ids = append(ids, id)
		}
	}
	return ids
}

func procStat(id int) string {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", id)) // empty once it has gone
	return string(stat)
}

func (r *rig) awaitEnd(id int) {
	r.await("the end of a job", func() bool {
		stat := procStat(id)
		return stat == "" || strings.Contains(stat, ") Z ")
	})
}

func TestPipelineScript(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		script := r.shipped("examples/pipeline/run.sh")
		if !r.permitsDeadline() {
			require.Regexp(t, refused, r.run(1, script))
			return
		}
		require.Regexp(t, `too large\ndenied: .*\n.*\nadmitted: .*\nended: job produce has finished\n20 numbers, sum 210\n$`, r.run(0, script))
	})
}

func TestPipelineJoinsAndLeaves(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		master, jobs := r.pipeline(), r.endlessJobs()
		sensor := r.node("sensor", "--generate", "--jobs", jobs)
		display := r.node("display", "--jobs", jobs)
		sensor.awaitState("scheduled")
		display.awaitState("scheduled")
		if !r.permitsDeadline() {
			require.Regexp(t, refused, sensor.ask(1, "launch", "counter"))
			master.awaitLeases(0)
			return
		}
		launch := func() (ids []int) {
			require.Regexp(t, `^admitted: .*produce.*sensor.*consume.*display`, sensor.ask(0, "launch", "counter"))
			ids = append(sensor.children(), display.children()...)
			require.Len(t, ids, 2)
			for _, id := range ids {
				attr, err := unix.SchedGetAttr(id, 0)
				require.NoError(t, err)
				require.EqualValues(t, unix.SCHED_DEADLINE, attr.Policy)
				require.EqualValues(t, 5*time.Millisecond, attr.Runtime)
				require.EqualValues(t, 50*time.Millisecond, attr.Period)
			}
			sensor.until("the producer's messages", func(s report) bool { return len(s.Servers) == 2 && s.Servers[1].Delivered >= 5 })
			return ids
		}
		ids := launch()
		require.Contains(t, display.ask(1, "launch", "counter"), "denied")
		display.ask(0, "stop", "counter")
		r.awaitEnd(ids[0])
		r.awaitEnd(ids[1])
		sensor.awaitLeases(0)
		master.awaitLeases(0)

		// Its CPU time and its identifier are free again. This time a job fails.
		ids = launch()
		require.NoError(t, syscall.Kill(ids[1], syscall.SIGKILL))
		master.awaitLog("job consume has failed: signal: killed")
		r.awaitEnd(ids[0])
		sensor.awaitLeases(0)
		display.awaitLeases(0)

		// A job does not outlive its node.
		ids = launch()
		sensor.kill()
		r.awaitEnd(ids[0])
		display.stop(syscall.SIGTERM)
		r.awaitEnd(ids[1])
	})
}

func TestPipelineIsDenied(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		master := r.pipeline()
		jobs := r.write("*.yaml", "jobs: [{name: consume, command: [cat]}, {name: produce, command: [cat]}]")
		sensor := r.node("sensor", "--jobs", jobs)
		sensor.awaitState("scheduled")
		permitted := r.permitsDeadline()
		for reason, list := range map[string]string{
			"it is not in that node's job file": "jobs: [{name: other, command: [cat]}]",
			"its program does not exist":        "jobs: [{name: consume, command: [./absent]}]",
			notPermitted:                        "jobs: [{name: consume, command: [cat]}]",
		} {
			display := r.start("display", r.unprivileged(r.nodeCommand("display", "--jobs", r.write("*.yaml", list))))
			display.awaitState("scheduled")
			want := "^denied: node display cannot run job consume: " + reason
			if !permitted { // then either node may be the first to say no
				want += "|^denied: node sensor cannot run job produce: " + refused
			}
			require.Regexp(t, want, sensor.ask(1, "launch", "counter"))
			master.awaitLeases(0)
			r.await("the producer to go", func() bool { return len(sensor.children()) == 0 })
			display.stop(syscall.SIGTERM)
		}
	})
}

// This is how the systemd unit runs a node that has jobs.
func TestJobGetsNoCapability(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		if os.Getuid() != 0 || !r.permitsDeadline() {
			t.Skip("this user cannot pass CAP_SYS_NICE on")
		}
		r.pipeline()
		jobs := r.write("*.yaml", "jobs: [{name: produce, command: [cat]}, {name: consume, command: [grep, --line-buffered, CapEff, /proc/self/status, '-']}]")
		cmd := r.unprivileged(r.nodeCommand("display", "--jobs", jobs))
		cmd.SysProcAttr.AmbientCaps = []uintptr{unix.CAP_SYS_NICE}
		display, sensor := r.start("display", cmd), r.node("sensor", "--jobs", jobs)
		display.awaitState("scheduled")
		sensor.awaitState("scheduled")
		sensor.ask(0, "launch", "counter")
		sensor.ask(0, "stop", "counter")
		display.awaitLog("CapEff")
		require.Regexp(t, `CapEff:\\t0{16}"`, display.log.String())
	})
}

// The jobs add up to more than the guest's two CPUs. The test runs only there, since CPU time
// that is not given back stays lost to every program on the machine.
func TestEndedJobGivesItsCPUTimeBack(t *testing.T) {
	on(t, []medium{controllers}, func(t *testing.T, _ *rig) {
		for range 8 {
			p, err := job.Start(job.Spec{Program: network.Program{Command: []string{"cat"}}, Budget: 3 * time.Millisecond, Period: 10 * time.Millisecond})
			require.NoError(t, err)
			p.Begin()
			require.NoError(t, p.Write([]byte("awake\n")))
			_ = p.Wait(func(string) { // A job that is held up may be killed.
				time.Sleep(100 * time.Millisecond) // It has to be asleep for longer than its period.
				p.Retire(false)
				p.CloseInput()
			}, func(string) {})
		}
	})
}

// The unit's LimitRTPRIO=99 is for the node alone.
func TestJobCannotLeaveItsReservation(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		r.pipeline()
		// Without -R, the kernel would refuse for another reason.
		jobs := r.write("*.yaml", `jobs: [{name: produce, command: [cat]}, {name: consume, command: [sh, -c, 'chrt -R -f -p 99 $$; echo chrt says $?; cat']}]`)
		cmd := r.command("prlimit", append([]string{
			"--rtprio=99", "setpriv", "--reuid=65534", "--inh-caps=+sys_nice", "--ambient-caps=+sys_nice",
		}, r.nodeCommand("display", "--jobs", jobs).Args...)...)
		require.NoError(t, os.Chown(r.dir, nobody, nobody))
		display, sensor := r.start("display", cmd), r.node("sensor", "--jobs", jobs)
		display.awaitState("scheduled")
		sensor.awaitState("scheduled")
		sensor.ask(0, "launch", "counter")
		display.awaitLog("chrt says")
		require.Regexp(t, `(?s)not permitted.*chrt says 1|chrt says 1.*not permitted`, display.log.String())
	})
}
