package node

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// scheduledTag marks a message that came while a master served the node.
const scheduledTag = 1

// deliveries follows each message from its queue to its echo.
type deliveries struct {
	// books is indexed by [ec.QueueStats.Key].
	books map[int]*book
	flights

	// heardAt is when a frame last crossed the bus, and joinedAt when the node last joined a master.
	heardAt, joinedAt time.Duration

	overruns []Overrun
}

// book is the record of one of the node's servers.
type book struct {
	ServerStatus
	server *network.Server

	// formerBound is the greatest that it had before changedAt.
	formerBound, changedAt time.Duration
}

// openBooks brings the books in line with the machine's queues and the master's promises.
func (n *Node) openBooks() {
	books := map[int]*book{}
	for _, q := range n.machine.Stats().Queues {
		b := cmp.Or(n.books[q.Key], new(book))
		if bound := n.boundOf(q); bound != b.Bound {
			b.Bound, b.formerBound, b.changedAt = bound, max(b.Bound, b.formerBound), bus.Now()
		}
		b.Name, b.Period, b.server, books[q.Key] = q.Server.Name, q.Server.Period, q.Server, b
	}
	n.books = books
}

func (n *Node) boundOf(q ec.QueueStats) time.Duration {
	if q.Place < len(n.plan.Servers) {
		return n.machine.Lineage().Roster.Bound(n.plan, q.Place)
	}
	for _, l := range n.leases {
		// Only a bare stream has a bound of its own; an application's is from end to end.
		if l.Lease != nil && l.Application.Jobs[0].Name == "" && l.Places[0] == n.plan.Seat(q.Place) {
			return l.Bound
		}
	}
	return 0
}

func (n *Node) book(key int) *book {
	if n.books[key] == nil {
		n.openBooks()
	}
	return n.books[key]
}

// boundSince returns the bound of a message that came at some time.
func (b *book) boundSince(at time.Duration) time.Duration {
	if at < b.changedAt {
		return max(b.Bound, b.formerBound)
	}
	return b.Bound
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
	m := ec.WireMessage{Frame: *message, At: at}
	if n.machine.State() == ec.Scheduled {
		m.Tag = scheduledTag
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
		if q, _ := n.machine.Queue(place); q.Server.Kind.Limited() {
			return true
		}
	}
	return slices.ContainsFunc(n.flying, func(f flight) bool { return f.book != nil && f.book.server.Kind.Limited() })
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
	judged := f.Message.Tag == scheduledTag || b.server.Kind.Limited() // That kind needs no master.
	if judged && f.Message.Early == 0 {
		b.Covered++
	}
	if judged && b.Bound > 0 && response-f.Message.Early > b.boundSince(f.Message.At) {
		b.OverBound++
		l.noteOverrun(Overrun{b.Name, f.Message.At, f.at})
	}
}
