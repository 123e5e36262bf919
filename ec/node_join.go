package ec

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

const allMatched = 0xFF

// distrust makes the node check the master's digest again before it obeys.
func (n *Node) distrust() {
	n.matched = 0
	n.holdAhead()
	n.passOn(false)
	n.dropGrants()
	if n.state == Scheduled {
		n.state = Joining
	}
}

func (n *Node) join(at time.Duration) {
	n.matched = allMatched
	if n.state != Scheduled {
		n.state = Scheduled
		n.client.Renew(at, false)
		n.observer.tell(Event{Kind: Joined})
	}
}

func (n *Node) mismatch() {
	n.distrust()
	if n.state != Mismatched {
		n.state = Mismatched
		n.observer.tell(Event{Kind: Mismatch})
	}
	n.recall(false)
}

// hearMaster notes a sign of life. After a silence, the master may be another one.
func (n *Node) hearMaster(at time.Duration) {
	if gap := at - n.heardAt; gap > n.silence() {
		n.distrust()
		n.client.Renew(at, gap > lease.Term(n.plan)/2)
	}
	if n.state == Masterless {
		n.state = Joining
		n.recall(false)
	}
	n.heardAt, n.quietSince = at, at
}

// hearClaim checks the whole digest at once, so that a new master is obeyed from its first cycle.
func (n *Node) hearClaim(at time.Duration, f *wire.Frame) {
	digest, ok := readClaim(f)
	if !ok {
		n.stats.Undecodable++
		return
	}
	wasScheduled := n.state == Scheduled
	n.hearMaster(at)
	n.readers[0].Reset()
	n.readers[1].Reset()
	n.seat, n.bareStops = anySeat, 0
	n.claims++
	if digest != n.plan.Digest() {
		n.mismatch()
		return
	}
	if wasScheduled {
		n.state = Scheduled // Nothing to tell: it never stopped obeying.
	}
	n.client.Renew(at, false)
	n.join(at)
}

// anySeat stands for the seat of a master that has claimed the bus and not yet sent a trigger.
const anySeat = -1

// hearStop notices a master whose triggers this node cannot even find.
func (n *Node) hearStop(at time.Duration) {
	n.hearMaster(at)
	n.stopAt, n.bareStops = at, min(n.bareStops+1, trigger.Cycles)
	if n.bareStops >= trigger.Cycles {
		n.mismatch()
	}
}

func (n *Node) hearTrigger(at time.Duration, seat int, f *wire.Frame) {
	w, ok := n.memo.Word(wordFormat(n.plan), f)
	if !ok {
		n.stats.BrokenTriggers++
		return
	}
	if w.IsRoster() {
		if n.ear.hearWord(w) {
			n.observer.tell(Event{Kind: LineageHeard})
		}
		return
	}
	if w.IsControl() {
		if n.state == Scheduled {
			n.client.Receive(at, w)
		}
		return
	}
	reader := &n.readers[seat]
	unfinished := reader.Unfinished(w)
	switch t, result := reader.ReadAnyOrder(n.memo, w, at, n.plan.Patience); result {
	case trigger.Broken:
		n.stats.BrokenTriggers++
	case trigger.Sorted:
		n.stats.Sorted++
		n.takeTrigger(n.heardAny, seat, t)
	case trigger.Complete:
		n.takeTrigger(at, seat, t)
	}
	n.watch.lostTrigger = n.watch.lostTrigger || unfinished && n.state == Scheduled
}

func (n *Node) takeTrigger(at time.Duration, seat int, t trigger.Trigger) {
	steady := n.state == Scheduled && n.seat == seat
	if steady && n.comesAfterItsSuccessor(at, t) {
		n.watch.lostTrigger = false
		n.unsorted(at)
		return
	}
	if n.watch.lostTrigger {
		n.watch.note(LostFrames, n.index, n.triggerAt)
	}
	n.hearMaster(at)
	if n.seat != seat && n.seat != anySeat {
		n.distrust()
	}
	steady = steady && n.state == Scheduled
	n.seat, n.bareStops = seat, 0
	n.stats.Triggers++
	if n.ear.hearTrigger(t) {
		n.observer.tell(Event{Kind: LineageHeard})
	}
	n.verify(at, n.inOwnPlaces(t))
	// Only a master with sync servers leaves out cycle numbers.
	n.watch.lostTrigger = steady && n.tick.Skipped > 0 && len(n.plan.Standing) == 0 && n.plan.Roster() == nil
}

// comesAfterItsSuccessor reports whether the last trigger skipped this one's number, and came too
// recently for the numbers to have gone round since.
func (n *Node) comesAfterItsSuccessor(at time.Duration, t trigger.Trigger) bool {
	behind := (n.tick.Count - uint64(t.Cycle)) % trigger.Cycles
	return behind > 0 && behind <= n.tick.Skipped && at <= n.tick.At
}

// verify checks a trigger's part of the digest, and keeps its grants if the whole is confirmed.
func (n *Node) verify(at time.Duration, t trigger.Trigger) {
	if t.Nibble != trigger.Nibble(n.plan.Digest(), t.Cycle) {
		n.mismatch()
		return
	}
	n.matched |= 1 << (t.Cycle % 8)
	if n.matched != allMatched {
		return
	}
	n.join(at)
	if len(n.grants) > 0 {
		n.stats.StaleTriggers++
	}
	n.recall(false)
	n.dropGrants()
	n.triggerAt = at
	for _, place := range t.Grants {
		if place == n.controlPlace || n.byPlace.at(place) != nil {
			n.grants = append(n.grants, place)
		}
	}
	if len(n.grants) > 0 {
		n.watch.owe(at)
		n.watch.overtaken = n.overtaken
	}
	n.announce(at, t)
}
