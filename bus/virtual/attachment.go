package virtual

import (
	"errors"
	"fmt"
	"math"
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/base/units"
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
	return DialRates(path, wire.Rates{Nominal: bitrate})
}

// DialRates is [Dial] for a bus that must have a data bit rate too, unless that is 0. The attachment
// is a [bus.FDBus]. Without a data bit rate it reports each FD frame as [bus.FDFrame].
func DialRates(path string, rates wire.Rates) (bus.Bus, error) {
	if err := unixsock.CheckPath(path); err != nil {
		return nil, err
	}
	fd, err := unixsock.Connect(path)
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ECONNREFUSED) {
		return nil, fmt.Errorf("no virtual bus at %s (%w); start one: mserver bus unix:%[1]s %[3]s", path, err, units.RateFlags(rates))
	} else if err != nil {
		return nil, fmt.Errorf("connect to the virtual bus at %s: %w", path, err)
	}
	b, err := poll.Attach(&link{fd: fd, path: path, rates: rates})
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

// link is an attachment's connection to the hub.
type link struct {
	path    string // empty in the hub's process
	rates   wire.Rates
	fd      int  // -1 while not connected
	greeted bool // the hub's bit rates are right
	up      bool // and it sends all frames
	err     error
	retry   time.Duration
	unsent  int // frames without an echo
	in      inbox
	out     [fdRecordSize]byte
}

func (l *link) Send(f wire.Frame) error {
	if f.IsFD() && l.rates.Data == 0 {
		return bus.ErrClassic
	}
	if !l.up {
		return bus.ErrDown
	}
	if l.unsent == queueLength {
		return bus.ErrBusy
	}
	// The socket never holds more than the queue's few records, so writes are whole.
	_, err := poll.Send(l.fd, (&record{kind: kindFrame, frame: f}).append(l.out[:0]))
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
	var r record
	switch ok := r.parse(b); {
	case ok && r.kind == kindHello:
		return l.greet(helloRates(b), events)
	case ok && l.greeted && r.kind == kindFD:
		l.comeUp(events)
	case ok && l.greeted && !l.up && (r.kind == kindFrame || r.kind == kindOverrun): // from before the link is up
	case ok && l.up && r.kind == kindFrame && r.frame.IsFD() && l.rates.Data == 0:
		events.Push(bus.Event{Kind: bus.FDFrame, At: events.Stamped(r.value)})
	case ok && l.up && r.kind == kindFrame:
		events.Push(bus.FrameEvent(bus.Received, &r.frame, events.Stamped(r.value)))
	case ok && l.unsent > 0 && r.kind == kindEcho:
		l.unsent--
		events.Push(bus.FrameEvent(bus.Sent, &r.frame, events.Stamped(r.value)))
	case ok && l.up && r.kind == kindOverrun && r.value > 0:
		events.Push(bus.Event{Kind: bus.SocketOverrun, Count: int(min(r.value, math.MaxInt32))})
	default:
		return fmt.Errorf("%s is not a virtual bus of this version", l.path)
	}
	return nil
}

// greet takes the hub's first record. On an FD bus the link is up only once the hub has agreed to
// send FD frames, so that none is missed.
func (l *link) greet(hub wire.Rates, events *poll.Events) error {
	restart := fmt.Sprintf("restart it: mserver bus unix:%s %s", l.path, units.RateFlags(l.rates))
	switch {
	case hub.Nominal != l.rates.Nominal:
		return fmt.Errorf("the virtual bus at %s runs at %d bit/s, not %d; %s", l.path, hub.Nominal, l.rates.Nominal, restart)
	case hub.Data == 0 && l.rates.Data != 0:
		return fmt.Errorf("the virtual bus at %s is a classic one, and the network uses CAN FD; %s", l.path, restart)
	case hub.Data != l.rates.Data && l.rates.Data != 0:
		return fmt.Errorf("the virtual bus at %s has a data bit rate of %d bit/s, not %d; %s", l.path, hub.Data, l.rates.Data, restart)
	case hub.Data == 0 || l.up:
		l.comeUp(events)
	default:
		_, _ = unix.Write(l.fd, (&record{kind: kindFD}).append(l.out[:0])) // Read finds the end of the stream next.
	}
	l.greeted = true
	return nil
}

func (l *link) comeUp(events *poll.Events) {
	if !l.up {
		l.up = true
		events.Push(bus.Event{Kind: bus.LinkUp, At: bus.Now()})
	}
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
	*l = link{path: l.path, rates: l.rates, fd: -1, retry: now + retryInterval}
}

func (l *link) Release() {
	if l.fd >= 0 {
		unix.Close(l.fd)
	}
}
