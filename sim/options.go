package sim

import (
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Options configures a run. The callbacks may be nil.
type Options struct {
	Duration time.Duration
	Seed     uint64

	// Native runs the same traffic as plain frames with no master, each identifier from a
	// mailbox of its own. Applications are left out.
	Native bool

	// Policed runs native CAN on the file's hosts and controllers, with each server held to its
	// [admission.Plan.RateLimit] by its own node. A background server has no limit. It implies Native.
	Policed bool

	// VaryHosts draws each latency, gap and stall at random, up to the file's figure.
	VaryHosts bool

	// Monitor makes the masters and nodes measure their hosts as the live programs do, which adds
	// the nodes' reports to the bus. The findings are in [Result.Master] and [Result.Nodes].
	Monitor bool

	// Replay replaces the file's traffic. It returns messages in time order until ok is false.
	Replay func() (at time.Duration, message can.Frame, ok bool)

	// ReplayWire is Replay for messages that may be FD. It goes first if both are set.
	ReplayWire func() (at time.Duration, message wire.Frame, ok bool)

	// Reloads change the network file during the run, in time order. The streams of servers that
	// they add follow those of the first file. A native run leaves them out.
	Reloads []Reload

	// Margin is that of the masters and nodes: see [ec.MasterOptions.Margin].
	Margin time.Duration

	// OnFrame is called at the end of everything that took bus time.
	OnFrame func(Frame)

	// OnCycle is called when a cycle's end is known.
	OnCycle func(Cycle)

	// OnOffer and OnDelivery follow the messages of the file's servers and legacy devices.
	OnOffer    func(Delivery)
	OnDelivery func(Delivery)

	// OnReceiveWire is called for each message that a node passes to its applications, and
	// OnReceive for the classic ones.
	OnReceiveWire func(node int, at time.Duration, message wire.Frame)
	OnReceive     func(node int, at time.Duration, message can.Frame)

	// OnInstant is called when the receivers get a message of a sync server, with how much later
	// that is than a strict period from its first message would have it.
	OnInstant func(server int, offset time.Duration)

	// OnMasterCall is called for all that a master is told of the bus and the time.
	OnMasterCall func(MasterCall)

	// OnEvent is called for the events of every master and node, which it names as faults do.
	OnEvent func(name string, at time.Duration, e ec.Event)

	// OnProgress is called now and then with the simulated time.
	OnProgress func(time.Duration)
}

// Class says what a frame is for.
type Class uint8

// The classes of frame.
const (
	Data Class = iota
	Trigger
	Stop
	Control // requests, the master's answers and its claims
	Legacy
	Noise

	classes
)

func (c Class) String() string {
	return [classes]string{"data", "trigger", "stop", "control", "legacy", "noise"}[c]
}

func (c Class) matches(t network.Target) bool {
	switch t {
	case network.TriggerFrame:
		return c == Trigger
	case network.StopFrame:
		return c == Stop
	case network.DataFrame:
		return c == Data || c == Legacy
	case network.ControlFrame:
		return c == Control
	}
	return true
}

// Frame is one use of the bus.
type Frame struct {
	// Frame is Wire as a can.Frame. Of an FD frame it has only the identifier.
	can.Frame
	Class Class

	// End is after the intermission.
	Start, End time.Duration

	// Fault is what struck the frame, or "". With [network.Corrupt] and [network.Double], the
	// time up to End includes an error frame, which begins at ErrorAt.
	Fault   network.FaultKind
	ErrorAt time.Duration

	// Wire is the frame, classic or FD.
	Wire wire.Frame

	// Node is the index of the node that sent a [Data] frame.
	Node int

	// Collided is set if two masters offered different data under one identifier when it began.
	Collided bool
}

// Received reports whether a listener would have logged the frame.
func (f Frame) Received() bool { return f.received() }

func (f *Frame) received() bool { return f.Fault != network.Corrupt && f.Fault != network.Lose }

// Cycle is one elementary cycle.
type Cycle struct {
	// Start is that of its trigger, and End that of the next trigger.
	Start, End time.Duration

	// Messages counts those that ended in it.
	Messages int
}

// Delivery is one message's way from its queue to the end of its last frame.
type Delivery struct {
	// Stream indexes [Result.Servers], followed by [Result.Legacy].
	Stream  int
	Message can.Frame

	// End is not set for OnOffer.
	Arrival, End time.Duration

	// Covered is set if the stream had kept to its reservation, so that the bound applies.
	Covered bool

	// Wire is the message, classic or FD. Of an FD message, Message has only the identifier.
	Wire wire.Frame
}

// classic returns f as a can.Frame, or its identifier alone if it is an FD frame.
func classic(f *wire.Frame) can.Frame {
	if c, ok := f.CAN(); ok {
		return c
	}
	return f.ID.Frame()
}

// widen makes the callbacks for either sort of frame serve those for classic frames too.
func (w *world) widen() {
	o := &w.Options
	if replay := o.Replay; replay != nil && o.ReplayWire == nil {
		o.ReplayWire = func() (time.Duration, wire.Frame, bool) {
			at, message, ok := replay()
			return at, wire.FromCAN(message), ok
		}
	}
	o.ReplayWire = w.conform(o.ReplayWire)
	if receive, receiveWire := o.OnReceive, o.OnReceiveWire; receive != nil {
		o.OnReceiveWire = func(node int, at time.Duration, message wire.Frame) {
			if receiveWire != nil {
				receiveWire(node, at, message)
			}
			if c, ok := message.CAN(); ok {
				receive(node, at, c)
			}
		}
	}
}
