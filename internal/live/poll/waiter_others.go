//go:build !linux

package poll

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// system uses select, the one portable wait with a timeout finer than a millisecond.
type system struct{ pipe [2]int }

func (s *system) open() error {
	if err := unix.Pipe(s.pipe[:]); err != nil {
		return err
	}
	unix.CloseOnExec(s.pipe[0])
	unix.CloseOnExec(s.pipe[1])
	return errors.Join(unix.SetNonblock(s.pipe[0], true), unix.SetNonblock(s.pipe[1], true))
}

func (s *system) wait(fds []unix.PollFd, now, deadline time.Duration) error {
	highest := s.pipe[0]
	for _, p := range fds {
		highest = max(highest, int(p.Fd))
	}
	if highest >= unix.FD_SETSIZE {
		return unix.EMFILE
	}
	var read, write unix.FdSet
	read.Set(s.pipe[0])
	for _, p := range fds {
		if p.Fd >= 0 {
			read.Set(int(p.Fd))
			if p.Events&unix.POLLOUT != 0 {
				write.Set(int(p.Fd))
			}
		}
	}
	timeout := unix.NsecToTimeval(int64(min(deadline-now, time.Second)))
	if _, err := unix.Select(highest+1, &read, &write, nil, &timeout); err != nil {
		return err
	}
	for i, p := range fds {
		if p.Fd >= 0 && read.IsSet(int(p.Fd)) {
			fds[i].Revents |= unix.POLLIN
		}
		if p.Fd >= 0 && write.IsSet(int(p.Fd)) {
			fds[i].Revents |= unix.POLLOUT
		}
	}
	if read.IsSet(s.pipe[0]) {
		var signals [64]byte
		_, _ = unix.Read(s.pipe[0], signals[:]) // only empties it
	}
	return nil
}

func (s *system) signal() {
	_, _ = unix.Write(s.pipe[1], []byte{1}) // fails only if it is already signalled
}

func (s *system) release() {
	unix.Close(s.pipe[0])
	unix.Close(s.pipe[1])
}

// Dedicate has an effect only on Linux.
func Dedicate() {}
