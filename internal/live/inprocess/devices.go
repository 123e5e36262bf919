package inprocess

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/wire"
)

// devices sends the file's legacy traffic from one attachment, and every reply as soon as it
// hears the message. When the bus is too busy it falls behind, and loses nothing.
type devices struct {
	plan        *admission.Plan
	replies     ring.Ring[wire.Frame]
	mix         *traffic.Mix
	origin, now time.Duration

	next  wire.Frame
	ready bool
}

func newDevices(plan *admission.Plan) *devices {
	n := plan.Network
	var sources []*traffic.Source
	for i := range n.Legacy {
		sources = append(sources, traffic.NewSource(n, len(n.Servers)+i, 1))
	}
	return &devices{plan: plan, mix: traffic.NewMix(sources), origin: bus.Now()}
}

func (d *devices) Step(now time.Duration) time.Duration {
	d.now = now - d.origin
	if d.PeekWire() != nil {
		return now + time.Millisecond // Its echo comes sooner, unless the bus is busy.
	}
	return d.origin + min(d.mix.Due(), d.now+time.Second)
}

func (d *devices) PeekWire() *wire.Frame {
	if !d.ready && d.replies.Len() > 0 {
		d.next, d.ready = d.replies.Pop(), true
	}
	if !d.ready && d.mix.Due() <= d.now {
		d.mix.Next(&d.next)
		d.ready = true
	}
	if !d.ready {
		return nil
	}
	return &d.next
}

func (d *devices) Pop() { d.ready = false }

func (d *devices) ReceivedWire(_ time.Duration, f *wire.Frame) {
	route := d.plan.Route(f.ID)
	if route.Use != admission.Scheduled {
		return
	}
	for _, r := range d.plan.Network.Servers[route.Index].Replies {
		if r.To != route.Message {
			continue
		}
		reply := wire.Frame{ID: r.ID, Length: uint8(r.Size)}
		if r.FD {
			reply.Flags = wire.FD | wire.BRS
		}
		d.replies.Push(reply)
	}
}

func (*devices) SentWire(time.Duration, *wire.Frame) {}
func (*devices) Discarded(int)                       {}
func (*devices) Missed()                             {}
func (*devices) Reset(time.Duration)                 {}
func (*devices) Rest(time.Duration)                  {}
