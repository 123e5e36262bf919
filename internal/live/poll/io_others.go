//go:build !linux

package poll

import "golang.org/x/sys/unix"

const peerClosed = unix.POLLHUP

// Receive reads from a socket that does not block.
func Receive(fd int, p []byte) (int, error) { return unix.Read(fd, p) }

// Send writes to one.
func Send(fd int, p []byte) (int, error) { return unix.Write(fd, p) }
