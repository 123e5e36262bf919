package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

const nobody = 65534

// unprivileged makes a command run as an ordinary user with no real-time allowance.
func (r *rig) unprivileged(cmd *exec.Cmd) *exec.Cmd {
	plain := r.command("bash", append([]string{"-c", `ulimit -r 0 -l 64 && exec "$@"`, "bash"}, cmd.Args...)...)
	if os.Getuid() == 0 {
		plain.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
		if err := os.Chown(r.dir, nobody, nobody); err != nil {
			r.t.Skipf("there is no other user to run as: %v", err)
		}
		if r.medium == virtual {
			require.NoError(r.t, os.Chown(r.path("can.sock"), nobody, nobody))
		}
	}
	return plain
}

// permitted reports whether this user may give a process a scheduling policy.
func (r *rig) permitted(attr unix.SchedAttr) bool {
	p := r.start("probe", r.command("cat"))
	defer p.kill()
	return unix.SchedSetAttr(p.cmd.Process.Pid, &attr, 0) == nil
}

// threads returns those of a process that is stopped, so that they stay the same.
func (p *process) threads() (ids []int) {
	p.freeze()
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", p.cmd.Process.Pid))
	require.NoError(p.t, err)
	for _, entry := range entries {
		id, err := strconv.Atoi(entry.Name())
		require.NoError(p.t, err)
		ids = append(ids, id)
	}
	require.Greater(p.t, len(ids), 1)
	return ids
}

// bothPrograms starts a master and a node with the same flags, and waits until they work.
func (r *rig) bothPrograms(flags ...string) []*process {
	master, left := r.master(flags...), r.node("left", append(flags, "--generate")...)
	left.until("traffic", func(s report) bool { return s.total().Delivered > 5 })
	return []*process{master, left}
}

func TestCPUIsGranted(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		var allowed, wanted, got unix.CPUSet
		require.NoError(t, unix.SchedGetaffinity(0, &allowed))
		cpu := 0
		for !allowed.IsSet(cpu) {
			cpu++
		}
		wanted.Set(cpu)
		for _, p := range r.bothPrograms("--cpu", strconv.Itoa(cpu)) {
			for _, id := range p.threads() {
				require.NoError(t, unix.SchedGetaffinity(id, &got))
				require.Equal(t, wanted, got)
			}
		}
	})
}

// The guest with the controllers permits what a host may not.
func TestPriorityIsGranted(t *testing.T) {
	on(t, []medium{virtual, controllers}, func(t *testing.T, r *rig) {
		if !r.permitted(unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 7}) {
			t.Skip("this user may not use SCHED_FIFO")
		}
		for _, p := range r.bothPrograms("--priority", "7") {
			for _, id := range p.threads() {
				attr, err := unix.SchedGetAttr(id, 0)
				require.NoError(t, err)
				require.Equal(t, []uint32{unix.SCHED_FIFO, 7}, []uint32{attr.Policy, attr.Priority})
			}
			p.thaw()
			p.stop(syscall.SIGTERM)
		}
	})
}

func TestMemoryIsLocked(t *testing.T) {
	on(t, []medium{virtual, controllers}, func(t *testing.T, r *rig) {
		var limit unix.Rlimit
		require.NoError(t, unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit))
		var capabilities [2]unix.CapUserData
		require.NoError(t, unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &capabilities[0]))
		if limit.Cur != unix.RLIM_INFINITY && capabilities[0].Effective&(1<<unix.CAP_IPC_LOCK) == 0 {
			t.Skip("this user may not lock memory")
		}
		for _, p := range r.bothPrograms("--lock-memory") {
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
			require.NoError(t, err)
			require.Regexp(t, `VmLck:\s+[1-9]`, string(status))
		}
	})
}

func TestRealTimeThatIsNotPermitted(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		flags := []string{"--priority", "7", "--lock-memory", "--cpu", "1023"}
		for _, cmd := range []*exec.Cmd{
			r.daemon("mserver", "master", 0, flags...),
			r.nodeCommand("left", flags...),
			r.command("mserver", append([]string{"bus", "unix:other.sock", "--bitrate", "500k"}, flags...)...),
		} {
			p := r.start("refused", r.unprivileged(cmd))
			p.awaitExit(1)
			require.Regexp(t, `--priority 7 is not permitted.*LimitRTPRIO=7`, p.log.String())
			require.Regexp(t, `--lock-memory is not permitted.*LimitMEMLOCK=infinity`, p.log.String())
			require.Regexp(t, `--cpu .*1023.* is not possible.*taskset`, p.log.String())
		}
		require.NoFileExists(t, r.path("master.sock"))

		// The control socket is private to its user.
		master := r.master()
		master.status()
		info, err := os.Stat(master.socket())
		require.NoError(t, err)
		require.EqualValues(t, 0o600, info.Mode().Perm())
		if os.Getuid() == 0 {
			p := r.start("stranger", r.unprivileged(r.command("mserver", "status", "--control", master.socket())))
			p.awaitExit(1)
			require.Contains(t, p.log.String(), "is private to the user")
		}
	})
}
