package ec

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
)

// link decides a node's [State] from the master's frames. Each trigger carries four bits of the
// master's digest, so it takes eight in a row, or one claim, to confirm the whole.
type link struct {
	owner interface {
		// distrusted says that the grants so far no longer hold.
		distrusted()
		masterMayBeNew(at, quiet time.Duration)
		entered(state State, at time.Duration)
	}
	digest  uint32
	silence time.Duration

	state State

	// matched has a bit for each nibble of the digest that the master has confirmed.
	matched uint8

	readers [2]trigger.Reader
	memo    *trigger.Memo
	epoch   epoch
	pulse
}

// pulse is what a node knows of the master's latest frames.
type pulse struct {
	// side says which of the two trigger identifiers the master uses.
	side int

	// heardAt is the time of its last frame. quietSince also restarts when the link comes up.
	heardAt, quietSince time.Duration

	// bareStops counts STOP frames since the last trigger. The last of all came at stopAt.
	bareStops int
	stopAt    time.Duration
}

// epoch counts the master's triggers and claims.
type epoch struct{ triggers, claims uint64 }

const (
	allMatched = 0xFF

	// anySide stands for the side of a master that has claimed the bus and not yet sent a trigger.
	anySide = -1
)

func newLink(owner *linkOwner, now time.Duration) link {
	return link{owner: owner, state: Joining, pulse: pulse{heardAt: now, quietSince: now, stopAt: now}}
}

func (l *link) enter(state State, at time.Duration) {
	if l.state != state {
		l.state = state
		l.owner.entered(state, at)
	}
}

// distrust makes the node check the master's digest again before it obeys.
func (l *link) distrust() {
	l.matched = 0
	l.owner.distrusted()
	if l.state == Scheduled {
		l.state = Joining
	}
}

func (l *link) mismatch(at time.Duration) {
	l.distrust()
	l.enter(Mismatched, at)
}

func (l *link) reset(now time.Duration) {
	l.distrust()
	l.quietSince = now
	if l.state == Masterless {
		l.state = Joining
	}
}

// step returns when the master will count as gone, or [Never] if it does. A standby has taken over well before that.
func (l *link) step(now time.Duration) time.Duration {
	if goneAt := l.quietSince + 2*l.silence; now < goneAt {
		return goneAt
	}
	if l.state != Mismatched && l.state != Masterless {
		l.distrust()
		l.enter(Masterless, now)
	}
	return Never
}

// hearMaster notes a sign of life. After a silence, the master may be another one.
func (l *link) hearMaster(at time.Duration) {
	if quiet := at - l.heardAt; quiet > l.silence {
		l.distrust()
		l.owner.masterMayBeNew(at, quiet)
	}
	if l.state == Masterless {
		l.enter(Joining, at)
	}
	l.heardAt, l.quietSince = at, at
}

// hearClaim checks the whole digest at once, so that a new master is obeyed from its first cycle.
func (l *link) hearClaim(at time.Duration, digest uint32) {
	wasScheduled := l.state == Scheduled
	l.hearMaster(at)
	l.readers[0].Reset()
	l.readers[1].Reset()
	l.side, l.bareStops = anySide, 0
	l.epoch.claims++
	if digest != l.digest {
		l.mismatch(at)
		return
	}
	if wasScheduled {
		l.state = Scheduled // Nothing to tell: it never stopped obeying.
	}
	l.owner.masterMayBeNew(at, 0)
	l.matched = allMatched
	l.enter(Scheduled, at)
}

// hearStop notices a master whose triggers this node cannot even find.
func (l *link) hearStop(at time.Duration) {
	l.hearMaster(at)
	l.stopAt, l.bareStops = at, min(l.bareStops+1, trigger.Cycles)
	if l.bareStops >= trigger.Cycles {
		l.mismatch(at)
	}
}

// hearTrigger checks a trigger's part of the digest. It reports whether the node was already
// scheduled for the last trigger of the same master.
func (l *link) hearTrigger(at time.Duration, side int, t trigger.Trigger) (steady bool) {
	l.hearMaster(at)
	if l.side != side && l.side != anySide {
		l.distrust()
		l.owner.masterMayBeNew(at, 0)
	}
	steady = l.state == Scheduled && l.side == side
	l.side, l.bareStops = side, 0
	l.epoch.triggers++
	l.matched |= 1 << (t.Cycle % 8)
	if t.Nibble != trigger.Nibble(l.digest, t.Cycle) {
		l.mismatch(at)
	} else if l.matched == allMatched {
		l.enter(Scheduled, at)
	}
	return steady
}
