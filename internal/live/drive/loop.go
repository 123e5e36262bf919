// Package drive runs one of package ec's state machines from a real bus and the host's clock.
package drive

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

const (
	// DefaultMargin is what a general-purpose host adds to the protocol's timeouts.
	DefaultMargin = 50 * time.Millisecond

	// Heartbeat is the longest that a sound loop goes without a pass.
	Heartbeat = 500 * time.Millisecond

	// longestBatch keeps a flood of frames from holding off the machine's timers for ever.
	longestBatch = 4096

	// freshLook is how long a look at the bus that left nothing spares the next. No frame is that short.
	freshLook = 20 * time.Microsecond

	// longestRetry is the longest wait for a transmit queue that stays full.
	longestRetry = 10 * time.Millisecond
)

// Machine is a state machine as the loop sees it. All calls are made with the loop locked.
// A frame that it is given holds only during the call. Its time runs backwards if it was read out of order.
type Machine interface {
	ReceivedWire(at time.Duration, f *wire.Frame)
	SentWire(at time.Duration, f *wire.Frame)

	// Discarded says that the oldest frames that were popped will have no echo.
	Discarded(count int)

	Missed()
	Reset(now time.Duration)
	Step(now time.Duration) time.Duration
	PeekWire() *wire.Frame
	Pop()

	// Rest is called once the frames are out, for work that must not delay them.
	Rest(now time.Duration)
}

type errorCounter interface{ BusError(at time.Duration) }

// sharer is a machine that minds another program on its controller.
type sharer interface {
	SharedController(at time.Duration, id wire.ID)
}

// drainer is a bus that can tell without a system call that it has returned all that came before t.
type drainer interface{ DrainedSince(t time.Duration) bool }

// Loop drives a machine in a goroutine of its own. Lock it to touch the machine from another.
type Loop struct {
	sync.Mutex
	passed sync.Cond

	// AnyEcho is set before Start for a machine that needs echoes to keep time. Otherwise an
	// echo that is no evidence of a delivery reaches the machine as a discarded frame.
	AnyEcho bool

	bus     bus.Bus
	drainer drainer // the bus, if it is one
	machine Machine
	link    link
	frame   wire.Frame // the one that the machine is given
	proven  bool       // whether that is evidence of a delivery, if it is an echo

	frameTime, retry time.Duration

	done chan struct{}
	err  error // why the loop ended
}

// New returns a loop that owns b. It does nothing until Start.
func New(b bus.Bus, bitrate wire.Bitrate, log *zap.Logger) *Loop {
	l := &Loop{bus: b, link: link{log: log, heardAt: bus.Now()}, frameTime: bitrate.Time(wire.MaxLength), done: make(chan struct{})}
	l.drainer, _ = b.(drainer)
	l.passed.L, l.link.status.Beat = l, bus.Now()
	return l
}

// Start begins to drive m.
func (l *Loop) Start(m Machine) {
	l.machine = m
	go func() {
		defer close(l.done)
		err := l.run()
		l.Lock()
		defer l.Unlock()
		l.err = err
		l.passed.Broadcast()
	}()
}

// Wake makes the loop take a pass soon.
func (l *Loop) Wake() { l.bus.Wake() }

// Done is closed when the loop has ended.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Err returns why the loop has ended, or nil while it runs. The loop must be locked.
func (l *Loop) Err() error { return l.err }

// Link returns the state of the attachment. The loop must be locked.
func (l *Loop) Link() LinkStatus { return l.link.snapshot() }

// Await waits until ready, which it asks after each pass. The loop must be locked.
func (l *Loop) Await(ctx context.Context, ready func() bool) error {
	if ready() {
		return nil
	}
	defer context.AfterFunc(ctx, func() {
		l.Lock()
		defer l.Unlock()
		l.passed.Broadcast()
	})()
	for !ready() {
		if err := errors.Join(l.err, ctx.Err()); err != nil {
			return err
		}
		l.passed.Wait()
	}
	return nil
}

// Close ends the loop and detaches from the bus. It returns the failure that had already
// ended the loop, if any.
func (l *Loop) Close() error {
	err := l.bus.Close()
	<-l.done
	if errors.Is(l.err, bus.ErrClosed) {
		return err
	}
	return l.err
}

func (l *Loop) run() error {
	for due := bus.Now(); ; {
		e, err := l.bus.Receive(due)
		if err != nil {
			return err
		}
		due, err = l.pass(e, min(e.At, due))
		if err != nil {
			return err
		}
	}
}

// pass hands over all that is waiting, steps the machine and sends its frames. cause is the
// instant at which a perfect host would have done so.
func (l *Loop) pass(e bus.Event, cause time.Duration) (due time.Duration, err error) {
	l.Lock()
	defer l.Unlock()
	// The clock is read before the last look at the bus, or just after. If the process is held up after
	// that, the machine does not take the frames that came meanwhile for a silence.
	now := bus.Now()
	for count := 1; ; count++ {
		l.hear(&e)
		now = max(now, e.At)
		if count == longestBatch || l.drainer != nil && l.drainer.DrainedSince(now-freshLook) {
			break
		}
		e, err = l.bus.Receive(0)
		if err != nil {
			l.machine.Rest(now)
			return 0, err
		} else if e.Kind == bus.None {
			break
		}
	}
	due = min(l.machine.Step(now), now+Heartbeat)
	sent, blocked, err := l.flush()
	now = bus.Now()
	if sent {
		l.link.status.Reaction.Add(now - cause)
	}
	if blocked {
		l.link.fail(now)
		l.retry = min(max(2*l.retry, l.frameTime), longestRetry)
		due = min(due, now+l.retry)
	}
	l.link.status.Beat = now
	l.machine.Rest(now)
	l.passed.Broadcast()
	return due, err
}

func (l *Loop) hear(e *bus.Event) {
	l.link.note(e)
	switch e.Kind {
	case bus.Received:
		l.frame = e.Wire()
		l.machine.ReceivedWire(e.At-e.Overtaken, &l.frame)
		if e.SameController {
			l.share(e.At)
		}
	case bus.Sent:
		l.proven = l.link.proves(e)
		if l.AnyEcho || l.proven {
			l.frame = e.Wire()
			l.frame.Flags &^= wire.ESI // The controller's doing, so it would keep the echo from matching.
			l.machine.SentWire(e.At-e.Overtaken, &l.frame)
		} else {
			l.machine.Discarded(1)
		}
	case bus.Discarded:
		l.machine.Discarded(e.Count)
	case bus.BusError:
		if m, ok := l.machine.(errorCounter); ok {
			m.BusError(e.At)
		}
	case bus.SocketOverrun, bus.ControllerOverrun:
		l.machine.Missed()
	case bus.LinkDown, bus.LinkUp, bus.BusOff, bus.Restarted:
		l.machine.Reset(bus.Now())
	}
}

func (l *Loop) share(at time.Duration) {
	if m, ok := l.machine.(sharer); ok {
		m.SharedController(at, l.frame.ID)
	}
}

// flush sends until the machine has no more or the controller takes no more.
func (l *Loop) flush() (sent, blocked bool, err error) {
	for f := l.machine.PeekWire(); f != nil; f = l.machine.PeekWire() {
		switch err := bus.Send(l.bus, f); {
		case errors.Is(err, bus.ErrBusy):
			l.link.status.Busy++
			return sent, true, nil
		case errors.Is(err, bus.ErrDown):
			return sent, false, nil
		case err != nil:
			return sent, false, err
		}
		l.machine.Pop()
		sent, l.retry = true, 0
	}
	return sent, false, nil
}
