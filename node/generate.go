package node

import (
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/wire"
)

// generator makes the traffic of the network file, for [Options.Generate].
type generator struct {
	mix    *traffic.Mix
	origin time.Duration
}

// startTraffic begins the traffic once the node knows whether there is a master.
func (n *Node) startTraffic() {
	if !n.options.Generate || n.mix != nil {
		return
	}
	var sources []*traffic.Source
	for i, s := range n.plan.Network.Servers {
		if s.Node == n.index {
			sources = append(sources, traffic.NewSource(n.plan.Network, i, 1))
		}
	}
	n.mix, n.origin = traffic.NewMix(sources), bus.Now()
	n.loop.Wake()
}

// generate queues the messages that are due, each with the time at which it was due, and
// returns when it next has to run. Under a master that is never: the next trigger is soon enough.
func (n *Node) generate(now time.Duration) time.Duration {
	if n.mix == nil || n.closing {
		return ec.Never
	}
	for n.mix.Due() <= now-n.origin {
		at := n.origin + n.mix.Due()
		var message wire.Frame
		n.mix.Next(&message)
		_ = n.queue(&message, at) // A refusal is counted.
	}
	if n.machine.State() == ec.Scheduled || n.mix.Due() == ec.Never {
		return ec.Never
	}
	return n.origin + n.mix.Due()
}
