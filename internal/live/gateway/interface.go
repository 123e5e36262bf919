package gateway

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

// port is a gateway to a CAN interface. One socket serves both ways, so that the gateway never
// reads what it wrote.
type port struct {
	*Gateway
	app    bus.Bus
	fdGate drive.Gate

	// out is closed when the node has no more.
	out      chan wire.Frame
	deadline atomic.Int64 // for a full interface at the end; 0 until then
}

// Interface connects a node to a local interface, which it then owns. Several programs may write
// there, so a full queue never makes the gateway wait: the server's overflow choice applies.
func Interface(n *node.Node, app bus.Bus, log *zap.Logger) *Gateway {
	p := &port{Gateway: newGateway(n, log), app: app, out: make(chan wire.Frame, 64)}
	go func() {
		p.receive(func(message node.Message) {
			p.out <- message.Wire()
			app.Wake()
		})
		close(p.out)
		app.Wake()
	}()
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		if err := p.run(); err != nil {
			p.unwritten.Add(1)
			p.end(fmt.Errorf("application interface: %w", err))
		}
		for range p.out {
			p.unwritten.Add(1)
		}
		app.Close()
	}()
	p.stopInput, p.stopOutput = func() {}, func() {
		p.deadline.Store(int64(bus.Now() + lastWords))
		<-finished
	}
	return p.Gateway
}

func (p *port) run() error {
	var message wire.Frame
	for held := false; ; {
		if !held {
			select {
			case message, held = <-p.out:
				if !held {
					return nil
				}
			default:
			}
		}
		wait := time.Second
		if held {
			err := bus.Send(p.app, &message)
			deadline := time.Duration(p.deadline.Load())
			wait, held = 0, false
			switch {
			case errors.Is(err, bus.ErrBusy) && (deadline == 0 || bus.Now() < deadline):
				wait, held = time.Millisecond, true
			case errors.Is(err, bus.ErrBusy), errors.Is(err, bus.ErrDown):
				p.unwritten.Add(1)
			case err != nil:
				return err
			}
		}
		e, err := p.app.Receive(bus.Now() + wait)
		if err != nil {
			return err
		}
		p.hear(e)
	}
}

func (p *port) hear(e bus.Event) {
	switch e.Kind {
	case bus.Received:
		if err := p.node.SendWire(e.Wire()); errors.Is(err, node.ErrClosed) {
			p.overrun.Add(1)
		} else {
			p.refused(e.Wire(), err)
		}
	case bus.SocketOverrun, bus.ControllerOverrun:
		p.overrun.Add(uint64(max(e.Count, 1)))
	case bus.FDFrame:
		p.fdFrames.Add(1)
		if p.mayLog(&p.fdGate) {
			p.log.Warn("a message was not sent: it is a CAN FD frame, and the network is classic CAN")
		}
	case bus.Unfit:
		p.log.Error("the application interface is back, but cannot be used: " + e.Reason)
	case bus.LinkDown:
		p.log.Warn("the application interface is down; waiting for it to come back")
	case bus.LinkUp:
		p.log.Info("the application interface is up")
	}
}
