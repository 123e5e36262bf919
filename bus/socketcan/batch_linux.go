package socketcan

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

const batchSize = 16

// batch holds the buffers of recvmmsg. A short batch shows that the socket is empty, which
// saves the read that would fail. It points into itself, so it must not be copied.
type batch struct {
	headers [batchSize]struct {
		unix.Msghdr
		length uint32
	}
	vectors [batchSize]unix.Iovec
	control [batchSize][8]uint64 // aligned room for a timestamp and a drop count
	frames  [batchSize]rawFrame
	used    int // headers that the last call changed
}

type message struct {
	raw     *rawFrame // nil if it is neither a classic nor an FD frame
	fd      bool
	own     bool
	local   bool   // from any socket of this host
	stamp   int64  // Unix nanoseconds, or 0
	dropped uint32 // since the socket was made; 0 if not reported
}

func newBatch() *batch {
	b := &batch{used: batchSize}
	for i := range b.headers {
		b.vectors[i] = unix.Iovec{Base: &b.frames[i][0], Len: fdMTU}
		b.headers[i].Msghdr = unix.Msghdr{Iov: &b.vectors[i], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&b.control[i]))}
	}
	return b
}

func (b *batch) read(fd int) (int, error) {
	for i := range b.used {
		b.headers[i].SetControllen(int(unsafe.Sizeof(b.control[i])))
	}
	b.used = 0
	// The call never blocks, so the scheduler need not hear of it.
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(fd), uintptr(unsafe.Pointer(&b.headers)), batchSize, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 && errno != unix.EAGAIN {
		return 0, errno
	} else if errno == 0 {
		b.used = int(n)
	}
	return b.used, nil
}

func (b *batch) message(i int) (m message) {
	header := &b.headers[i]
	m.fd = header.length == fdMTU
	if (m.fd || header.length == unix.CAN_MTU) && header.Flags&unix.MSG_TRUNC == 0 {
		m.raw = &b.frames[i]
	}
	m.own, m.local = header.Flags&unix.MSG_CONFIRM != 0, header.Flags&unix.MSG_DONTROUTE != 0

	for rest := unsafe.Slice(header.Control, header.Controllen); len(rest) > unix.SizeofCmsghdr; {
		item, data, next, err := unix.ParseOneSocketControlMessage(rest)
		if err != nil {
			break
		}
		rest = next
		switch {
		case item.Level != unix.SOL_SOCKET:
		case item.Type == unix.SO_TIMESTAMPNS && len(data) == int(unsafe.Sizeof(unix.Timespec{})):
			m.stamp = (*unix.Timespec)(unsafe.Pointer(&data[0])).Nano()
		case item.Type == unix.SO_RXQ_OVFL && len(data) == 4:
			m.dropped = binary.NativeEndian.Uint32(data)
		}
	}
	return m
}
