package node

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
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

// settle books the messages whose echoes have come, in the order in which each identifier's were sent.
func (n *Node) settle() {
	for f, ok := n.next(); ok; f, ok = n.next() {
		switch {
		case f.book == nil:
		case f.spoiled:
			f.book.Unconfirmed++
		default:
			n.confirm(&f)
			if len(n.leases) > 0 {
				message := f.Message.Frame
				n.feedJobs(&message)
			}
		}
	}
}

// awaitEchoes gives up the echoes that are overdue by more than the margin, and returns when to look again.
func (n *Node) awaitEchoes(now time.Duration) time.Duration {
	due := n.writeOff(now, cmp.Or(n.options.Margin, drive.DefaultMargin), n.machine.SentWire)
	n.settle()
	return due
}

func (l *deliveries) confirm(f *flight) {
	b, response := f.book, f.at-f.Message.At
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
		l.noteOverrun(Overrun{b.Name, f.Message.At, f.at})
	}
}
