// Package unixsock makes private Unix stream sockets, whose descriptors do not block.
package unixsock

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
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

// CheckPath says why a path cannot name a private socket.
func CheckPath(path string) error {
	switch longest := len(unix.RawSockaddrUnix{}.Path) - 1; {
	case path == "":
		return errors.New("the socket's path is empty")
	case strings.Contains(path, "\x00"):
		return fmt.Errorf("the socket's path %q has a NUL byte", path)
	case path[0] == '@':
		return fmt.Errorf("%s would be an abstract socket, open to every user: write ./%[1]s", path)
	case len(path) > longest:
		return fmt.Errorf("%s is too long for a socket: use a path of at most %d bytes", path, longest)
	}
	return nil
}

// Connect returns a descriptor connected to the socket at path.
func Connect(path string) (int, error) {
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

// Pair returns two descriptors connected to each other.
func Pair() ([2]int, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return pair, err
	}
	for i, fd := range pair {
		if err := prepare(fd); err != nil {
			unix.Close(pair[1-i])
			return pair, err
		}
	}
	return pair, nil
}

// Listener is a listening socket that only this user can open.
type Listener struct {
	FD   int
	path string
	file fs.FileInfo
}

// Listen makes a socket at path. A stale one is replaced; a live one, or any other file, is an error.
func Listen(path string) (*Listener, error) {
	if err := CheckPath(path); err != nil {
		return nil, err
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	fd, err := newSocket(streamSocket)
	if err != nil {
		return nil, fmt.Errorf("create socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("create socket %s: %w", path, err)
	}
	// Nobody can connect before Listen, so the mode is in force from the first client on.
	file, err := os.Lstat(path)
	if err == nil {
		err = os.Chmod(path, 0o600)
	}
	if err == nil {
		err = unix.Listen(fd, unix.SOMAXCONN)
	}
	if err != nil {
		unix.Close(fd)
		os.Remove(path)
		return nil, fmt.Errorf("listen on %s: %w", path, err)
	}
	return &Listener{fd, path, file}, nil
}

// Accept returns the descriptor of a waiting client.
func (l *Listener) Accept() (int, error) {
	return newSocket(func() (int, error) {
		fd, _, err := unix.Accept(l.FD)
		return fd, err
	})
}

// Net returns the socket for package net. Both it and l must be closed.
func (l *Listener) Net() (net.Listener, error) {
	fd, err := newSocket(func() (int, error) { return unix.Dup(l.FD) })
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), l.path)
	defer file.Close()
	return net.FileListener(file)
}

// Close removes the socket's file, unless another has taken its place.
func (l *Listener) Close() {
	if file, err := os.Lstat(l.path); err == nil && os.SameFile(file, l.file) {
		os.Remove(l.path)
	}
	unix.Close(l.FD)
}

func removeStale(path string) error {
	file, err := os.Lstat(path)
	if err != nil {
		return nil // Bind tells a free path from a wrong one
	}
	if file.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists and is not a socket: choose another path", path)
	}
	fd, err := Connect(path)
	if errors.Is(err, unix.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		unix.Close(fd)
	}
	return fmt.Errorf("%s is in use by a running program: stop that, or choose another path", path)
}
