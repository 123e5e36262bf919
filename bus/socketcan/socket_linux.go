package socketcan

import (
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Receive buffers in bytes. The kernel doubles them, and a frame takes most of a kilobyte.
const (
	busBuffer   = 1 << 20
	plainBuffer = 8 << 20
)

func rawSocket() (int, error) {
	fd, err := unix.Socket(unix.AF_CAN, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.CAN_RAW)
	if errors.Is(err, unix.EAFNOSUPPORT) || errors.Is(err, unix.EPROTONOSUPPORT) {
		return -1, ErrUnsupported
	}
	return fd, err
}

// dial returns a socket that is bound to an interface that is up.
func dial(name string, options Options) (int, error) {
	fd, err := rawSocket()
	if err != nil {
		return -1, err
	}
	if err := bind(fd, name, options); err != nil {
		unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

func bind(fd int, name string, options Options) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return unix.ENODEV // the name is too long for any interface
	}
	if err := unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, request); err != nil {
		return err
	}
	echo, buffer := 1, busBuffer
	if options.Plain {
		echo, buffer = 0, plainBuffer
	}
	for _, option := range [...]struct{ level, name, value int }{
		{unix.SOL_CAN_RAW, unix.CAN_RAW_RECV_OWN_MSGS, echo},
		{unix.SOL_CAN_RAW, unix.CAN_RAW_FD_FRAMES, 1}, // on a classic bus, to count them
		{unix.SOL_CAN_RAW, unix.CAN_RAW_ERR_FILTER, unix.CAN_ERR_MASK},
		{unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1},
		{unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1},
		{unix.SOL_SOCKET, unix.SO_RCVBUF, buffer}, // cut down to net.core.rmem_max
	} {
		if err := unix.SetsockoptInt(fd, option.level, option.name, option.value); err != nil {
			return fmt.Errorf("set socket option %d: %w", option.name, err)
		}
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer) // needs CAP_NET_ADMIN
	if err := unix.Bind(fd, &unix.SockaddrCAN{Ifindex: int(request.Uint32())}); err != nil {
		return err
	}
	// Binding to an interface that is down succeeds, and leaves ENETDOWN here.
	pending, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
	if pending != 0 {
		return unix.Errno(pending)
	}
	return err
}

// memoryInfo returns the socket's SK_MEMINFO counters, or false before Linux 4.12.
func memoryInfo(fd int) (info [unix.SK_MEMINFO_VARS]uint32, ok bool) {
	size := uint32(unsafe.Sizeof(info))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return info, errno == 0
}

func linkLost(err error) bool {
	return errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ENXIO)
}
