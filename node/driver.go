package node

import (
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// driver is the node as its loop sees it.
type driver Node

func (d *driver) ReceivedWire(at time.Duration, f *wire.Frame) {
	d.heardAt = at
	if message := d.machine.ReceivedWire(at, f); message != nil {
		d.arrived = append(d.arrived, Message{At: at, frame: *message})
	} else if f.ID == d.plan.Network.Cycle.StopID && f.Flags == 0 && f.Length == 0 {
		d.hearStop(at)
	}
}

func (d *driver) SentWire(at time.Duration, f *wire.Frame) {
	d.machine.SentWire(f)
	d.heardAt = at
	d.land(at, f)
	(*Node)(d).settle()
}

// Discarded also spares the messages that the machine holds behind those frames a long wait for their echoes.
func (d *driver) Discarded(count int) { d.discard(count, d.machine.SentWire) }

func (d *driver) Reset(now time.Duration) { d.machine.Reset(now) }
func (d *driver) Missed()                 { d.machine.Missed() }

func (d *driver) Step(now time.Duration) time.Duration {
	n := (*Node)(d)
	n.generate(now)
	due := min(n.awaitEchoes(now), n.machine.Step(now))
	return min(due, n.trafficDue())
}

func (d *driver) PeekWire() *wire.Frame {
	if o := d.machine.PeekWire(); o != nil && !d.wouldGrowOld(o) {
		return &o.Frame
	}
	return nil
}

// wouldGrowOld reports whether a message with a max_age had better stay where it can expire. What
// a controller has taken cannot be taken back, and this one has been stuck for that long already.
func (d *driver) wouldGrowOld(o *ec.WireOutgoing) bool {
	if len(d.flying) == 0 {
		return false
	}
	b := d.books[o.Key]
	return b != nil && b.server.MaxAge > 0 && bus.Now()-max(d.flying[0].launched, d.heardAt) > b.server.MaxAge
}

func (d *driver) Pop() {
	o := d.machine.PeekWire()
	d.machine.Pop()
	f := flight{WireOutgoing: *o, launched: bus.Now()}
	if o.Ends {
		f.book = (*Node)(d).book(o.Key)
	}
	d.launch(f)
}

func (d *driver) Rest(now time.Duration) {
	n := (*Node)(d)
	n.machine.Handed(now)
	n.news.Flush(now, n.hearNews)
	for _, message := range n.arrived {
		if !message.tick {
			n.feedJobs(&message.frame)
		}
		n.post(message)
	}
	n.arrived = n.arrived[:0]
	n.wakeReader()
}

func (n *Node) hearNews(e ec.Event) {
	switch e.Kind {
	case ec.Joined, ec.Orphaned:
		n.joinedAt = bus.Now()
		n.startTraffic()
	case ec.LineageHeard:
		select {
		case n.stirred <- struct{}{}:
		default:
		}
	case ec.LeaseOpened:
		n.opened(e.Token, e.Lease)
	case ec.LeaseReady:
		n.ready(e.Token)
	case ec.LeaseClosed, ec.LeaseDenied:
		n.finish(e.Token, e.Reason)
	}
}
