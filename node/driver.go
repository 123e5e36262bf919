package node

import (
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
)

// driver is the node as its loop sees it.
type driver Node

func (d *driver) Received(at time.Duration, f can.Frame) {
	if message, ok := d.machine.Received(at, f); ok {
		d.arrived = append(d.arrived, message)
	}
}

func (d *driver) Sent(at time.Duration, f can.Frame) {
	if message, ok := d.confirm(at, f); ok && len(d.leases) > 0 {
		(*Node)(d).feedJobs(message)
	}
}

func (d *driver) Discarded(count int)     { d.giveUp(count) }
func (d *driver) Reset(now time.Duration) { d.machine.Reset(now) }
func (d *driver) Missed()                 { d.machine.Missed() }

func (d *driver) Step(now time.Duration) time.Duration {
	due := (*Node)(d).generate(now)
	return min(due, d.machine.Step(now))
}

func (d *driver) Peek() (can.Frame, bool) {
	o, ok := d.machine.Peek()
	return o.Frame, ok
}

func (d *driver) Pop() {
	o, _ := d.machine.Peek()
	d.machine.Pop()
	d.launch(o)
}

func (d *driver) Rest(now time.Duration) {
	n := (*Node)(d)
	n.news.Flush(now, n.hearNews)
	for _, message := range n.arrived {
		n.feedJobs(message)
		n.post(message)
	}
	n.arrived = n.arrived[:0]
}

// inbox holds received messages for the application.
type inbox struct {
	// arrived holds those of this pass. Waking the application must not delay the node's frames.
	arrived  []can.Frame
	messages chan can.Frame
	unread   uint64
}

// post never blocks, so an application that stops reading cannot hold up the bus.
func (in *inbox) post(message can.Frame) {
	for in.messages != nil {
		select {
		case in.messages <- message:
			return
		default:
		}
		select {
		case <-in.messages:
			in.unread++
		default:
		}
	}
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
