package virtual

import (
	"errors"
	"fmt"
	"math"
	"time"

	"go.einride.tech/can"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/live/unixsock"
	"github.com/servercan/servercan/wire"
)

const (
	retryInterval = 50 * time.Millisecond
	helloTimeout  = 5 * time.Second
)

// Dial attaches to the hub that serves path, which must be running at the given bit rate.
// If the hub goes away, the attachment reports [bus.LinkDown] and keeps dialling from within
// Receive. A hub that comes back with another bit rate is a final error.
func Dial(path string, bitrate wire.Bitrate) (bus.Bus, error) {
	if err := unixsock.CheckPath(path); err != nil {
		return nil, err
	}
	fd, err := unixsock.Connect(path)
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ECONNREFUSED) {
		return nil, fmt.Errorf("no virtual bus at %s (%w); start one: mserver bus unix:%[1]s --bitrate %[3]d", path, err, bitrate)
	} else if err != nil {
		return nil, fmt.Errorf("connect to the virtual bus at %s: %w", path, err)
	}
	b, err := newAttachment(&link{fd: fd, path: path, bitrate: bitrate})
	if err != nil {
		return nil, err
	}
	e, err := b.Receive(bus.Now() + helloTimeout)
	if err == nil && e.Kind != bus.LinkUp {
		err = fmt.Errorf("no answer from %s: it is stopped, full, or not a virtual bus", path)
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

type attachment struct {
	*poll.Receiver
	link *link
}

func newAttachment(l *link) (bus.Bus, error) {
	receiver, err := poll.NewReceiver(l)
	if err != nil {
		return nil, err
	}
	return attachment{receiver, l}, nil
}

func (a attachment) Send(f can.Frame) error {
	if err := f.Validate(); err != nil {
		return fmt.Errorf("send frame: %w", err)
	}
	if !a.Enter() {
		return bus.ErrClosed
	}
	defer a.Leave()
	return a.link.send(f)
}

// link is an attachment's connection to the hub.
type link struct {
	path    string // empty in the hub's process
	bitrate wire.Bitrate
	fd      int  // -1 while not connected
	up      bool // the hub's greeting was right
	err     error
	retry   time.Duration
	unsent  int // frames without an echo
	in      inbox
	out     [recordSize]byte
}

func (l *link) send(f can.Frame) error {
	if !l.up {
		return bus.ErrDown
	}
	if l.unsent == queueLength {
		return bus.ErrBusy
	}
	// The socket never holds more than the queue's few records, so writes are whole.
	_, err := unix.Write(l.fd, record{kind: kindFrame, frame: f}.append(l.out[:0]))
	if wouldBlock(err) || errors.Is(err, unix.ENOBUFS) {
		return bus.ErrBusy
	} else if err != nil {
		return bus.ErrDown // Read finds the end of the stream next
	}
	l.unsent++
	return nil
}

func (l *link) Next() (int, time.Duration) {
	if l.fd < 0 && l.path != "" {
		return -1, l.retry
	}
	return l.fd, poll.Forever
}

func (l *link) Read(events *poll.Events) (bool, error) {
	if l.err != nil {
		return false, l.err
	}
	if l.fd < 0 {
		if now := bus.Now(); l.path != "" && now >= l.retry {
			l.fd, _ = unixsock.Connect(l.path) // a failure leaves the link down until the next try
			l.retry = now + retryInterval
		}
		return true, nil
	}
	drained, err := l.in.fill(l.fd)
	if err != nil {
		l.disconnect(events)
		return true, nil
	}
	events.ReadClocks()
	for b := l.in.next(); b != nil; b = l.in.next() {
		l.err = l.handle(b, events)
		if l.err != nil {
			return false, l.err
		}
	}
	return drained, nil
}

func (l *link) handle(b []byte, events *poll.Events) error {
	r, ok := parseRecord(b)
	switch {
	case ok && r.kind == kindHello:
		if r.value != int64(l.bitrate) {
			return fmt.Errorf("the virtual bus at %s runs at %d bit/s, not %d; restart it: mserver bus unix:%[1]s --bitrate %[3]d",
				l.path, r.value, l.bitrate)
		}
		if !l.up {
			l.up = true
			events.Push(bus.Event{Kind: bus.LinkUp, At: bus.Now()})
		}
	case ok && l.up && r.kind == kindFrame:
		events.Push(bus.Event{Kind: bus.Received, Frame: r.frame, At: events.Stamped(r.value)})
	case ok && l.unsent > 0 && r.kind == kindEcho:
		l.unsent--
		events.Push(bus.Event{Kind: bus.Sent, Frame: r.frame, At: events.Stamped(r.value)})
	case ok && l.up && r.kind == kindOverrun && r.value > 0:
		events.Push(bus.Event{Kind: bus.SocketOverrun, Count: int(min(r.value, math.MaxInt32))})
	default:
		return fmt.Errorf("%s is not a virtual bus of this version", l.path)
	}
	return nil
}

func (l *link) disconnect(events *poll.Events) {
	now := bus.Now()
	if l.unsent > 0 {
		events.Push(bus.Event{Kind: bus.Discarded, Count: l.unsent, At: now})
	}
	if l.up {
		events.Push(bus.Event{Kind: bus.LinkDown, At: now})
	}
	l.Release()
	*l = link{path: l.path, bitrate: l.bitrate, fd: -1, retry: now + retryInterval}
}

func (l *link) Release() {
	if l.fd >= 0 {
		unix.Close(l.fd)
	}
}
