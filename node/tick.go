package node

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// ErrLate is why [Node.Answer] refuses a message.
var ErrLate = ec.ErrLate

// Tick is the instant at which all nodes sample and act: the end of a trigger.
type Tick struct {
	// Count goes up by one in each cycle, also in those that were skipped. All nodes agree on its
	// last four bits, and on its steps; the rest depends on when a node started.
	Count uint64

	// At is when the trigger reached this host, on the clock of bus.Now.
	At time.Duration

	// Skipped counts the cycles since the tick that NextTick gave before: those that the master
	// skipped, that the node missed, or that the program was too slow to take.
	Skipped uint64

	// Messages are those of other nodes' sync servers, and the replies to all sync servers, from the cycle that this tick ends.
	// Missing lists those that were due in that cycle and did not come in it.
	Messages []Message
	Missing  []wire.ID

	// Due lists this node's sync messages that go in the cycle that this tick begins.
	Due []wire.ID
}

// IsDue reports whether this node's sync message with that identifier goes in this cycle.
func (t *Tick) IsDue(id wire.ID) bool { return t != nil && slices.Contains(t.Due, id) }

// Message returns the sync message with that identifier, if it came with this tick.
func (t *Tick) Message(id wire.ID) (Message, bool) {
	for i := 0; t != nil && i < len(t.Messages); i++ {
		if t.Messages[i].ID() == id {
			return t.Messages[i], true
		}
	}
	return Message{}, false
}

// ticks keeps the newest tick for the application.
type ticks struct {
	newest Tick

	// released collects the messages of the next tick.
	released []Message

	// untaken is set until NextTick has given the newest. ticked has a value if that may be so.
	untaken bool
	ticked  chan struct{}

	// taken is the count of the tick that NextTick gave last, if anyTaken.
	taken    uint64
	anyTaken bool
}

// NextTick waits for a tick that it has not given before, and writes the newest to t. It uses the
// slices of t again, so a loop that passes the same t does not allocate. One goroutine should call it.
//
// The tick's messages also wait for [Node.Receive]. A program that reads only ticks can turn that
// off with [Options.Inbox].
func (n *Node) NextTick(ctx context.Context, t *Tick) error {
	if t == nil {
		t = new(Tick)
	}
	for !n.takeTick(t) {
		select {
		case <-n.ticked:
		case <-ctx.Done():
			return ctx.Err()
		case <-n.Done():
			return ErrClosed
		}
	}
	return nil
}

func (n *Node) takeTick(t *Tick) bool {
	n.loop.Lock()
	defer n.loop.Unlock()
	if !n.untaken {
		return false
	}
	from := &n.newest
	*t = Tick{
		Count: from.Count, At: from.At,
		Messages: append(t.Messages[:0], from.Messages...), Missing: append(t.Missing[:0], from.Missing...), Due: append(t.Due[:0], from.Due...),
	}
	if n.anyTaken {
		t.Skipped = t.Count - n.taken - 1
	}
	n.untaken, n.anyTaken, n.taken = false, true, t.Count
	return true
}

// Answer sends a sync message in the cycle that t begins, or not at all: later than the node's
// latency after the tick, the error is [ErrLate]. [Node.Send] would keep it for the server's next
// turn, where receivers take it for a sample of that cycle.
func (n *Node) Answer(t *Tick, message wire.Frame) error {
	if err := message.Validate(); err != nil {
		return n.refuse(err)
	}
	if t == nil {
		return n.refuse(ErrLate)
	}
	n.loop.Lock()
	defer n.loop.Unlock()
	if n.stopped() {
		return ErrClosed
	}
	err := n.machine.Answer(t.Count, ec.WireMessage{Frame: message, At: bus.Now(), Tag: scheduledTag})
	if err == nil {
		n.loop.Wake()
	}
	return err
}

// CheckTickFrame returns why a frame cannot be [Options.TickFrame] in a network, or nil.
// One that no server may send cannot reach the bus, even if a program writes it back.
func CheckTickFrame(plan *admission.Plan, f wire.Frame) error {
	if err := f.Validate(); err != nil || !plan.Valid() {
		return err
	}
	if use := plan.Route(f.ID).Use; use == admission.Scheduled || use == admission.Legacy || use == admission.Reply {
		return fmt.Errorf("the network has a message on %s, which could not be told from a tick; take another identifier, or remove that message", f.ID)
	}
	return nil
}

func (d *driver) Release(arrival time.Duration, message *wire.Frame, ticked bool) {
	m := Message{At: arrival, frame: *message}
	d.arrived = append(d.arrived, m)
	if ticked {
		d.released = append(d.released, m)
	}
}

func (d *driver) Tick(t *ec.Tick) {
	to := &d.newest
	to.Count, to.At, to.Missing, to.Due = t.Count, t.At, append(to.Missing[:0], t.Missing...), append(to.Due[:0], t.Due...)
	to.Messages, d.released, d.untaken = d.released, to.Messages[:0], true
	if f := d.options.TickFrame; f != nil {
		d.arrived = append(d.arrived, Message{At: t.At, frame: *f, tick: true})
	}
	d.sample(t)
}

// wakeReader lets NextTick look for a tick.
func (l *ticks) wakeReader() {
	if !l.untaken {
		return
	}
	select {
	case l.ticked <- struct{}{}:
	default:
	}
}
