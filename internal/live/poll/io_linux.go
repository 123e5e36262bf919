package poll

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const peerClosed = unix.POLLRDHUP

// Receive reads from a socket without blocking. It spares the preparations of the Go runtime for a
// call that may block, and those of the kernel for a file, which are slow in a thread that has just woken.
func Receive(fd int, p []byte) (int, error) { return transfer(unix.SYS_RECVFROM, fd, p) }

// Send is the same for writing.
func Send(fd int, p []byte) (int, error) { return transfer(unix.SYS_SENDTO, fd, p) }

func transfer(call uintptr, fd int, p []byte) (int, error) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
