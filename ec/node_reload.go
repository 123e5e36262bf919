package ec

import (
	"errors"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// Plan returns the plan in force.
func (n *Node) Plan() *admission.Plan { return n.plan }

// Lineage returns what the node has heard of the bus's network files.
func (n *Node) Lineage() Lineage { return n.ear.lineage }

// Retired lists the node's servers that the master's file has changed or removed. They send nothing.
func (n *Node) Retired() (servers []*network.Server) {
	for _, q := range n.queues {
		if q.retired {
			servers = append(servers, q.server)
		}
	}
	return servers
}

// inOwnPlaces returns a trigger with its grants as places of the node's plan.
func (n *Node) inOwnPlaces(t trigger.Trigger) trigger.Trigger {
	t.Grants = n.plan.PlacesOf(t.Grants)
	for i := 0; n.plan.Roster() != nil && i < len(t.Grants); i++ {
		if q := n.byPlace.at(t.Grants[i]); q != nil {
			q.retired = false // The master has started afresh.
		}
	}
	return t
}

// Reload hands the node another plan, from [Lineage.Choose]. A server with the same messages as before
// keeps its queue and its grants. What any other had queued is counted as dropped.
func (n *Node) Reload(next *admission.Plan) error {
	if err := next.SameBus(n.plan); err != nil {
		return err
	}
	old, index := n.plan, next.Network.NodeIndex(n.self.Name)
	if index < 0 && n.controlPlace >= 0 {
		return errors.New("the new file has no node " + n.self.Name)
	}
	if next.Digest() != old.Digest() || index != n.index && index >= 0 || len(next.Network.Nodes) < len(old.Network.Nodes) {
		n.client.Close("the bus has started afresh")
		n.distrust()
	}
	n.plan = next
	if index >= 0 {
		n.index, n.self, n.controlPlace = index, next.Network.Nodes[index], next.ControlPlace(index)
	} else {
		n.index = -1
	}
	n.client.Reload(next, n.index)
	n.watch.stalls.Pause = n.self.Stall

	byOldPlace := n.moveQueues(old)
	grants := n.grants[:0]
	for _, place := range n.grants {
		if q := byOldPlace.at(place); slices.Contains(n.queues, q) {
			grants = append(grants, q.place)
		}
	}
	n.grants = grants
	n.moveStreams()
	n.moveSlots()
	n.observer.tell(Event{Kind: Reloaded})
	return nil
}

// moveQueues gives each server of the new plan its queue, and returns the queues by their old places.
func (n *Node) moveQueues(old *admission.Plan) window[queue] {
	left, byOldPlace := n.queues, n.byPlace
	n.queues, n.timed, n.ordered, n.byPlace = nil, nil, nil, window[queue]{}
	for i := range n.plan.Network.Servers {
		s, g := &n.plan.Network.Servers[i], n.plan.Servers[i]
		if s.Node != n.index {
			continue
		}
		at := slices.IndexFunc(left, func(q *queue) bool { return q.place < len(old.Servers) && slices.Equal(q.server.Messages, s.Messages) })
		if at < 0 {
			n.addQueue(i, s, g)
			continue
		}
		q := left[at]
		left = slices.Delete(left, at, at+1)
		changed := g.Interval != q.Interval || s.Arrivals != q.server.Arrivals || s.Kind != q.server.Kind
		q.server, q.Guarantee, q.open = s, g, q.open && s.Kind == network.Sync
		if changed {
			n.resetMeters(q)
		}
		n.install(i, q)
	}
	for _, q := range left {
		if q.place < old.PoolPlace() {
			n.dropQueue(q)
		} else {
			n.install(n.plan.PoolPlace()+q.place-old.PoolPlace(), q)
		}
	}
	return byOldPlace
}

// moveStreams keeps the state of each message that both plans have, so that none is lost between its two frames.
func (n *Node) moveStreams() {
	streams := n.streams.items
	n.streams, n.legacyAt = window[stream]{}, nil
	for _, was := range streams {
		if was == nil {
			continue
		}
		if s := n.stream(was.ID); s != nil && s.ID == was.ID && s.Codec == was.Codec && s.FD == was.FD {
			was.Message, was.queue, was.stall, was.newest = s.Message, s.queue, s.stall, s.newest
			*s = *was
		} else {
			n.stats.Incomplete += was.incomplete()
		}
	}
}

// moveSlots keeps the messages that wait for the next tick, and the counts of their servers.
func (n *Node) moveSlots() {
	old := slices.DeleteFunc(n.slots, func(s *slot) bool { return s == nil })
	n.slots = nil
	n.makeSlots()
	for place, s := range n.slots {
		for _, was := range old {
			if s != nil && slices.Equal(was.stats.Server.Messages, s.stats.Server.Messages) {
				was.stats.Server, n.slots[place] = s.stats.Server, was
			}
		}
	}
}
