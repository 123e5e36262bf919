package ec

import (
	"errors"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
	"github.com/servercan/servercan/wire"
)

// succession is a master's change from one plan to the next, and its telling of the roster.
type succession struct {
	ear

	// next is the ledger of the plan that waits for its moment, until giveUpAt.
	next     *admission.Ledger
	giveUpAt time.Duration

	// roster holds the words of the plan's roster. told counts those sent since the master took
	// the plan or the bus, and the next is due at tellAt.
	roster []trigger.Word
	told   int64
	tellAt time.Duration

	// noticeRule is that of the place for the master's own words.
	noticeRule servers.Rule

	// listed holds a cycle's grants as its trigger lists them.
	listed []int
}

// Plan returns the plan in force.
func (m *Master) Plan() *admission.Plan { return m.plan }

// Lineage returns what the master knows of the bus's network files.
func (m *Master) Lineage() Lineage { return m.lineage }

// Reloading reports whether a plan waits for its moment.
func (m *Master) Reloading() bool { return m.next != nil }

// Announced reports whether the master has told the nodes all that they need to know of its plan.
func (m *Master) Announced() bool { return m.told >= int64(len(m.roster)) }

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
	case m.role != Leading:
		m.changeOver(now, next)
		return nil
	case next.Plan().Digest() != m.plan.Digest():
		return errors.New("the plan does not succeed the one in force")
	}
	if err := m.broker.Reconcile(next); err != nil {
		return err
	}
	// A cycle that is longer by some time may have begun that much earlier.
	p := next.Plan()
	credit := p.LongestCycle - m.plan.LongestCycle - m.clockSetBack(p)
	holdoffs := slices.Repeat([]time.Duration{farthestInstant}, m.plan.Places())
	for place, server := range next.Schedule() {
		if old := placeIn(m.plan, p, place); old >= 0 {
			holdoffs[old] = server.Holdoff + credit
		}
	}
	m.sched.Toward(holdoffs)
	m.broker.Hold(true)
	m.next, m.giveUpAt = next, now+lease.Term(m.plan)/2
	return nil
}

// placeIn returns the place that a place of one plan has in another, or -1.
func placeIn(to, from *admission.Plan, place int) int {
	if to.Digest() != from.Digest() {
		return -1
	}
	return to.PlaceOf(from.BusPlace(place))
}

// clockSetBack returns how much longer a trigger of the next plan is. Its bounds count on a
// message having come that much later after the poll that missed it.
func (m *Master) clockSetBack(next *admission.Plan) time.Duration {
	return time.Duration(max(0, next.TriggerFrames-m.plan.TriggerFrames)) * next.Network.TriggerTime()
}

// stepReload runs between two cycles. It changes over if the last could have been a clear cycle of
// the next plan: see docs/bound.md.
func (m *Master) stepReload(now time.Duration) {
	switch {
	case m.next == nil:
	case !m.plan.HasBounds() || m.drained && m.sched.CaughtUp(m.start, true) || m.sched.CaughtUp(now-m.plan.LongestCycle, false):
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

// changeOver builds the schedule of the next plan, and moves into it what belongs to each place.
func (m *Master) changeOver(now time.Duration, next *admission.Ledger) {
	m.blind = true
	m.closeCycle(now)
	old, p := m.plan, next.Plan()
	for i, s := range old.Network.Servers {
		for j := 0; placeIn(p, old, i) < 0 && j < len(s.Messages); j++ {
			m.leaveBehind(now, &m.places[i], s.Messages[j].Range(), s.Messages[j].Codec)
		}
	}
	sched, places, conduct, leftovers, back := m.sched, m.places, m.conduct, m.leftovers, m.clockSetBack(p)
	m.plan, m.next, m.tenants, m.noticing = p, nil, nil, false
	m.sched = scheduler.New(p.Network.Policy, p.Places()+1, p.MaxGrants)
	m.broker.Reload(next)
	m.initTally()
	m.moveWatch()
	m.applyLeases(now)
	for place := range m.places {
		if from := placeIn(old, p, place); from >= 0 {
			a, was := &m.places[place], &places[from]
			a.stats, a.owed, a.owedAt, a.lateHalf = was.stats, was.owed, was.owedAt, was.lateHalf
			m.sched.Inherit(place, sched, from, back)
		}
	}
	if p.Digest() == old.Digest() {
		copy(m.conduct, conduct)
		m.leftovers = slices.DeleteFunc(leftovers, func(l leftover) bool { return l.node >= len(m.conduct) })
	} else {
		m.heard, m.mismatched = false, false
		m.claim = wire.FromCAN(trigger.Claim(p.Network.Cycle.TriggerID, m.claim.ID.Value(), p.Digest()))
	}
	if len(old.Standing) == 0 || old.Cycle != p.Cycle {
		m.pace = pace{grid: now}
		if m.role == Leading {
			m.known = 1
		}
	}
	if m.role == Leading {
		m.ear = newEar(p)
	}
	m.initRoster(now)
	m.observer.tell(Event{Kind: Reloaded})
}

// moveWatch keeps what the monitor has found, and holds the bus against the new plan from now on.
func (m *Master) moveWatch() {
	w := m.watch
	if w == nil {
		return
	}
	m.initWatch()
	fresh := m.watch
	for i := range min(len(w.nodes), len(fresh.nodes)) {
		node, was := &fresh.nodes[i], w.nodes[i]
		was.stalls.Pause, was.stalls.blur, was.presence = node.stalls.Pause, node.stalls.blur, node.presence
		*node = was
	}
	w.nodes, w.passed, w.ownStalls.Pause = fresh.nodes, fresh.passed, fresh.ownStalls.Pause
	w.express, w.legacy, w.errors = fresh.express, fresh.legacy, fresh.errors
	m.watch = w
}

func (m *Master) initRoster(now time.Duration) {
	m.roster, m.told, m.tellAt = trigger.RosterWords(m.plan.Roster().Bytes()), 0, now
	m.noticeRule = tbs.Periodic(m.plan.PollPeriod)
}

// hasWord reports whether the master has something to say after its trigger.
func (m *Master) hasWord(now time.Duration) bool {
	return m.broker.HasWord() || m.roster != nil && now >= m.tellAt
}

// word returns what that is. A roster is first told twice without a pause, and from then
// on slowly, for nodes that start later.
func (m *Master) word(now time.Duration) trigger.Word {
	const cyclesBetweenWords = 4
	if m.broker.HasWord() && (m.roster == nil || now < m.tellAt+cyclesBetweenWords*m.plan.Cycle) {
		return m.broker.Word()
	}
	words := int64(len(m.roster))
	m.told, m.tellAt = m.told+1, now
	if m.told >= 2*words {
		m.tellAt += cyclesBetweenWords * m.plan.Cycle
	}
	return m.roster[(m.told-1)%words]
}

// onBus returns grants as a trigger lists them. It leaves out those of retired servers.
func (m *Master) onBus(grants []int) []int {
	if m.plan.Roster() == nil {
		return grants
	}
	m.listed = m.listed[:0]
	for _, place := range grants {
		if busPlace := m.plan.BusPlace(place); busPlace >= 0 {
			m.listed = append(m.listed, busPlace)
		}
	}
	slices.Sort(m.listed)
	return m.listed
}
