package inprocess

import (
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// devices sends the file's legacy traffic from one attachment. It hears nothing. When the bus
// is too busy it falls behind, and loses nothing.
type devices struct {
	mix         *traffic.Mix
	origin, now time.Duration

	next  wire.Frame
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
	if d.PeekWire() != nil {
		return now + time.Millisecond // Its echo comes sooner, unless the bus is busy.
	}
	return d.origin + min(d.mix.Due(), d.now+time.Second)
}

func (d *devices) PeekWire() *wire.Frame {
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

func (*devices) ReceivedWire(time.Duration, *wire.Frame) {}
func (*devices) SentWire(time.Duration, *wire.Frame)     {}
func (*devices) Discarded(int)                           {}
func (*devices) Missed()                                 {}
func (*devices) Reset(time.Duration)                     {}
func (*devices) Rest(time.Duration)                      {}
