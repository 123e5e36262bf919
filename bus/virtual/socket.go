package virtual

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// newSocket prepares the descriptor that create returns. macOS has no SOCK_CLOEXEC.
func newSocket(create func() (int, error)) (int, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	fd, err := create()
	if err != nil {
		return -1, err
	}
	return fd, prepare(fd)
}

// prepare closes fd if it fails.
func prepare(fd int) error {
	unix.CloseOnExec(fd)
	err := unix.SetNonblock(fd, true)
	if err != nil {
		unix.Close(fd)
	}
	return err
}

func streamSocket() (int, error) { return unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0) }

func checkPath(path string) error {
	switch longest := len(unix.RawSockaddrUnix{}.Path) - 1; {
	case path == "":
		return errors.New("the socket's path is empty")
	case path[0] == '@':
		return fmt.Errorf("%s would be an abstract socket, open to every user: write ./%[1]s", path)
	case len(path) > longest:
		return fmt.Errorf("%s is too long for a socket: use a path of at most %d bytes", path, longest)
	}
	return nil
}

func connect(path string) (int, error) {
	fd, err := newSocket(streamSocket)
	if err != nil {
		return -1, err
	}
	if err := unix.Connect(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

// listen returns a listening socket and the identity of its file.
func listen(path string) (int, fs.FileInfo, error) {
	if err := checkPath(path); err != nil {
		return -1, nil, err
	}
	if err := removeStale(path); err != nil {
		return -1, nil, err
	}
	fd, err := newSocket(streamSocket)
	if err != nil {
		return -1, nil, fmt.Errorf("create socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		unix.Close(fd)
		return -1, nil, fmt.Errorf("create socket %s: %w", path, err)
	}
	// Nobody can connect before Listen, so the mode is in force from the first client on.
	file, err := os.Lstat(path)
	if err == nil {
		err = os.Chmod(path, 0o600)
	}
	if err == nil {
		err = unix.Listen(fd, maxAttachments)
	}
	if err != nil {
		unix.Close(fd)
		os.Remove(path)
		return -1, nil, fmt.Errorf("listen on %s: %w", path, err)
	}
	return fd, file, nil
}

func removeStale(path string) error {
	file, err := os.Lstat(path)
	if err != nil {
		return nil // Bind tells a free path from a wrong one
	}
	if file.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists and is not a socket: choose another path", path)
	}
	fd, err := connect(path)
	if errors.Is(err, unix.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		unix.Close(fd)
	}
	return fmt.Errorf("%s is in use by a running program: stop that, or choose another path", path)
}

func wouldBlock(err error) bool { return errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) }

// inbox cuts a stream into records.
type inbox struct {
	buffer     [64 * recordSize]byte
	start, end int
}

// fill reads once, and reports whether that left nothing in the socket.
func (in *inbox) fill(fd int) (drained bool, err error) {
	in.start, in.end = 0, copy(in.buffer[:], in.buffer[in.start:in.end])
	n, err := unix.Read(fd, in.buffer[in.end:])
	switch {
	case wouldBlock(err):
		return true, nil
	case err != nil:
		return true, err
	case n == 0:
		return true, io.EOF
	}
	in.end += n
	return in.end < len(in.buffer), nil
}

// next returns the bytes of the next whole record, or nil.
func (in *inbox) next() []byte {
	if in.end-in.start < recordSize {
		return nil
	}
	in.start += recordSize
	return in.buffer[in.start-recordSize : in.start]
}
