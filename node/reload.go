package node

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
)

// Plan returns the plan in force. After a reload it may list the nodes in another order than its
// file, and a [Lease] numbers them as it does.
func (n *Node) Plan() *admission.Plan {
	n.loop.Lock()
	defer n.loop.Unlock()
	return n.plan
}

// Reload gives the node the plan of another network file. If the master has not run that file yet,
// the node waits for it to, and goes on with the old one meanwhile. Servers whose messages are the
// same keep their queues. If it returns an error, the old plan stays.
func (n *Node) Reload(file *admission.Plan) (waits bool, err error) {
	if file == nil || file.Network == nil {
		return false, drive.ErrNoPlan
	}
	_, err = file.Network.FindNode(n.name())
	if err := cmp.Or(err, file.Err(), file.SameBus(n.Plan())); err != nil {
		return false, err
	}
	if tick := n.options.TickFrame; tick != nil {
		if err := CheckTickFrame(file, *tick); err != nil {
			return false, err
		}
	}
	n.reloading.Lock()
	defer n.reloading.Unlock()
	n.waiting = file
	err = n.follow()
	return n.waiting != nil, err
}

// attend plans off the loop whenever the bus has gone on to another file, until the node stops.
func (n *Node) attend() {
	for {
		select {
		case <-n.Done():
			return
		case <-n.stirred:
		}
		n.reloading.Lock()
		err := n.follow()
		n.reloading.Unlock()
		if err != nil {
			n.log.Error("the old network file stays", zap.Error(err))
		}
	}
}

func (n *Node) follow() error {
	n.loop.Lock()
	lineage, running := n.machine.Lineage(), n.plan
	n.loop.Unlock()
	next := lineage.Choose(running, n.waiting)
	if next == nil {
		return nil
	}
	if next.Afresh() == n.waiting.Afresh() {
		n.waiting = nil
	}
	n.loop.Lock()
	defer n.loop.Unlock()
	if n.stopped() {
		return nil
	}
	queues := n.machine.Stats().Queues
	if err := n.machine.Reload(next); err != nil {
		return err
	}
	books := n.byPlace
	n.plan, n.news.Plan, n.index = next, next, next.Network.NodeIndex(n.name())
	n.openBooks()
	for _, q := range n.machine.Stats().Queues {
		for _, old := range queues {
			if b := books[old.Place]; b != nil && slices.Equal(old.Server.Messages, q.Server.Messages) {
				n.keepBook(q, b)
			}
		}
	}
	n.moveTraffic(running.Network)
	if problem := n.retired(); problem != "" {
		n.log.Error(problem)
	}
	n.loop.Wake()
	return nil
}

// keepBook puts the record of a server in its new place.
func (n *Node) keepBook(q ec.QueueStats, b *book) {
	if fresh := n.byPlace[q.Place]; fresh != nil {
		counts, former := b.ServerStatus, max(b.Bound, b.formerBound)
		counts.Name, counts.Period, counts.Bound = fresh.Name, fresh.Period, fresh.Bound
		*b = *fresh
		b.ServerStatus, b.formerBound, b.changedAt = counts, former, bus.Now()
	}
	n.byPlace[q.Place] = b
	for _, m := range q.Server.Messages {
		n.byID[m.ID] = b
	}
}

// boundSince returns the bound of a message that came at some time.
func (b *book) boundSince(at time.Duration) time.Duration {
	if at < b.changedAt {
		return max(b.Bound, b.formerBound)
	}
	return b.Bound
}

// moveTraffic lets the generated traffic of unchanged servers go on, and begins that of the others now.
func (n *Node) moveTraffic(old *network.Network) {
	if n.mix == nil {
		return
	}
	net, sources, samplers := n.plan.Network, n.sources, n.samplers
	n.mixTraffic(func(server int) *traffic.Source {
		s := net.Servers[server]
		for i, source := range sources {
			if reflect.DeepEqual(old.Servers[i].Traffic, s.Traffic) && slices.Equal(old.Servers[i].Messages, s.Messages) {
				return source
			}
		}
		elapsed := bus.Now() - n.origin
		s.Traffic.From += elapsed
		if s.Traffic.Until > 0 {
			s.Traffic.Until += elapsed
		}
		later := *net
		later.Servers = []network.Server{s}
		return traffic.NewSource(&later, 0, 1)
	})
	for i := range n.samplers {
		if at := slices.IndexFunc(samplers, func(s sampler) bool { return s.source == n.samplers[i].source }); at >= 0 {
			n.samplers[i].due = samplers[at].due
		}
	}
}

// retired says which of the node's servers the master no longer grants, or returns "".
func (n *Node) retired() string {
	var names []string
	for _, s := range n.machine.Retired() {
		names = append(names, s.Name)
	}
	if names == nil {
		return ""
	}
	return "the master's network file has changed or removed these servers, so they stay silent until this node has that file: " + strings.Join(names, ", ")
}
