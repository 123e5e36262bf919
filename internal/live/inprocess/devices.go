package inprocess

import (
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
)

// devices sends the file's legacy traffic from one attachment. It hears nothing. When the bus
// is too busy it falls behind, and loses nothing.
type devices struct {
	mix         *traffic.Mix
	origin, now time.Duration

	next  can.Frame
	ready bool
}

func newDevices(n *network.Network) *devices {
	var sources []*traffic.Source
	for i := range n.Legacy {
		sources = append(sources, traffic.NewSource(n, len(n.Servers)+i, 1))
	}
	return &devices{mix: traffic.NewMix(sources), origin: bus.Now()}
}

func (d *devices) Step(now time.Duration) time.Duration {
	d.now = now - d.origin
	if _, ok := d.Peek(); ok {
		return now + time.Millisecond // Its echo comes sooner, unless the bus is busy.
	}
	return d.origin + min(d.mix.Due(), d.now+time.Second)
}

func (d *devices) Peek() (can.Frame, bool) {
	if !d.ready && d.mix.Due() <= d.now {
		_, d.next = d.mix.Next()
		d.ready = true
	}
	return d.next, d.ready
}

func (d *devices) Pop() { d.ready = false }

func (*devices) Received(time.Duration, can.Frame) {}
func (*devices) Sent(time.Duration, can.Frame)     {}
func (*devices) Discarded(int)                     {}
func (*devices) Missed()                           {}
func (*devices) Reset(time.Duration)               {}
func (*devices) Rest(time.Duration)                {}
