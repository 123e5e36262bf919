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
	if message := d.machine.ReceivedWire(at, f); message != nil {
		d.arrived = append(d.arrived, Message{at, *message})
	} else if f.ID == d.plan.Network.Cycle.StopID && f.Flags == 0 && f.Length == 0 {
		d.hearStop(at)
	}
}

func (d *driver) SentWire(at time.Duration, f *wire.Frame) {
	d.machine.SentWire(f)
	if message, ok := d.confirm(at, f); ok && len(d.leases) > 0 {
		(*Node)(d).feedJobs(&message)
	}
}

func (d *driver) Discarded(count int)     { d.discard(count) }
func (d *driver) Reset(now time.Duration) { d.machine.Reset(now) }
func (d *driver) Missed()                 { d.machine.Missed() }

func (d *driver) Step(now time.Duration) time.Duration {
	due := (*Node)(d).generate(now)
	return min(due, d.machine.Step(now))
}

func (d *driver) PeekWire() *wire.Frame {
	if o := d.machine.PeekWire(); o != nil {
		return &o.Frame
	}
	return nil
}

func (d *driver) Pop() {
	o := d.machine.PeekWire()
	d.machine.Pop()
	f := flight{WireOutgoing: *o, launched: bus.Now()}
	if o.Ends {
		f.book = d.byPlace[o.Place]
	}
	d.launch(f)
}

func (d *driver) Rest(now time.Duration) {
	n := (*Node)(d)
	n.news.Flush(now, n.hearNews)
	for _, message := range n.arrived {
		n.feedJobs(&message.frame)
		n.post(message)
	}
	n.arrived = n.arrived[:0]
}

func (n *Node) hearNews(e ec.Event) {
	switch e.Kind {
	case ec.Joined, ec.Orphaned:
		n.startTraffic()
	case ec.LeaseOpened:
		n.opened(e.Token, e.Lease)
	case ec.LeaseReady:
		n.ready(e.Token)
	case ec.LeaseClosed, ec.LeaseDenied:
		n.finish(e.Token, e.Reason)
	}
}
