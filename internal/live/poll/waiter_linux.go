package poll

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// lastStretch is how near a deadline must be to get a timer of its own. Setting one costs a
// system call, and most far deadlines are put off before they come.
const lastStretch = 20 * time.Millisecond

// timer is a timerfd. ppoll's own timeout would have 50 µs or more of slack, and cancelling it
// would delay the answer to every frame.
type timer struct {
	fd int
	at time.Duration // when it is set to go off
}

func (t *timer) open() (err error) {
	t.fd, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	return err
}

func (t *timer) set(now, at time.Duration) error {
	t.at = at
	return unix.TimerfdSettime(t.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(at - now))}, nil)
}

type system struct {
	event int
	set   []unix.PollFd

	// near goes off at the deadline, and far at some time before its last stretch is over.
	near, far timer

	// dedicated is set if the waiter has a processor of the Go runtime to itself.
	dedicated bool
}

func (s *system) open() (err error) {
	s.event, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err := errors.Join(err, s.near.open(), s.far.open()); err != nil {
		s.release() // What did not open is -1.
		return err
	}
	s.dedicated = takeProcessor()
	return nil
}

// timerFor returns a timer that ends a wait no later than its deadline.
func (s *system) timerFor(now, deadline time.Duration) (*timer, error) {
	switch early := min(deadline-lastStretch/2, now+time.Second); {
	case deadline-now > lastStretch && now < s.far.at && s.far.at <= early:
		return &s.far, nil
	case deadline-now > lastStretch:
		return &s.far, s.far.set(now, early)
	case deadline == s.near.at:
		return &s.near, nil
	}
	return &s.near, s.near.set(now, deadline)
}

func (s *system) wait(fds []unix.PollFd, now, deadline time.Duration) error {
	s.set = append(append(s.set[:0], fds...), unix.PollFd{Fd: int32(s.event), Events: unix.POLLIN})
	timeout := new(unix.Timespec)
	if deadline > now {
		t, err := s.timerFor(now, deadline)
		if err != nil {
			return err
		}
		s.set, timeout = append(s.set, unix.PollFd{Fd: int32(t.fd), Events: unix.POLLIN}), nil
	}
	if err := s.poll(timeout); err != nil {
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
	unix.Close(s.near.fd)
	unix.Close(s.far.fd)
}
