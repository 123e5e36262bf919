package node

import (
	"math/rand/v2"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// generator makes the traffic of the network file, for [Options.Generate].
type generator struct {
	mix    *traffic.Mix
	origin time.Duration

	// prompt lists the sources in the mix whose messages cannot wait for the next trigger.
	prompt []*traffic.Source

	samplers []sampler

	// sources holds all, by the index of their server.
	sources map[int]*traffic.Source
}

// sampler is the traffic of a sync server that follows its ticks.
type sampler struct {
	server *network.Server
	source *traffic.Source
	due    ring.Ring[time.Duration]
}

// startTraffic begins the traffic once the node knows whether there is a master.
func (n *Node) startTraffic() {
	if !n.options.Generate || n.mix != nil {
		return
	}
	n.origin = bus.Now()
	n.mixTraffic(func(server int) *traffic.Source { return traffic.NewSource(n.plan.Network, server, 1) })
}

// mixTraffic makes the traffic of the node's servers from their sources.
func (n *Node) mixTraffic(sourceOf func(server int) *traffic.Source) {
	var sources []*traffic.Source
	n.prompt, n.samplers, n.sources = nil, nil, map[int]*traffic.Source{}
	for i := range n.plan.Network.Servers {
		s := &n.plan.Network.Servers[i]
		if s.Node != n.index {
			continue
		}
		source := sourceOf(i)
		source.Index, n.sources[i] = i, source
		if s.FollowsTicks() {
			n.samplers = append(n.samplers, sampler{server: s, source: source})
			continue
		}
		sources = append(sources, source)
		if s.Kind.Limited() || s.Kind.Ticked() {
			n.prompt = append(n.prompt, source)
		}
	}
	n.mix = traffic.NewMix(sources)
	n.loop.Wake()
}

// sample plans a message for each sync server that a tick grants.
func (g *generator) sample(t *ec.Tick) {
	for i := range g.samplers {
		s := &g.samplers[i]
		for _, id := range t.Due {
			if spec := &s.server.Traffic; id == s.server.Messages[0].ID && spec.Contains(max(t.At-g.origin, 0)) {
				s.due.Push(t.At + spec.Offset + rand.N(spec.Jitter+1))
			}
		}
	}
}

// generate queues the messages that are due, each with the time at which it was due.
func (n *Node) generate(now time.Duration) {
	if n.mix == nil || n.closing {
		return
	}
	var message wire.Frame
	for n.mix.Due() <= now-n.origin {
		at := n.origin + n.mix.Due()
		n.mix.Next(&message)
		_ = n.queue(&message, at) // A refusal is counted.
	}
	for i := range n.samplers {
		for s := &n.samplers[i]; s.due.Len() > 0 && *s.due.At(0) <= now; {
			s.source.Frame(&message)
			_ = n.queue(&message, s.due.Pop())
		}
	}
}

// trafficDue returns when generate next has to run. Under a master, the next trigger is soon
// enough for most servers.
func (n *Node) trafficDue() time.Duration {
	if n.mix == nil || n.closing {
		return ec.Never
	}
	next := ec.Never
	if n.machine.State() != ec.Scheduled {
		next = n.mix.Due()
	}
	for _, source := range n.prompt {
		// A flood has its next message ready, and the machine wakes for that one's turn.
		if !n.machine.Full(n.plan.Network.Servers[source.Index].Messages[0].ID) {
			next = min(next, source.Due())
		}
	}
	if next != ec.Never {
		next += n.origin
	}
	for i := range n.samplers {
		if s := &n.samplers[i]; s.due.Len() > 0 {
			next = min(next, *s.due.At(0))
		}
	}
	return next
}
