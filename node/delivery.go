package node

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// judgedTag marks a message that is held against its bound: one that came while a master served
// the node, or that needs none.
const judgedTag = 1

// deliveries follows each message from its queue to its echo.
type deliveries struct {
	byPlace []*book
	byID    map[wire.ID]*book // for leases, which have no route
	flights

	// heardAt is when a frame last crossed the bus.
	heardAt time.Duration

	overruns []Overrun
}

// book is the record of one of the node's servers.
type book struct {
	ServerStatus
	express bool

	// formerBound is the greatest that it had before changedAt.
	formerBound, changedAt time.Duration
	maxAge                 time.Duration
}

func (n *Node) openBooks() {
	n.byPlace, n.byID = make([]*book, n.plan.Places()), map[wire.ID]*book{}
	for i, s := range n.plan.Network.Servers {
		if s.Node == n.index {
			n.openBook(i, s, n.plan.Servers[i])
		}
	}
}

func (l *deliveries) openBook(place int, s network.Server, g admission.Guarantee) {
	b := &book{ServerStatus: ServerStatus{Name: s.Name, Period: s.Period, Bound: g.Bound}, express: s.Kind == network.Express, maxAge: s.MaxAge}
	l.byPlace[place] = b
	for _, m := range s.Messages {
		l.byID[m.ID] = b
	}
}

// refuse counts a can.Frame that no bus could carry.
func (n *Node) refuse(reason error) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	if n.stopped() {
		return ErrClosed
	}
	n.invalid++
	return reason
}

// offer queues an application's message.
func (n *Node) offer(message *wire.Frame, at time.Duration) error {
	if n.stopped() {
		return ErrClosed
	}
	if err := message.Validate(); err != nil {
		n.invalid++
		return err
	}
	err := n.queue(message, at)
	if n.machine.Urgent(message.ID) {
		n.loop.Wake()
	}
	return err
}

func (n *Node) queue(message *wire.Frame, at time.Duration) error {
	m, b := ec.WireMessage{Frame: *message, At: at}, n.byID[message.ID]
	if route := n.plan.RouteFrom(n.index, message.ID); route.Use == admission.Scheduled {
		b = n.byPlace[route.Index]
	}
	if b != nil && (b.express || n.machine.State() == ec.Scheduled) {
		m.Tag = judgedTag
	}
	return n.machine.OfferWire(m)
}

func (n *Node) flushed() bool {
	for range n.machine.WaitingWire() {
		return false
	}
	return len(n.flying) == 0
}

func (n *Node) expressWaits() bool {
	for place := range n.machine.WaitingWire() {
		if n.byPlace[place].express {
			return true
		}
	}
	return slices.ContainsFunc(n.flying, func(f flight) bool { return f.book != nil && f.book.express })
}

// confirm takes an echo, and returns the message that it completes.
func (l *deliveries) confirm(at time.Duration, echo *wire.Frame) (message wire.Frame, ok bool) {
	f, ok := l.land(echo)
	if !ok || f.book == nil {
		return wire.Frame{}, false
	}
	if f.spoiled {
		f.book.Unconfirmed++
		return wire.Frame{}, false
	}
	b, response := f.book, at-f.Message.At
	b.Delivered++
	b.Response.Add(response)
	if response > b.Period {
		b.OverPeriod++
	}
	if f.Message.Tag == judgedTag && f.Message.Early == 0 {
		b.Covered++
	}
	if f.Message.Tag == judgedTag && b.Bound > 0 && response-f.Message.Early > b.boundSince(f.Message.At) {
		b.OverBound++
		l.noteOverrun(Overrun{b.Name, f.Message.At, at})
	}
	return f.Message.Frame, true
}
