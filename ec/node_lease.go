package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
)

// Request asks the master to admit an application; see [admission.Reservation] for a bare
// stream. The node repeats it until [LeaseReady], [LeaseDenied] or [LeaseClosed] comes with
// the token that is returned.
func (n *Node) Request(now time.Duration, app network.Application) (Token, error) {
	return n.client.Request(instant(now), app)
}

// Started says that all jobs that [LeaseOpened] placed on this node now run.
func (n *Node) Started(now time.Duration, token Token) { n.client.Started(instant(now), token) }

// End gives up a lease that this node holds a part of, or withdraws its request, once the
// messages queued under it are sent. The reason reaches all its nodes with
// [LeaseClosed] or [LeaseDenied]. End reports whether there is such a lease.
func (n *Node) End(now time.Duration, token Token, reason string) bool {
	return n.client.End(instant(now), token, reason)
}

// leaseHost is the node as its lease client sees it.
type leaseHost Node

func (h *leaseHost) Opened(token Token, l *admission.Lease) {
	n := (*Node)(h)
	for i, job := range l.Application.Jobs {
		if job.Output == nil {
			continue
		}
		var q *queue
		if l.Nodes[i] == n.index {
			// Earlier stages can bunch all the messages that the whole bound holds.
			server := job.Output.Server(n.index, int(min(l.Bound/job.Output.Period, network.MaxBurst))+1)
			q = n.addQueue(n.plan.PlaceOf(l.Places[i]), &server, admission.Guarantee{Interval: server.Period, Lead: server.Period})
			q.token, q.arrivals = token, traffic.NewMeter(server.Period, network.Arrivals{Burst: l.Application.Burst})
		}
		n.leased[job.Output.ID] = n.newStream(job.Output.Message, l.Nodes[i], q)
	}
	n.observer.tell(Event{Kind: LeaseOpened, Token: token, Lease: l})
}

func (h *leaseHost) Ready(token Token, l *admission.Lease) {
	h.observer.tell(Event{Kind: LeaseReady, Token: token, Lease: l})
}

func (h *leaseHost) Closed(token Token, l *admission.Lease, reason string) {
	n := (*Node)(h)
	if l == nil {
		n.observer.tell(Event{Kind: LeaseDenied, Token: token, Reason: reason})
		return
	}
	for _, job := range l.Application.Jobs {
		if job.Output != nil {
			n.removeStream(n.leased[job.Output.ID])
		}
	}
	n.observer.tell(Event{Kind: LeaseClosed, Token: token, Lease: l, Reason: reason})
}

func (n *Node) removeStream(s *stream) {
	s.forget()
	n.stats.Incomplete += s.incomplete()
	delete(n.leased, s.ID)
	if q := s.queue; q != nil {
		n.dropQueue(q)
		n.byPlace.put(q.place, nil)
	}
}

// dropQueue counts what a server that has ended still had to send as dropped.
func (n *Node) dropQueue(q *queue) {
	stats := n.queueStats(q)
	n.stats.Ended.Offered += stats.Offered
	n.stats.Ended.Sent += stats.Sent
	n.stats.Ended.Dropped += stats.Dropped + stats.Pending
	n.outbox = slices.DeleteFunc(slices.Delete(n.outbox, 0, n.popped), func(o outgoing) bool { return o.queue == q })
	n.queues = slices.DeleteFunc(n.queues, func(other *queue) bool { return other == q })
	n.popped = 0
}

func (h *leaseHost) Drained(l *admission.Lease) bool {
	n := (*Node)(h)
	return !slices.ContainsFunc(l.Places, func(busPlace int) bool {
		place := n.plan.PlaceOf(busPlace)
		return place >= n.plan.PoolPlace() && n.byPlace.at(place) != nil && n.queueStats(n.byPlace.at(place)).Pending > 0
	})
}
