package virtual

import (
	"errors"
	"io"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/internal/live/poll"
)

func wouldBlock(err error) bool {
	return err != nil && (errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR))
}

// inbox cuts a stream into records.
type inbox struct {
	buffer     [64 * recordSize]byte
	start, end int
}

// fill reads once, and reports whether that left nothing in the socket.
func (in *inbox) fill(fd int) (drained bool, err error) {
	in.start, in.end = 0, copy(in.buffer[:], in.buffer[in.start:in.end])
	n, err := poll.Receive(fd, in.buffer[in.end:])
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
	if in.end-in.start < recordSize || in.end-in.start < sizeOf(in.buffer[in.start:]) {
		return nil
	}
	start := in.start
	in.start += sizeOf(in.buffer[start:])
	return in.buffer[start:in.start]
}
