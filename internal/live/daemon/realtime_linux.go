package daemon

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// Apply puts the options in force. What was asked for and not granted is an error, since the
// user's guard may count on it.
func (o *Realtime) Apply() (err error) {
	if len(o.cpus) > 0 {
		var set unix.CPUSet
		for _, cpu := range o.cpus {
			set.Set(cpu)
		}
		if e := eachThread(func(tid int) error { return unix.SchedSetaffinity(tid, &set) }); e != nil {
			err = fmt.Errorf("--cpu %v is not possible (%w); 'taskset -cp $$' lists the CPUs that you may use", o.cpus, e)
		}
	}
	if o.priority > 0 {
		// All threads get the same priority: the Go runtime's spin locks need that.
		attr := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(o.priority)}
		if e := eachThread(func(tid int) error { return unix.SchedSetAttr(tid, &attr, 0) }); e != nil {
			err = errors.Join(err, fmt.Errorf("--priority %d is not permitted (%w); raise the limit with LimitRTPRIO=%[1]d in the "+
				"systemd unit or rtprio in /etc/security/limits.conf, or give the program CAP_SYS_NICE", o.priority, e))
		}
	}
	if o.lockMemory {
		if e := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT); e != nil {
			err = errors.Join(err, fmt.Errorf("--lock-memory is not permitted (%w); raise the limit with LimitMEMLOCK=infinity in the "+
				"systemd unit or memlock unlimited in /etc/security/limits.conf, or give the program CAP_IPC_LOCK", e))
		}
	}
	return err
}

// eachThread repeats until it finds no new thread. Those that start later inherit the setting.
func eachThread(set func(tid int) error) error {
	done := map[int]bool{}
	for known := -1; known < len(done); {
		known = len(done)
		entries, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if tid, _ := strconv.Atoi(entry.Name()); !done[tid] {
				done[tid] = true
				if err := set(tid); err != nil && !errors.Is(err, unix.ESRCH) {
					return err
				}
			}
		}
	}
	return nil
}
