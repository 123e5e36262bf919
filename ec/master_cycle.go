package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/wire"
)

// phase is how far the leading master's cycle has come.
type phase uint8

const (
	between    phase = iota // until the next cycle is due
	triggering              // until the trigger's echo
	guarding                // until all granted frames were seen, or the guard has passed
	stopping                // until STOP's echo
	lingering               // until the replies that STOP may have passed were seen, or their time is up
)

// cycle is the leading master's progress through one cycle.
type cycle struct {
	phase phase

	// due ends the phase: by plan when between or guarding, otherwise by giving up on an echo.
	due time.Duration

	// drained is set if the cycle grants all that was released. quiet is set if nothing more is known
	// to wait either, so that the cycle may be padded.
	drained, quiet, skipStop bool

	// speaking is set while the master's own words are in the schedule, by the rule.
	speaking bool
	rule     servers.Rule

	// stoppedAt is when the cycle's first STOP was queued, or [Never] if its second was.
	stoppedAt time.Duration

	grants []int
	words  []trigger.Word
}

func (m *Master) stepCycle(now time.Duration) time.Duration {
	for c, t := &m.cycle, &m.tally; ; {
		due := c.due
		switch c.phase {
		case guarding:
			due = t.stopDue(due, c.skipStop)
		case lingering:
			due = min(due, t.repliesDue())
		}
		if now < due {
			return due
		}
		switch c.phase {
		case between:
			m.monitor.becameDue(due, now)
			m.begin(now)
		case guarding:
			m.monitor.becameDue(max(due, t.triggerAt, t.countedAt), now)
			if c.skipStop && t.outstanding == 0 && t.repliesDue() == 0 {
				m.monitor.answered(now, true)
				m.finish(now)
			} else {
				c.phase, c.stoppedAt = stopping, now
				m.await(now, wire.Frame{ID: m.plan.Network.Cycle.StopID})
			}
		case lingering:
			m.monitor.stopsAgain(max(due, t.stopAt, t.countedAt), now)
			c.phase, c.stoppedAt = stopping, Never
			m.await(now, wire.Frame{ID: m.plan.Network.Cycle.StopID})
		default:
			// The frame may have gone out with only its echo lost. If the next ones fail too,
			// the silence runs out and the master claims again.
			m.monitor.answered(now, c.phase == stopping)
			m.monitor.becameDue(now, now)
			m.missEcho()
			t.blind = true
			m.port.clear()
			m.echoed(now)
		}
	}
}

// begin plans a cycle and queues its trigger.
func (m *Master) begin(now time.Duration) {
	m.stepReload(now)
	c, t := &m.cycle, &m.tally
	m.broker.Tick(now, c.drained)
	m.reschedule(now)
	own, wordSlot := m.plan.Seats(), time.Duration(0)
	wanted := m.broker.HasWord() || m.herald.due(now)
	if wanted {
		wordSlot = m.plan.Network.TriggerTime() + m.plan.Network.Master.Gap
	}
	if wanted && !c.speaking {
		m.sched.Set(own, scheduler.Server{Rule: c.rule, Slot: wordSlot, MaxGrants: m.plan.MaxGrants, SpareOnly: true}, now)
	} else if c.speaking && !wanted {
		m.sched.Remove(own)
	}
	c.speaking = wanted

	grants, room := m.pace.advance(now, c.grants[:0])
	plan, slipped := m.arrears.plan(now, room)
	if slipped {
		m.stats.Slips++
		m.monitor.breach(Slipped, NoHost, 0)
	}
	c.grants = append(grants, plan.Grants...)
	slices.Sort(c.grants)
	// Only a drained cycle may wait for a missing frame: the bound counts it at full length.
	c.drained, c.quiet = plan.Drained, plan.Drained && !plan.Backlog && !c.speaking
	c.skipStop = m.plan.Network.Cycle.SkipStop && plan.Drained
	for _, seat := range c.grants {
		c.skipStop = c.skipStop && seat != own && m.sched.Backlogged(seat)
	}
	speaks := len(c.grants) > 0 && c.grants[len(c.grants)-1] == own
	if speaks {
		c.grants = c.grants[:len(c.grants)-1]
	}

	t.open(now, c.grants)
	number, format, id := m.pace.number, wordFormat(m.plan), m.port.ids[m.election.side]
	c.words = trigger.Trigger{Cycle: number, Nibble: trigger.Nibble(m.plan.Digest(), number), Grants: c.grants}.Append(c.words[:0], m.plan.TriggerFrames)
	for _, w := range c.words {
		m.await(now, format.Frame(w, id))
	}
	c.phase, t.triggerDue = triggering, now+t.wireTime
	if speaks {
		t.wireTime += m.port.queue(format.Frame(m.word(now), id))
		t.seen += wordSlot
		m.sched.Settle(own, scheduler.Usage{Granted: 1, Used: 1}, now, now)
	}
}

func (m *Master) word(now time.Duration) trigger.Word {
	if m.broker.HasWord() && !m.herald.overdue(now) {
		return m.broker.Word()
	}
	return m.herald.word(now)
}

// await queues a frame, and waits for its echo.
func (m *Master) await(now time.Duration, f wire.Frame) {
	m.tally.wireTime += m.port.queue(f)
	m.port.awaited, m.cycle.due = f, now+m.plan.Patience+m.options.Margin/2
}

// echoed goes on after the awaited frame. An echo that comes before the frame could have
// crossed the wire, as on vcan and some USB adapters, does not shorten the cycle.
func (m *Master) echoed(at time.Duration) {
	m.port.awaited = wire.Frame{}
	switch c, t := &m.cycle, &m.tally; c.phase {
	case triggering:
		c.phase, c.due = guarding, max(at, t.triggerDue)+t.guard
		t.triggered(at)
	case stopping:
		if !t.blind {
			t.stopAt = at
		}
		if due := t.repliesDue(); due > c.stoppedAt && !t.blind {
			c.phase, c.due = lingering, due
		} else {
			m.finish(at)
		}
	}
}

func (m *Master) finish(now time.Duration) {
	c, t, settings := &m.cycle, &m.tally, &m.plan.Network.Cycle
	c.phase, c.due = between, max(now, t.start+t.wireTime)
	if settings.Mode == network.Fixed {
		c.due = max(c.due, m.pace.grid)
	} else if c.quiet && settings.MinLength > 0 {
		// The bound counts a padded cycle at its full length. But a server gets back what a short
		// message left of its slot, so the padding must not use that time a second time.
		c.due = max(c.due, t.start+min(settings.MinLength, m.plan.Cycle-settings.Turnaround-t.refunded()))
	}
	t.close(now)
}
