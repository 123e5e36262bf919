package poll

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The kernel adds 50 µs or more of slack to ppoll's timeout, and none to a timerfd. Setting
// the timerfd costs a system call, so it is used only for the last stretch of a wait.
const lastStretch = 20 * time.Millisecond

type system struct {
	event, timer int
	armed        time.Duration // the deadline that the timer is set to
	set          []unix.PollFd

	// dedicated is set if the waiter has a processor of the Go runtime to itself.
	dedicated bool
}

func (s *system) open() (err error) {
	s.event, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return err
	}
	s.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	if err != nil {
		unix.Close(s.event)
		return err
	}
	s.dedicated = takeProcessor()
	return nil
}

func (s *system) wait(fds []unix.PollFd, now, deadline time.Duration) error {
	s.set = append(append(s.set[:0], fds...), unix.PollFd{Fd: int32(s.event), Events: unix.POLLIN})
	timeout := min(deadline-now, time.Second)
	if timeout > lastStretch {
		timeout -= lastStretch / 2
	} else if timeout > 0 {
		if deadline != s.armed {
			spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(timeout))}
			if err := unix.TimerfdSettime(s.timer, 0, &spec, nil); err != nil {
				return err
			}
			s.armed = deadline
		}
		s.set = append(s.set, unix.PollFd{Fd: int32(s.timer), Events: unix.POLLIN})
	}
	spec := unix.NsecToTimespec(int64(timeout))
	if err := s.poll(&spec); err != nil {
		return err
	}
	copy(fds, s.set)
	if s.set[len(fds)].Revents != 0 {
		var count [8]byte
		_, _ = unix.Read(s.event, count[:]) // only resets it
	}
	return nil
}

func (s *system) poll(timeout *unix.Timespec) error {
	if !s.dedicated {
		_, err := unix.Ppoll(s.set, timeout, nil)
		return err
	}
	// The runtime's signal for a preemption, as before a garbage collection, ends the wait.
	_, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&s.set[0])), uintptr(len(s.set)), uintptr(unsafe.Pointer(timeout)), 0, 0, 0)
	if errno != 0 {
		return errno
	}
	return nil
}

func (s *system) signal() {
	nonzero := [8]byte{3: 1}
	_, _ = unix.Write(s.event, nonzero[:]) // fails only if it is already signalled
}

func (s *system) release() {
	unix.Close(s.event)
	unix.Close(s.timer)
}
