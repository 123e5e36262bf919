package ec

import (
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// This file has what a master does while it does not lead, and how it comes to.

func (m *Master) listen(now time.Duration) {
	m.election.listen(now)
	m.abandonReload("the master has lost the bus meanwhile; try again")
	m.port.clear()
	m.port.awaited, m.tally.blind = wire.Frame{}, true
	m.tally.close(now)
	m.tally.closed, m.tally.leads = 0, false
}

// watch is the step of a master that never leads. Where another would claim the bus, it notes an outage.
func (m *Master) watch(now time.Duration) time.Duration {
	e := &m.election
	if !e.heard {
		return Never
	}
	if now < e.claimAt()+e.silence {
		return e.claimAt() + e.silence
	}
	m.monitor.breach(Outage, NoHost, 0)
	m.observer.tell(Event{Kind: Orphaned})
	m.listen(now)
	return Never
}

func (m *Master) claim(now time.Duration) {
	switch e, c := &m.election, &m.cycle; {
	case e.role == Claiming:
		m.missEcho()
	case e.role == Leading && c.phase != triggering && c.phase != stopping:
		m.monitor.lapsed(min(max(e.activeAt, c.due), now), now)
	case e.role == Leading:
		m.monitor.lapsed(e.activeAt, now)
	}
	m.listen(now)
	m.election.role = Claiming
	for n, tries := m.plan.Network, 0; tries == 0 || n.Avoids(m.port.awaited.ID) && tries < nonces; tries++ {
		nonce := m.election.nonce&^(nonces-1) | (m.election.nonce+uint32(tries))%nonces
		m.port.awaited = wire.FromCAN(trigger.Claim(n.Cycle.TriggerID, nonce, m.plan.Digest()))
	}
	m.port.frames = append(m.port.frames, m.port.awaited)
}

func (m *Master) lead(now time.Duration) {
	m.port.awaited, m.port.missedEchoes, m.tally.leads = wire.Frame{}, 0, true
	m.stats.Claims++
	if m.monitor != nil && m.stats.Cycles > 0 {
		m.monitor.add(Outage, NoHost, 0, HoldUp{m.tally.triggerAt, now - m.tally.triggerAt})
	}
	m.sched.Resume(now)
	m.cycle.phase, m.cycle.due = between, m.pace.resume(now)
	m.arrears.last, m.arrears.behind = m.cycle.due, 0
	m.ear, m.herald.told = newEar(m.plan), 0
	if m.election.lead(now) {
		m.broker.Lead(now)
		m.observer.tell(Event{Kind: Leads, ID: m.port.ids[m.election.side]})
	}
}

func (m *Master) missEcho() {
	const worthTelling = 3
	m.stats.MissedEchoes++
	m.port.missedEchoes = min(m.port.missedEchoes+1, worthTelling+1)
	if m.port.missedEchoes == worthTelling {
		m.observer.tell(Event{Kind: NoEcho})
	}
}

// hearClaim gives way to a claim that came before this master's own. A leader ignores claims:
// the claimant may already have heard it and given way.
func (m *Master) hearClaim(at time.Duration, f *wire.Frame) {
	if _, ok := readClaim(f); ok && !m.leads() {
		m.Reset(at)
		m.election.readers[0].Reset()
		m.election.readers[1].Reset()
	}
}

func (m *Master) hearStop(at time.Duration) {
	if m.election.role == Listening {
		// The leader sends a second STOP if the first may have passed a reply.
		waits := m.tally.repliesDue() > 0 && m.tally.stopAt < m.tally.triggerAt
		m.election.activeAt, m.tally.stopAt = at, at
		if !waits {
			m.tally.close(at)
		}
	}
}

func (m *Master) hearWord(at time.Duration, side int, f *wire.Frame) {
	w, ok := wordFormat(m.plan).Read(f)
	switch e := &m.election; {
	case !ok:
		m.stats.BrokenTriggers++
	case w.IsRoster():
		if e.role == Listening && m.ear.hearWord(w) {
			m.observer.tell(Event{Kind: LineageHeard})
		}
	case w.IsControl():
		if e.role == Listening && !e.mismatched {
			m.broker.Follow(at, w)
		}
	default:
		t, result := e.readers[side].ReadAnyOrder(nil, w, at, m.plan.Patience)
		if result == trigger.Broken {
			m.stats.BrokenTriggers++
		} else if (result == trigger.Complete || result == trigger.Sorted) && !e.pardons(at, side) {
			m.follow(at, side, t)
		}
	}
}

// follow opens the cycle of another master's trigger.
func (m *Master) follow(at time.Duration, side int, t trigger.Trigger) {
	e, led := &m.election, m.leads()
	if e.role != Listening {
		m.listen(at)
	}
	if e.follow(at, side, led) {
		m.ear.doubt()
		m.observer.tell(Event{Kind: Follows, ID: m.port.ids[side]})
	}
	if m.ear.hearTrigger(t) {
		m.observer.tell(Event{Kind: LineageHeard})
	}
	start := at - m.plan.TriggerDelay()
	m.pace.follow(start, t)
	if !e.mismatched && t.Nibble != trigger.Nibble(m.plan.Digest(), t.Cycle) {
		e.mismatched = true
		m.observer.tell(Event{Kind: Mismatch})
	}
	m.tally.close(at)
	if e.mismatched {
		m.tally.blind = true
		return
	}
	m.reschedule(start)
	m.tally.open(start, t.Grants)
	m.tally.triggered(at)
}
