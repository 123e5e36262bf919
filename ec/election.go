package ec

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
)

// Role is a master's part in the election.
type Role string

// The roles. Every master starts by listening, and listens again when it hears another.
const (
	Listening Role = "listening" // it follows another's schedule, or waits out a silence
	Claiming  Role = "claiming"  // it has asked for the bus
	Leading   Role = "leading"   // it sends the triggers
)

// election decides which master leads. The first claim on the bus after a silence wins.
// There are two trigger identifiers, or sides. A master takes the one that its predecessor
// did not use, so that a predecessor that was only held up cannot collide with it.
type election struct {
	role    Role
	side    int
	nonce   uint32
	silence time.Duration

	// activeAt is when the last frame of the leading master, this one or another, was seen.
	activeAt time.Duration

	// backoff keeps two masters that gave way to each other from claiming in step.
	backoff time.Duration

	// succeeds is set if the bus may have had another master since this one last led.
	succeeds bool

	// pardon is set at a takeover. The new leader then ignores one trigger on the other side, which its
	// predecessor may have queued before it was held up.
	pardon bool

	// heard is set once [Follows] was told for the present leader. mismatched is set if that leader's
	// triggers carry another digest than this master's.
	heard, mismatched bool

	readers [2]trigger.Reader
}

// nonces is how many a master can draw. A standby's has the next bit set too.
const nonces = 1 << 17

func newElection(random uint32, standby bool) election {
	if standby {
		return election{nonce: random%nonces | nonces, side: 1}
	}
	return election{nonce: random % nonces}
}

// claimAt returns when the master claims the bus. A leader that was held up until then claims it
// again, since a standby may be doing the same.
func (e *election) claimAt() time.Duration { return e.activeAt + e.silence + e.backoff }

func (e *election) listen(now time.Duration) {
	e.role, e.activeAt, e.heard, e.pardon, e.backoff = Listening, now, false, false, 0
}

// lead takes the echo of the claim, and reports whether the bus may have had another master.
func (e *election) lead(now time.Duration) (succeeds bool) {
	e.role, e.activeAt, e.pardon, e.succeeds, e.mismatched = Leading, now, e.succeeds, false, false
	return e.pardon
}

// pardons reports whether a leader ignores another master's trigger.
func (e *election) pardons(at time.Duration, side int) bool {
	pardoned := e.role == Leading && e.pardon && side != e.side && at-e.activeAt < e.silence
	e.pardon = e.pardon && !pardoned
	return pardoned
}

// follow takes another master's trigger. led is set if this master has just given way to it.
// It reports whether that master is news.
func (e *election) follow(at time.Duration, side int, led bool) (news bool) {
	e.backoff = 0
	if led {
		e.backoff = e.silence * time.Duration(e.nonce%256) / 256
	}
	news = !e.heard || side == e.side
	e.heard, e.mismatched = true, e.mismatched && !news
	e.activeAt, e.side, e.succeeds = at, 1-side, true
	return news
}
