//go:build !linux

package job

import (
	"errors"
	"os/exec"
	"syscall"
	"time"
)

func processAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func start(cmd *exec.Cmd) error { return cmd.Start() }

func confine(int) error { return nil }

func reserve(int, time.Duration, time.Duration) error {
	return errors.New("SCHED_DEADLINE exists only on Linux")
}

// No job starts here, so this is never reached.
func awaitExit(int) {}
