package socketcan

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

// retryInterval is how often a lost interface is looked for.
const retryInterval = 100 * time.Millisecond

// Open attaches to the named interface, which must be up. [InspectFor] explains most failures.
// The result is a [bus.FDBus].
func Open(name string, options Options) (bus.Bus, error) {
	fd, err := dial(name, options)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", name, err)
	}
	s := &socket{name: name, options: options, batch: newBatch(), fd: fd}
	s.driver = Inspect(name, 0).Driver
	b, err := poll.Attach(s)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", name, err)
	}
	return b, nil
}

// socket is replaced after every loss of the link, since an adapter that is plugged in
// again has a new interface index.
type socket struct {
	name    string
	options Options
	batch   *batch

	fd      int  // -1 while the link is down
	lost    bool // the link is down, but received frames may still be waiting
	behind  bool // a full batch was read since the socket was last empty
	retry   time.Duration
	window  window
	dropped uint32 // the kernel's count, as last reported

	driver Driver
	unfit  string // why the interface is not taken back, as last reported
}

func (s *socket) Send(f wire.Frame) error {
	if f.IsFD() && !s.options.FD {
		return bus.ErrClassic
	}
	if s.fd < 0 || s.lost {
		return bus.ErrDown
	}
	if s.window.full() || s.window.stalled && s.queuedInKernel() {
		return bus.ErrBusy
	}
	var raw rawFrame
	encoded := raw.encode(&f)
	if !s.options.Plain {
		raw[tagAt] = s.window.nextTag()
	}
	switch _, err := poll.Send(s.fd, encoded); {
	case err == nil:
		if !s.options.Plain {
			s.window.add(raw.frame(f.IsFD()), bus.Now())
		}
		return nil
	case errors.Is(err, unix.ENOBUFS), errors.Is(err, unix.EAGAIN), errors.Is(err, unix.EINTR):
		return bus.ErrBusy
	case linkLost(err):
		s.lost = true
		return bus.ErrDown
	default:
		return fmt.Errorf("send on %s: %w", s.name, err)
	}
}

// queuedInKernel reports whether frames of this socket wait in the interface's queue.
func (s *socket) queuedInKernel() bool {
	info, ok := memoryInfo(s.fd)
	return ok && info[unix.SK_MEMINFO_WMEM_ALLOC] > 0
}

func (s *socket) Next() (int, time.Duration) {
	if s.fd < 0 || s.lost {
		return -1, s.retry
	}
	return s.fd, s.window.nextDue()
}

func (s *socket) Read(events *poll.Events) (bool, error) {
	if s.fd < 0 {
		s.redial(events)
		return true, nil
	}
	// Taken first: if the process is stopped after the read, echoes may be waiting.
	before := bus.Now()
	n, err := s.batch.read(s.fd)
	if linkLost(err) {
		s.lost = true
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("receive on %s: %w", s.name, err)
	}
	if n > 0 {
		events.ReadClocks()
	}
	for i := range n {
		s.handle(s.batch.message(i), events)
	}
	if n == batchSize {
		s.behind = true
		return false, nil
	}
	if s.behind {
		// SO_RXQ_OVFL tells of drops only with the next frame, which may never come.
		if info, ok := memoryInfo(s.fd); ok {
			s.noteDrops(events, info[unix.SK_MEMINFO_DROPS], 0)
		}
		s.behind = false
	}
	if s.lost && n == 0 {
		s.disconnect(events)
	} else {
		s.giveUp(events, before)
	}
	return !s.lost, nil
}

func (s *socket) handle(m message, events *poll.Events) {
	at := events.Stamped(m.stamp)
	if m.dropped != 0 {
		s.noteDrops(events, m.dropped, at)
	}
	switch local := m.local && s.driver.NoEcho; {
	case m.raw == nil, m.fd && !s.options.FD:
		events.Push(bus.Event{Kind: bus.FDFrame, At: at})
	case m.raw.isError():
		m.raw.classify(events, at)
		if m.raw.id()&unix.CAN_ERR_BUSOFF != 0 {
			s.giveUp(events, poll.Forever) // the kernel empties its queue
		}
		if m.raw.id()&unix.CAN_ERR_RESTARTED != 0 {
			s.giveUp(events, poll.Forever)
			s.window.stalled = false
		}
	case !m.own:
		e := m.event(bus.Received, local)
		e.SameController = m.local && s.driver != Driver{}
		events.PushFrame(e, m.stamp)
	default:
		lost, ok := s.window.confirm(m.raw.frame(m.fd), m.raw[tagAt], at)
		if lost > 0 {
			events.Push(bus.Event{Kind: bus.Discarded, Count: lost, At: at})
		}
		if ok {
			events.PushFrame(m.event(bus.Sent, local), m.stamp)
		}
	}
}

func (m message) event(kind bus.Kind, local bool) bus.Event {
	f := m.raw.frame(m.fd)
	e := bus.FrameEvent(kind, &f, 0)
	e.Local = local
	return e
}

func (s *socket) noteDrops(events *poll.Events, total uint32, at time.Duration) {
	if count := int32(total - s.dropped); count > 0 {
		s.dropped = total
		s.window.hasten(bus.Now() + shortTimeout)
		events.Push(bus.Event{Kind: bus.SocketOverrun, Count: int(count), At: at})
	}
}

func (s *socket) giveUp(events *poll.Events, due time.Duration) {
	if count := s.window.expire(due); count > 0 {
		events.Push(bus.Event{Kind: bus.Discarded, Count: count, At: bus.Now()})
	}
}

func (s *socket) disconnect(events *poll.Events) {
	s.giveUp(events, poll.Forever)
	now := bus.Now()
	events.Push(bus.Event{Kind: bus.LinkDown, At: now})
	s.Release()
	*s = socket{name: s.name, options: s.options, batch: s.batch, fd: -1, retry: now + retryInterval}
}

func (s *socket) redial(events *poll.Events) {
	now := bus.Now()
	if now < s.retry {
		return
	}
	s.retry = now + retryInterval
	fd, err := dial(s.name, s.options)
	if err != nil {
		return
	}
	// A controller takes settings only while it is down, and from here on the socket would show that.
	report := InspectFor(s.name, s.options)
	if i := slices.IndexFunc(report.Findings, func(f Finding) bool { return f.Fatal }); i >= 0 {
		unix.Close(fd)
		if reason := report.Findings[i].String(); reason != s.unfit {
			s.unfit = reason
			events.Push(bus.Event{Kind: bus.Unfit, Reason: reason, At: now})
		}
		return
	}
	s.fd, s.driver = fd, report.Driver
	events.Push(bus.Event{Kind: bus.LinkUp, At: now})
}

func (s *socket) Release() {
	if s.fd >= 0 {
		unix.Close(s.fd)
	}
}
