package node

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/drive"
)

// LinkStatus is what an attachment to the bus has seen.
type LinkStatus = drive.LinkStatus

// Status is what a node is doing and has done.
type Status struct {
	Name  string
	State ec.State

	// Problem is empty while the node obeys a master that serves all its servers.
	Problem string

	// Plan is the one in force.
	Plan *admission.Plan

	// Servers lists the node's servers: those of the file, then those of its leases.
	Servers []ServerStatus

	// Leases lists those that the node holds a part of.
	Leases []*admission.Lease

	// Unread counts received messages that were dropped because nobody took them in time.
	// Unsent counts the lines of jobs that could not be sent.
	Unread, Unsent uint64

	// Overruns lists the latest messages that were over their bound, oldest first.
	Overruns []Overrun

	ec.NodeStats
	Link LinkStatus
}

// ServerStatus accounts for every message that was offered to a server:
// Offered = Delivered + Dropped + Unconfirmed + Pending.
type ServerStatus struct {
	Name          string
	Period, Bound time.Duration

	// Delivered messages were echoed by the controller. Unconfirmed ones were handed to it and
	// never echoed, as when the link went down: they may or may not have arrived.
	Offered, Delivered, Dropped, Unconfirmed, Pending uint64

	// Of the dropped messages, Expired ones grew older than max_age, and [Node.Answer] refused TooLate ones.
	Expired, TooLate uint64

	// Response is the time from the queueing of a message to the echo of its last frame.
	Response ec.Latency

	// Covered counts the delivered messages that came under a master and kept to the
	// reservation. OverBound counts those of them that took longer than Bound.
	Covered, OverBound, OverPeriod uint64
}

// Status returns the node's state and counts. They are final after Close.
func (n *Node) Status() Status {
	n.loop.Lock()
	defer n.loop.Unlock()
	s := Status{Name: n.name(), Plan: n.plan, State: n.machine.State(), Unread: n.unread, Unsent: n.unsent, NodeStats: n.machine.Stats(), Link: n.loop.Link()}
	s.Rejected += n.invalid
	s.Problem, s.Overruns = n.problem(), slices.Clone(n.overruns)
	for _, q := range s.Queues {
		b := n.book(q.Key)
		server := b.ServerStatus
		server.Offered, server.Dropped, server.Pending = q.Offered, q.Dropped, q.Pending
		server.Expired, server.TooLate = q.Expired, q.TooLate
		for _, f := range n.flying {
			if f.book == b {
				server.Pending++
			}
		}
		s.Servers = append(s.Servers, server)
	}
	for _, l := range n.leases {
		if l.Lease != nil {
			s.Leases = append(s.Leases, l.Lease)
		}
	}
	slices.SortFunc(s.Leases, func(a, b *admission.Lease) int { return cmp.Compare(a.Name(), b.Name()) })
	return s
}

func (n *Node) problem() string {
	if n.plan.Network.NoMaster && (n.machine.State() == ec.Masterless || n.machine.State() == ec.Joining) {
		return n.loop.Link().Problem
	}
	return cmp.Or(n.loop.Link().Problem, problems[n.machine.State()], n.retired(), n.misled(), n.starved())
}

func (n *Node) misled() string {
	if !n.machine.Lineage().Outdated {
		return ""
	}
	return "the leading master has an older network file than the bus last ran, so the bounds do not hold; give it the newer file and reload it"
}

// starved names a server that has had no grant for far longer than its bound, whatever the cause, or returns "".
func (n *Node) starved() string {
	for _, q := range n.machine.Stats().Queues {
		b := n.book(q.Key)
		waited := bus.Now() - max(n.machine.GrantedAt(q.Place), n.joinedAt, b.changedAt)
		if b.Bound > 0 && !q.Server.Kind.Limited() && waited > 2*(b.Bound+b.Period)+time.Second {
			return fmt.Sprintf("the master has not granted %s for %s, so its bound does not hold; give the master and this node one network file",
				b.Name, units.Duration(waited.Round(time.Second)))
		}
	}
	return ""
}

var problems = map[ec.State]string{
	ec.Joining:    "it has not yet joined a master's schedule",
	ec.Masterless: "no master is on the bus",
	ec.Mismatched: drive.OtherFile,
}
