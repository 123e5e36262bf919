package ec

import (
	"cmp"
	"errors"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Plan returns the plan in force.
func (n *Node) Plan() *admission.Plan { return n.plan }

// Lineage returns what the node has heard of the bus's network files.
func (n *Node) Lineage() Lineage { return n.ear.lineage }

// Retired lists the node's servers that the master's file has changed or removed. They send nothing.
func (n *Node) Retired() (servers []*network.Server) {
	for _, q := range n.queues.all {
		if q.retired {
			servers = append(servers, q.server)
		}
	}
	return servers
}

// Reload hands the node another plan, from [Lineage.Choose]. A server that has not changed keeps its
// queue and its grants. Any other's messages go to the server that now takes them, or are counted as dropped.
func (n *Node) Reload(next *admission.Plan) error {
	if err := next.SameBus(n.plan); err != nil {
		return err
	}
	index := next.Network.NodeIndex(n.self.Name)
	if index < 0 && n.controlSeat >= 0 {
		return errors.New("the new file has no node " + n.self.Name)
	}
	if !next.Continues(n.plan) {
		n.leases.Close("the bus has started afresh")
		n.link.distrust()
		n.startAfresh()
	}
	n.leases.Reload(next, index)
	n.takePlan(next, index)
	n.journal.observer.tell(Event{Kind: Reloaded})
	return nil
}

// startAfresh makes anew all that knows seats or node numbers. The queues lose their seats and keep their messages.
func (n *Node) startAfresh() {
	j := &n.journal
	j.stats.Incomplete += n.receiver.incomplete()
	*j = journal{stats: j.stats, breaches: breaches{observer: j.observer}, newest: -farthestInstant, on: j.on, aliveAt: j.aliveAt}
	n.receiver = receiver{journal: j, options: &n.options, leased: map[wire.ID]*sender{}}
	n.ticker = ticker{journal: j, listener: n.options.Ticks, inOrder: n.options.InOrder, tick: n.ticker.tick, started: n.ticker.started}
	n.queues.bySeat, n.queues.leased = window[queue]{}, map[wire.ID]*queue{}
}

// takePlan tells each part what it needs of a plan.
func (n *Node) takePlan(p *admission.Plan, index int) {
	n.plan, n.index, n.controlSeat = p, index, -1
	if index >= 0 && index < len(p.Network.Nodes) {
		n.self, n.controlSeat = p.Network.Nodes[index], p.Seat(p.ControlPlace(index))
	}
	n.link.digest, n.link.silence = p.Digest(), p.Silence+n.options.Margin
	n.journal.host, n.journal.guard, n.journal.stalls.Pause = index, p.Network.Guard(index), n.self.Stall
	n.receiver.plan, n.receiver.legacyAt = p, nil
	n.ticker.takePlan(p, index)
	n.seatQueues()
}

// seatQueues gives each of the node's servers a queue. A server keeps the queue in its seat. If there is
// none, it takes over a queue that has lost its seat and has the same name or the same messages. Otherwise
// it gets a new one. The messages of the queues that lost their seats are offered again, oldest first.
func (n *Node) seatQueues() {
	p, old := n.plan, n.queues
	n.queues = queues{leased: old.leased, made: old.made}
	unseated := slices.DeleteFunc(slices.Clone(old.all), func(q *queue) bool {
		return old.isLeased(q) || old.bySeat.at(q.seat) == q && p.PlaceOf(q.seat) >= 0
	})
	n.outbox.recall(func(o *outgoing) bool { return !slices.Contains(unseated, o.queue) })
	var strays []WireMessage
	for _, q := range unseated {
		for ; q.Len() > 0; q.stats.Offered-- {
			strays = append(strays, q.Pop())
		}
	}
	for i := range p.Network.Servers {
		s := &p.Network.Servers[i]
		if s.Node != n.index {
			continue
		}
		q := old.bySeat.at(p.Seat(i))
		replaces := func(was *queue) bool {
			return was.server.Name == s.Name || slices.Equal(was.server.Messages, s.Messages)
		}
		if at := slices.IndexFunc(unseated, replaces); q == nil && at >= 0 {
			q = unseated[at]
			unseated = slices.Delete(unseated, at, at+1)
		}
		n.install(q, i, s, p.Servers[i])
	}
	for _, q := range old.all {
		if old.isLeased(q) {
			n.install(q, p.PlaceOf(q.seat), q.server, q.Guarantee)
		}
	}
	for _, q := range unseated {
		n.endQueue(q)
	}
	slices.SortStableFunc(strays, func(a, b WireMessage) int { return cmp.Compare(a.At, b.At) })
	for _, m := range strays {
		if q, err := n.fit(&m.Frame); err == nil {
			_ = q.push(&m) // A refusal is counted.
		} else {
			n.journal.stats.Ended.Offered++
			n.journal.stats.Ended.Dropped++
		}
	}
}

// install makes a queue, or a new one if it is nil, that of the server in a place of the plan.
func (n *Node) install(q *queue, place int, s *network.Server, g admission.Guarantee) *queue {
	if q == nil {
		n.queues.made++
		q = &queue{stats: QueueStats{Key: n.queues.made}, server: new(network.Server)}
	}
	if g.Interval != q.Interval || g.Peak != q.Peak || s.Arrivals != q.server.Arrivals || s.Kind != q.server.Kind {
		// The master keeps a granted server's interval by its clock, and this one may be faster.
		interval, limit := n.plan.Network.Slowed(g.Interval), traffic.Limit{Interval: g.Interval, Peak: g.Interval, Handover: g.Interval}
		limit.Burst = 1
		if s.Kind.Limited() {
			limit, _ = traffic.ExpressLimit(n.plan, place)
			interval = g.Interval
		}
		q.arrivals, q.limiter, q.open = traffic.NewMeter(interval, s.Arrivals), traffic.NewLimiter(limit, n.now), false
	}
	if len(q.sequences) != len(s.Messages) {
		q.sequences = slices.Repeat([]uint{uint(n.options.Seed % 1024)}, len(s.Messages))
	}
	var timed bool
	q.server, q.Guarantee, q.stats.Place, q.seat, q.retired = s, g, place, n.plan.Seat(place), n.plan.BusPlace(place) < 0
	q.discipline, timed = disciplineOf(s.Kind)
	q.keepsOrder = n.self.Controller == network.Priority && s.HasManyIDs()
	n.queues.all = append(n.queues.all, q)
	n.queues.bySeat.put(q.seat, q)
	if timed || s.MaxAge > 0 {
		n.queues.timed = append(n.queues.timed, q)
	}
	if q.keepsOrder {
		n.queues.ordered = append(n.queues.ordered, q)
	}
	return q
}

// endQueue counts what a server that has ended still had to send as dropped.
func (n *Node) endQueue(q *queue) {
	n.outbox.recall(func(o *outgoing) bool { return o.queue != q })
	ended := &n.journal.stats.Ended
	ended.Offered, ended.Sent, ended.Dropped = ended.Offered+q.stats.Offered, ended.Sent+q.stats.Sent, ended.Dropped+q.stats.Dropped+uint64(q.Len())
}
