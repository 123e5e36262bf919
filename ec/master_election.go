package ec

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// election decides which master leads. The first claim on the bus after a silence wins.
// There are two trigger identifiers, or seats. A master takes the one that its predecessor
// did not use, so that one that was only held up cannot collide with it.
type election struct {
	role  Role
	seat  int
	claim wire.Frame

	// activeAt is when the last frame of the leading master, this one or another, was seen.
	activeAt time.Duration

	// backoff keeps two masters that gave way to each other from claiming in step.
	backoff time.Duration

	// succeeds is set if the bus may have had another master since this one last led.
	succeeds bool

	// pardon lets one stale trigger of the predecessor pass.
	pardon bool

	// heard is set once the leader that this master follows was announced.
	heard, mismatched bool

	readers [2]trigger.Reader
}

func (m *Master) initElection(random uint32, now time.Duration) {
	const standbyBit = 1 << 17
	nonce := random % standbyBit
	if m.options.Standby {
		nonce, m.seat = nonce|standbyBit, 1
	}
	m.claim = wire.FromCAN(trigger.Claim(m.plan.Network.Cycle.TriggerID, nonce, m.plan.Digest()))
	m.Reset(now)
}

func (m *Master) seatID(seat int) wire.ID {
	if seat == 0 {
		return m.plan.Network.Cycle.TriggerID
	}
	return m.plan.Network.Cycle.StandbyID
}

func (m *Master) silence() time.Duration { return m.plan.Silence + m.options.Margin }

func (m *Master) listen(now time.Duration) {
	m.role, m.activeAt, m.heard, m.pardon, m.backoff = Listening, now, false, false, 0
	m.awaited, m.blind = wire.Frame{}, true
	m.abandonReload("the master has lost the bus meanwhile; try again")
	m.clearOutbox()
	m.closeCycle(now)
	m.closed = 0
}

// stepElection claims the bus after a silence. A leader that was held up for that long
// claims it again, since a standby may be doing the same.
func (m *Master) stepElection(now time.Duration) time.Duration {
	if due := m.activeAt + m.silence() + m.backoff; now < due {
		return due
	}
	if m.role == Claiming {
		m.missEcho()
	}
	m.watchLapse(now)
	m.listen(now)
	m.role, m.awaited, m.outbox = Claiming, m.claim, append(m.outbox, m.claim)
	return now + m.silence()
}

func (m *Master) lead(now time.Duration) {
	m.role, m.activeAt, m.awaited, m.missedEchoes = Leading, now, wire.Frame{}, 0
	m.stats.Claims++
	m.watchLead(now)
	m.sched.Resume(now)
	m.startCycles(now)
	m.ear, m.told = newEar(m.plan), 0
	m.pardon = m.succeeds
	if m.succeeds {
		m.succeeds = false
		m.broker.Lead(now)
		m.observer.tell(Event{Kind: Leads, ID: m.seatID(m.seat)})
	}
}

func (m *Master) missEcho() {
	const worthTelling = 3
	m.stats.MissedEchoes++
	m.missedEchoes = min(m.missedEchoes+1, worthTelling+1)
	if m.missedEchoes == worthTelling {
		m.observer.tell(Event{Kind: NoEcho})
	}
}

// hearClaim gives way to a claim that came before this master's own. A leader ignores claims:
// the claimant may already have heard it and given way.
func (m *Master) hearClaim(at time.Duration, f *wire.Frame) {
	if _, ok := readClaim(f); ok && m.role != Leading {
		m.Reset(at)
		m.readers[0].Reset()
		m.readers[1].Reset()
	}
}

func (m *Master) hearStop(at time.Duration) {
	if m.role == Listening {
		m.activeAt, m.stopAt = at, at
		m.closeCycle(at)
	}
}

func (m *Master) hearTrigger(at time.Duration, seat int, f *wire.Frame) {
	w, ok := readWord(m.plan, f)
	switch {
	case !ok:
		m.stats.BrokenTriggers++
	case w.IsRoster():
		if m.role == Listening && m.hearWord(w) {
			m.observer.tell(Event{Kind: LineageHeard})
		}
	case w.IsControl():
		if m.role == Listening && !m.mismatched {
			m.broker.Follow(at, w)
		}
	default:
		if t, result := m.readers[seat].ReadAnyOrder(nil, w, at, m.plan.Patience); result == trigger.Complete || result == trigger.Sorted {
			m.follow(at, seat, t)
		} else if result == trigger.Broken {
			m.stats.BrokenTriggers++
		}
	}
}

// follow opens the cycle of another master's trigger.
func (m *Master) follow(at time.Duration, seat int, t trigger.Trigger) {
	m.backoff = 0
	switch {
	case m.role == Leading && m.pardon && seat != m.seat && at-m.activeAt < m.silence():
		m.pardon = false
		return
	case m.role == Leading:
		m.listen(at)
		m.backoff = m.silence() * time.Duration(m.claim.ID.Value()%256) / 256
	case m.role == Claiming:
		m.listen(at)
	}
	if !m.heard || seat == m.seat {
		m.heard, m.mismatched = true, false
		m.observer.tell(Event{Kind: Follows, ID: m.seatID(seat)})
	}
	if m.ear.hearTrigger(t) {
		m.observer.tell(Event{Kind: LineageHeard})
	}
	t.Grants = m.plan.PlacesOf(t.Grants)
	start := at - m.plan.TriggerDelay()
	if len(m.plan.Standing) > 0 {
		m.followGrid(start, t)
	}
	m.activeAt, m.seat, m.succeeds, m.number = at, 1-seat, true, t.Cycle
	if !m.mismatched && t.Nibble != trigger.Nibble(m.plan.Digest(), t.Cycle) {
		m.mismatched = true
		m.observer.tell(Event{Kind: Mismatch})
	}
	m.closeCycle(at)
	if m.mismatched {
		return
	}
	m.applyLeases(start)
	m.open(start, t.Grants)
	m.triggered(at)
}
