package job

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// processAttributes gives a job a process group, and ends it with its node.
func processAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// start keeps the node's ambient capabilities from a job, which could lift its own reservation
// with them. They belong to a thread, and the node needs them in no other child.
func start(cmd *exec.Cmd) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	_ = unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0) // A kernel that refuses has none.
	return cmd.Start()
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
