package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// phase is how far the leading master's cycle has come.
type phase uint8

const (
	between    phase = iota // until the next cycle is due
	triggering              // until the trigger's echo
	guarding                // until all granted frames were seen, or the guard has passed
	stopping                // until STOP's echo
)

// cycle is the leading master's progress through one cycle.
type cycle struct {
	phase  phase
	number uint8

	// due ends the phase: by plan when between or guarding, otherwise by giving up on an echo.
	due time.Duration

	awaited      wire.Frame
	missedEchoes int

	drained, skipStop, noticing bool

	// quiet is set if nothing is known to wait, so that the cycle may be padded.
	quiet bool

	grants []int
	words  []trigger.Word
}

func (m *Master) startCycles(now time.Duration) { m.phase, m.due = between, m.resumeGrid(now) }

func (m *Master) stepCycle(now time.Duration) time.Duration {
	for {
		due := m.due
		if m.phase == guarding {
			due = m.stopDue()
		}
		if now < due {
			return due
		}
		m.watchDue(now, due)
		switch m.phase {
		case between:
			m.begin(now)
		case guarding:
			if m.skipStop && m.outstanding == 0 {
				m.watchAnswer(now)
				m.finish(now)
			} else {
				m.phase = stopping
				m.await(now, m.queue(wire.Frame{ID: m.plan.Network.Cycle.StopID}))
			}
		default:
			// The frame may have gone out with only its echo lost. If the next ones fail too,
			// the silence runs out and the master claims again.
			m.missEcho()
			m.blind = true
			m.clearOutbox()
			m.echoed(now)
		}
	}
}

// stopDue returns when STOP is queued. The master sees only the ends of frames. If one may follow
// a gap, or STOP is to be left out, it waits until all the time since the guard is accounted for
// by the frames that it has seen, and the missing one would have ended too.
func (m *Master) stopDue() time.Duration {
	var wait time.Duration
	if m.gapped > 0 || m.alwaysWaits {
		wait = m.plan.GapWait
	}
	if m.skipStop {
		for _, i := range m.granted {
			if a := &m.places[i]; a.Used < a.Granted {
				wait = max(wait, a.slot)
			}
		}
	}
	switch {
	case wait > 0:
		return m.due + min(m.seen+wait, m.plan.Patience)
	case m.outstanding == 0:
		return 0
	}
	return m.due
}

// begin plans a cycle and queues its trigger.
func (m *Master) begin(now time.Duration) {
	m.stepReload(now)
	m.broker.Tick(now, m.drained)
	m.applyLeases(now)
	own := m.plan.Places()
	if wanted := m.hasWord(now); wanted != m.noticing {
		m.noticing = wanted
		if wanted {
			m.sched.Set(own, scheduler.Server{
				Rule: m.noticeRule, Slot: m.noticeSlot(), MaxGrants: m.plan.MaxGrants, SpareOnly: true,
			}, now)
		} else {
			m.sched.Remove(own)
		}
	}

	plan := m.planCycle(now, m.advance(now))
	m.grants = append(m.grants, plan.Grants...)
	slices.Sort(m.grants)
	// Only a drained cycle may wait for a missing frame: the bound counts it at full length.
	m.drained, m.quiet = plan.Drained, plan.Drained && !plan.Backlog && !m.noticing
	m.skipStop = m.plan.Network.Cycle.SkipStop && plan.Drained
	for _, i := range m.grants {
		m.skipStop = m.skipStop && i != own && m.sched.Backlogged(i)
	}
	notice := len(m.grants) > 0 && m.grants[len(m.grants)-1] == own
	if notice {
		m.grants = m.grants[:len(m.grants)-1]
	}

	m.open(now, m.grants)
	m.number = (m.number + 1) % trigger.Cycles
	t := trigger.Trigger{Cycle: m.number, Nibble: trigger.Nibble(m.plan.Digest(), m.number), Grants: m.onBus(m.grants)}
	m.words = t.Append(m.words[:0], m.plan.TriggerFrames)
	format, id := wordFormat(m.plan), m.seatID(m.seat)
	for _, w := range m.words {
		m.await(now, m.queue(format.Frame(w, id)))
	}
	m.phase, m.triggerDue = triggering, now+m.wireTime
	if notice {
		m.queue(format.Frame(m.word(now), id))
		m.seen += m.noticeSlot()
		m.sched.Settle(own, scheduler.Usage{Granted: 1, Used: 1}, now, now)
	}
}

func (m *Master) noticeSlot() time.Duration {
	return m.plan.Network.TriggerTime() + m.plan.Network.Master.Gap
}

// planCycle writes off the time by which faults have put the schedule behind. Servers with a
// backlog would otherwise be owed all of it, and the others would wait while they caught up.
func (m *Master) planCycle(now, room time.Duration) *scheduler.Plan {
	plan := m.sched.Plan(now, room)
	if lost := plan.Overdue - m.options.Margin; lost > 0 {
		m.stats.Slips++
		m.watchBreach(Slipped, NoHost, 0)
		m.sched.Slip(lost)
		return m.sched.Plan(now, room)
	}
	return plan
}

func (m *Master) queue(f wire.Frame) *wire.Frame {
	m.outbox = append(m.outbox, f)
	queued := &m.outbox[len(m.outbox)-1]
	m.wireTime += m.frameTime(queued, true)
	return queued
}

func (m *Master) await(now time.Duration, f *wire.Frame) {
	m.awaited, m.due = *f, now+m.plan.Patience+m.options.Margin/2
}

// echoed goes on after the awaited frame. An echo that comes before the frame could have
// crossed the wire, as on vcan and some USB adapters, does not shorten the cycle.
func (m *Master) echoed(at time.Duration) {
	m.awaited = wire.Frame{}
	switch m.phase {
	case triggering:
		m.phase, m.due = guarding, max(at, m.triggerDue)+m.guard
		m.echoesEarly = at < m.triggerDue-m.plan.Network.Bitrate.Time(2*wire.Intermission)
		m.triggered(at)
	case stopping:
		if !m.blind {
			m.stopAt = at
		}
		m.finish(at)
	}
}

func (m *Master) finish(now time.Duration) {
	m.phase, m.due = between, max(now, m.start+m.wireTime)
	if m.plan.Network.Cycle.Mode == network.Fixed {
		m.due = max(m.due, m.grid)
	} else if m.quiet && m.plan.Network.Cycle.MinLength > 0 {
		m.due = max(m.due, m.start+m.padded())
	}
	m.closeCycle(now)
}

// padded returns how long a quiet cycle lasts. The bound counts it at its full length, less what
// short messages left of their slots, since their servers get that time back.
func (m *Master) padded() time.Duration {
	c := &m.plan.Network.Cycle
	longest := m.plan.Cycle - c.Turnaround
	for _, i := range m.granted {
		a := &m.places[i]
		longest -= max(0, time.Duration(a.Used)*a.slot-a.BusTime)
	}
	return min(c.MinLength, longest)
}
