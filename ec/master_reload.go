package ec

import (
	"errors"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers/tbs"
)

// Plan returns the plan in force.
func (m *Master) Plan() *admission.Plan { return m.plan }

// Lineage returns what the master knows of the bus's network files.
func (m *Master) Lineage() Lineage { return m.ear.lineage }

// Reloading reports whether a plan waits for its moment.
func (m *Master) Reloading() bool { return m.next != nil }

// Announced reports whether the master has told the nodes all that they need to know of its plan.
func (m *Master) Announced() bool { return m.herald.told >= m.herald.hurried/2 }

// Reload hands the master another plan, in a ledger from [admission.Plan.Keep]. A leader needs a
// plan from [admission.Plan.Succeed]. It changes over between two cycles, once every bound is safe,
// and then tells [Reloaded], or else [ReloadFailed]. Any other master changes over at once.
func (m *Master) Reload(now time.Duration, next *admission.Ledger) error {
	now = instant(now)
	switch {
	case next == nil || !next.Plan().Valid():
		return errors.New("there is no plan to change to")
	case m.next != nil:
		return errors.New("another reload is under way; try again")
	case !m.leads():
		m.changeOver(now, next)
		return nil
	case !next.Plan().Continues(m.plan):
		return errors.New("the plan does not succeed the one in force")
	}
	if err := m.broker.Reconcile(next); err != nil {
		return err
	}
	// The next plan's bounds count from the start of its longest cycle. If that takes 3 ms and the last
	// cycle of this plan took 2 ms, it counts as begun 1 ms sooner, when fewer grants were released.
	p := next.Plan()
	credit := p.LongestCycle - m.plan.LongestCycle - m.triggerGrowth(p)
	holdoffs := slices.Repeat([]time.Duration{farthestInstant}, m.plan.Seats())
	for place, server := range next.Schedule() {
		if seat := p.BusPlace(place); seat >= 0 && seat < len(holdoffs) {
			holdoffs[seat] = server.Holdoff + credit
		}
	}
	m.sched.Toward(holdoffs)
	m.broker.Hold(true)
	m.next, m.giveUpAt = next, now+lease.Term(m.plan)/2
	return nil
}

// triggerGrowth returns how much longer a trigger of the next plan is. A message that just misses a
// poll came after that poll's trigger, and the next plan's bounds take it for one of the longer kind.
// So the servers' clocks are put back by the difference.
func (m *Master) triggerGrowth(next *admission.Plan) time.Duration {
	return time.Duration(max(0, next.TriggerFrames-m.plan.TriggerFrames)) * next.Network.TriggerTime()
}

// stepReload runs between two cycles. It changes over if the last could have been a clear cycle of
// the next plan: see docs/bound.md.
func (m *Master) stepReload(now time.Duration) {
	switch {
	case m.next == nil:
	case !m.plan.HasBounds(),
		m.arrears.behind == 0 && (m.cycle.drained && m.sched.CaughtUp(m.tally.start, true) || m.sched.CaughtUp(now-m.plan.LongestCycle, false)):
		m.changeOver(now, m.next)
	case now > m.giveUpAt:
		m.abandonReload("the bus was too busy to change over without risk to a bound; try again, or first make a change that keeps cycle.length")
	}
}

func (m *Master) abandonReload(reason string) {
	if m.next != nil {
		m.next = nil
		m.sched.Toward(nil)
		m.broker.Hold(false)
		m.observer.tell(Event{Kind: ReloadFailed, Reason: reason})
	}
}

func (m *Master) changeOver(now time.Duration, next *admission.Ledger) {
	m.tally.blind = true
	m.tally.close(now)
	p := next.Plan()
	if p.Continues(m.plan) {
		m.sched.Remove(m.plan.Seats())
		m.sched.Slip(-m.triggerGrowth(p))
	} else {
		m.election.heard, m.election.mismatched = false, false
		m.startAfresh()
	}
	m.next = nil
	m.broker.Reload(next)
	m.takePlan(now, p)
	if m.leads() {
		m.ear, m.herald.hurried = newEar(p), 2*int64(len(m.herald.roster))
	}
	m.observer.tell(Event{Kind: Reloaded})
}

// startAfresh makes anew all that knows seats or node numbers.
func (m *Master) startAfresh() {
	m.sched, m.pace = new(scheduler.Scheduler), pace{number: m.pace.number, skipped: m.pace.skipped}
	if m.options.Monitor || m.options.Audit {
		m.monitor = &monitor{breaches: breaches{observer: m.observer, tellsAll: m.options.Audit}, stats: &m.stats}
	}
	m.tally = tally{
		sched: m.sched, monitor: m.monitor, observer: m.observer, stats: &m.stats, unanswered: m.broker.Unanswered,
		audits: m.options.Audit, round: round{blind: true}, stopAt: -farthestInstant,
	}
}

// takePlan tells each part what it needs of a plan. The scheduler has one place more than the bus
// has seats, for the master's own words.
func (m *Master) takePlan(now time.Duration, p *admission.Plan) {
	m.plan, m.election.silence = p, p.Silence+m.options.Margin
	m.sched.Resize(p.Network.Policy, p.Seats()+1, p.MaxGrants)
	m.cycle.speaking, m.cycle.rule = false, tbs.Periodic(p.PollPeriod)
	m.arrears = newArrears(now, p.Arrears, m.sched, m.options.Margin)
	m.sched.Withhold(false)
	m.port.takePlan(p)
	m.pace.takePlan(now, p, m.leads())
	m.tally.takePlan(now, p, m.election.silence)
	m.monitor.takePlan(p)
	roster := p.Roster()
	if m.options.Monitor {
		roster = p.Announcement()
	}
	m.herald = newHerald(now, roster, p)
	m.reschedule(now)
}
