package job

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// processAttributes gives a job a process group, and ends it with its node.
func processAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// launcher is the thread that starts every job. It gives up the capabilities that a job would
// inherit and could leave its reservation with: the node's ambient ones, and those that root gets
// at each exec. It never ends, since its end would kill the jobs.
var launcher = sync.OnceValue(func() chan<- func() {
	work := make(chan func())
	go func() {
		runtime.LockOSThread()
		_ = unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0) // A kernel that refuses has none.
		for _, capability := range []uintptr{unix.CAP_SYS_NICE, unix.CAP_SYS_RESOURCE} {
			_ = unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0) // Only root may, and only root needs to.
		}
		for launch := range work {
			launch()
		}
	}()
	return work
})

func start(cmd *exec.Cmd) error {
	started := make(chan error)
	launcher() <- func() { started <- cmd.Start() }
	return <-started
}

// confine takes from a job the node's allowance for raising its own priority.
func confine(pid int) error {
	for _, resource := range []int{unix.RLIMIT_RTPRIO, unix.RLIMIT_NICE} {
		if err := unix.Prlimit(pid, resource, new(unix.Rlimit), nil); err != nil {
			return fmt.Errorf("limit its priority: %w", err)
		}
	}
	return nil
}

func reserve(pid int, budget, period time.Duration) error {
	// The kernel admits only a task that may run on every CPU, and the node may be pinned.
	var all unix.CPUSet
	all.Fill()
	_ = unix.SchedSetaffinity(pid, &all) // If it matters, the next call fails.

	// Without the reset, the kernel would let the job start no thread or child.
	switch err := unix.SchedSetAttr(pid, &unix.SchedAttr{
		Policy: unix.SCHED_DEADLINE, Flags: unix.SCHED_FLAG_RESET_ON_FORK,
		Runtime: uint64(budget), Deadline: uint64(period), Period: uint64(period),
	}, 0); {
	case err == nil:
		return nil
	case errors.Is(err, unix.EPERM):
		return errors.New("SCHED_DEADLINE is not permitted; nnode needs CAP_SYS_NICE and all CPUs in its cpuset")
	case errors.Is(err, unix.EBUSY):
		return errors.New("SCHED_DEADLINE has no CPU time left on that host")
	case errors.Is(err, unix.EINVAL):
		return errors.New("SCHED_DEADLINE refuses its budget or period; the kernel takes periods of 100us to 4s")
	default:
		return fmt.Errorf("SCHED_DEADLINE: %w", err)
	}
}

// awaitExit returns once the process has exited, and leaves its number taken.
func awaitExit(pid int) {
	for errors.Is(unix.Waitid(unix.P_PID, pid, new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
		continue
	}
}
