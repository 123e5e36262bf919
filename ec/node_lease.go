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
	return n.leases.Request(instant(now), app)
}

// Started says that all jobs that [LeaseOpened] placed on this node now run.
func (n *Node) Started(now time.Duration, token Token) { n.leases.Started(instant(now), token) }

// End gives up a lease that this node holds a part of, or withdraws its request, once the
// messages queued under it are sent. The reason reaches all its nodes with
// [LeaseClosed] or [LeaseDenied]. End reports whether there is such a lease.
func (n *Node) End(now time.Duration, token Token, reason string) bool {
	return n.leases.End(instant(now), token, reason)
}

// leaseHost is the node as its lease client sees it.
type leaseHost Node

func (h *leaseHost) Opened(token Token, l *admission.Lease) {
	n := (*Node)(h)
	for i, job := range l.Application.Jobs {
		if job.Output == nil {
			continue
		}
		if l.Nodes[i] == n.index {
			// Earlier stages can bunch all the messages that the whole bound holds.
			server := job.Output.Server(n.index, int(min(l.Bound/job.Output.Period, network.MaxBurst))+1)
			q := n.install(nil, n.plan.PlaceOf(l.Places[i]), &server, admission.Guarantee{Interval: server.Period, Lead: server.Period})
			q.token, q.arrivals = token, traffic.NewMeter(server.Period, network.Arrivals{Burst: l.Application.Burst})
			n.queues.leased[job.Output.ID] = q
		}
		n.receiver.leased[job.Output.ID] = newSender(l.Nodes[i], job.Output.Message)
	}
	n.journal.observer.tell(Event{Kind: LeaseOpened, Token: token, Lease: l})
}

func (h *leaseHost) Ready(token Token, l *admission.Lease) {
	h.journal.observer.tell(Event{Kind: LeaseReady, Token: token, Lease: l})
}

func (h *leaseHost) Closed(token Token, l *admission.Lease, reason string) {
	n := (*Node)(h)
	if l == nil {
		n.journal.observer.tell(Event{Kind: LeaseDenied, Token: token, Reason: reason})
		return
	}
	for _, job := range l.Application.Jobs {
		if job.Output == nil {
			continue
		}
		n.receiver.endLease(job.Output.ID)
		if q := n.queues.leased[job.Output.ID]; q != nil {
			n.endQueue(q)
			n.queues.all = slices.DeleteFunc(n.queues.all, func(other *queue) bool { return other == q })
			n.queues.bySeat.put(q.seat, nil)
			delete(n.queues.leased, job.Output.ID)
		}
	}
	n.journal.observer.tell(Event{Kind: LeaseClosed, Token: token, Lease: l, Reason: reason})
}

func (h *leaseHost) Drained(l *admission.Lease) bool {
	return !slices.ContainsFunc(l.Places, func(seat int) bool {
		q := h.queues.bySeat.at(seat)
		return q != nil && h.queues.isLeased(q) && q.Len()+h.outbox.count(q) > 0
	})
}
