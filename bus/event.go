package bus

import (
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Event is something that happened on the bus.
type Event struct {
	Kind Kind

	// Frame is set for [Received] and [Sent], unless the frame is an FD frame: see [Event.Wire].
	Frame can.Frame

	// Local is set on a [Received] or [Sent] frame that may never have been on the wire: it
	// was sent from this host, through an adapter that gives no echo, so the kernel made one.
	Local bool

	// SameController is set on a [Received] frame that another program has sent through this
	// attachment's controller. A virtual bus or interface has none, and never sets it.
	SameController bool

	// At is when the host got the event, on the clock of [Now]. It is earlier than the
	// return from Receive if the event had to wait for this process.
	At time.Duration

	// Overtaken is positive for a [Received] or [Sent] frame that the host got before one that was
	// returned already. It then came that long before At. A bus may instead let At run backwards.
	Overtaken time.Duration

	// Count is the number of frames concerned, for [SocketOverrun] and [Discarded].
	Count int

	// Reason says what is wrong, and how to mend it, for [Unfit].
	Reason string

	// FD is set in place of Frame for an FD frame. Only an attachment to an FD bus delivers one.
	FD wire.Frame
}

// Wire returns the frame of a [Received] or [Sent] event, classic or FD.
func (e *Event) Wire() wire.Frame {
	if e.FD.IsFD() {
		return e.FD
	}
	return wire.FromCAN(e.Frame)
}

// FrameEvent returns a [Received] or [Sent] event.
func FrameEvent(kind Kind, f *wire.Frame, at time.Duration) Event {
	e := Event{Kind: kind, At: at}
	if f == nil {
		return e
	} else if f.IsFD() {
		e.FD = *f
	}
	e.Frame, _ = f.CAN()
	return e
}

// Kind classifies an [Event].
type Kind uint8

// The kinds of event.
const (
	None              Kind = iota // the deadline passed, or Wake was called
	Received                      // a frame from another attachment, on this host or not
	Sent                          // the echo of a frame given to this attachment's Send
	Discarded                     // the oldest frames given to Send that lack an echo will never get one
	SocketOverrun                 // the host dropped received frames
	ControllerOverrun             // the controller dropped received frames
	LostArbitration               // normal, but some drivers report it as an error
	NoAck                         // nobody acknowledged: a lone node or a wrong bit rate
	BusError                      // a bit, stuff, form or CRC error
	ErrorPassive                  // the controller's error counters are high
	BusOff                        // the controller has left the bus
	Restarted                     // the controller is back after BusOff
	LinkDown                      // the interface is down or gone
	LinkUp                        // the interface is back after LinkDown
	ErrorActive                   // the controller's error counters are low again
	FDFrame                       // a CAN FD frame, which an attachment to a classic bus cannot deliver
	Unfit                         // the interface is back with wrong settings, so the link stays down
)

var kindNames = [...]string{
	"none", "received", "sent", "discarded", "socket_overrun", "controller_overrun",
	"lost_arbitration", "no_ack", "bus_error", "error_passive", "bus_off", "restarted",
	"link_down", "link_up", "error_active", "fd_frame", "unfit",
}

// String returns the kind's name in logs and metrics.
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return "unknown"
	}
	return kindNames[k]
}
