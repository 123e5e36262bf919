package drive

import (
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
)

// LinkStatus is what an attachment to the bus has seen.
type LinkStatus struct {
	// Problem says why frames cannot be sent now, or is empty.
	Problem string

	// Events counts each kind of event. For those that concern several frames, it counts frames.
	Events map[bus.Kind]uint64

	// Busy counts the times that the transmit queue was full.
	Busy uint64

	// Reaction is the time from a frame's arrival in the host, or a timer's instant, until the
	// frames that answer it were written. It is taken on the monotonic clock.
	Reaction ec.Latency

	// Beat is when the program last looked at the bus, on the clock of [bus.Now].
	Beat time.Duration
}

// Stuck reports whether the program has stopped looking at the bus.
func (s LinkStatus) Stuck() bool { return bus.Now()-s.Beat > 4*Heartbeat }

// NoAcknowledgement explains frames that do not get onto the bus.
const NoAcknowledgement = "no acknowledgement: either no other controller is on the bus, or the bit rates differ; " +
	"check the wiring, the termination and each interface's bit rate"

// troubles says what each event means to the user. Those that are not here are normal.
var troubles = map[bus.Kind]string{
	bus.Discarded:         "frames were not seen on the bus, so they may be lost",
	bus.SocketOverrun:     "the host dropped received frames because this program was too slow; try --priority",
	bus.ControllerOverrun: "the controller dropped received frames because the host was too slow to fetch them",
	bus.NoAck:             NoAcknowledgement,
	bus.BusError:          "bus error; if it recurs, check the wiring, the termination and the bit rates",
	bus.ErrorPassive:      "the controller has seen many errors and is error-passive",
	bus.BusOff:            "the controller is bus-off; it comes back only if the interface has restart-ms set",
	bus.LinkDown:          "the link is down; waiting for it to come back",
	bus.FDFrame:           "a CAN FD frame is on this classic bus: it is not delivered, and the bounds do not allow for it",
}

// Unheard explains echoes that prove nothing.
const Unheard = "nothing is heard from the bus, and this adapter gives no echo, so frames may be going nowhere; " +
	"check the adapter, the wiring and that another host is sending"

// blockage explains frames that do not leave.
const blockage = "this host's frames do not get onto the bus. Its transmit queue is blocked (see 'tc -s qdisc show'), or there is " + NoAcknowledgement

const (
	// The link is blocked once sending has failed for blockTime with no echo. It stays so until an
	// echo comes, or for forgetTime after the last failure, since a standby may never send again.
	blockTime, forgetTime = 2 * time.Second, time.Minute

	// An echo that the kernel has made counts as a delivery for proofTime after a frame from the
	// wire. After deafTime the link is taken for cut.
	proofTime, deafTime = 100 * time.Millisecond, 2 * time.Second

	kinds = bus.Unfit + 1
)

// link counts and logs the events of an attachment.
type link struct {
	log    *zap.Logger
	status LinkStatus
	counts [kinds]uint64
	gates  [kinds]Gate

	// heardAt is when the last frame came from the wire, or the loop began if heard is not set.
	heardAt time.Duration
	heard   bool

	// failing is set while frames have been refused or discarded since the last echo.
	failing                   bool
	firstFailure, lastFailure time.Duration
}

// fail notes that a frame did not leave.
func (l *link) fail(at time.Duration) {
	if !l.failing || at-l.lastFailure > forgetTime {
		l.failing, l.firstFailure = true, at
	}
	l.lastFailure = at
	if l.blocked(at) && l.status.Problem == "" && l.gates[bus.None].Open(at) {
		l.log.Warn(blockage)
	}
}

func (l *link) blocked(now time.Duration) bool {
	return l.failing && l.lastFailure-l.firstFailure >= blockTime && now-l.lastFailure <= forgetTime
}

// proves reports whether an echo is evidence that its frame has reached the bus.
func (l *link) proves(echo *bus.Event) bool {
	return !echo.Local || l.heard && echo.At-l.heardAt <= proofTime
}

func (l *link) note(e *bus.Event) {
	if e.Kind == bus.None || e.Kind >= kinds {
		return
	}
	l.counts[e.Kind] += uint64(max(e.Count, 1))
	switch e.Kind {
	case bus.Received, bus.Sent:
		l.failing = l.failing && e.Kind != bus.Sent
		l.noteFrame(e)
		return
	case bus.Discarded:
		l.fail(e.At)
	case bus.Unfit:
		l.status.Problem = e.Reason
		l.log.Error("the interface is back, but cannot be used: " + e.Reason)
	case bus.ErrorActive:
		if l.gates[e.Kind].Open(e.At) {
			l.log.Info("the controller has recovered and is error-active")
		}
	case bus.LinkUp, bus.Restarted:
		l.status.Problem, l.failing = "", false
		if l.gates[e.Kind].Open(e.At) {
			l.log.Info("the link is up")
		}
	case bus.LinkDown, bus.BusOff, bus.NoAck:
		l.status.Problem = troubles[e.Kind]
	}
	if trouble := troubles[e.Kind]; trouble != "" && l.gates[e.Kind].Open(e.At) {
		l.log.Warn(trouble, zap.Uint64("count", l.counts[e.Kind]))
	}
}

func (l *link) noteFrame(e *bus.Event) {
	switch {
	case !e.Local:
		l.status.Problem, l.heardAt, l.heard = "", e.At, true
	case e.At-l.heardAt > deafTime && l.status.Problem != Unheard:
		l.status.Problem = Unheard
		if l.gates[bus.Sent].Open(e.At) {
			l.log.Warn(Unheard)
		}
	}
}

func (l *link) snapshot() LinkStatus {
	s := l.status
	if s.Problem == "" && l.blocked(s.Beat) {
		s.Problem = blockage
	}
	s.Events = map[bus.Kind]uint64{}
	for kind := bus.Received; kind < kinds; kind++ {
		s.Events[kind] = l.counts[kind]
	}
	return s
}
