package ec

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// These tests run each part of the machines by itself.

const (
	partsFile = `
bus: {bitrate: 500k}
cycle: {length: 2ms, mode: fixed}
servers:
  - {name: polled, node: a, period: 10ms, messages: [{id: 0x100, codec: plain}]}
  - {name: beat, node: b, kind: sync, period: 6ms, phase: 4ms, messages: [{id: 0x200}]}
  - {name: stop, node: c, kind: express, period: 100ms, messages: [{id: 0x010, codec: plain}]}
`
	milli = time.Millisecond
)

func partsPlan(t *testing.T, edits ...string) *admission.Plan {
	n, err := network.Read("net.yaml", strings.NewReader(strings.NewReplacer(edits...).Replace(partsFile)))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

func TestAnElectionPardonsOneStaleTriggerAndThenGivesWay(t *testing.T) {
	e := newElection(128, false)
	e.silence, e.succeeds = 10*milli, true
	assert.True(t, e.lead(0))
	assert.True(t, e.pardons(milli, 1))
	assert.False(t, e.pardons(2*milli, 1))
	e.listen(2 * milli)
	assert.True(t, e.follow(2*milli, 1, true))
	assert.Equal(t, 17*milli, e.claimAt(), "a silence, and half of one for its nonce")
	assert.False(t, e.follow(3*milli, 1, false))
	assert.Equal(t, []any{13 * milli, 0}, []any{e.claimAt(), e.side})
}

func TestAPaceLearnsThePhasesFromTriggers(t *testing.T) {
	var leader, standby pace
	leader.takePlan(0, partsPlan(t), true)
	standby.takePlan(0, partsPlan(t), false)
	for cycle := range time.Duration(5) {
		grants, _ := leader.advance(2*milli*cycle, nil)
		assert.Equal(t, cycle == 2, len(grants) == 1)
		if cycle > 0 {
			standby.follow(2*milli*cycle, trigger.Trigger{Cycle: leader.number, Grants: grants})
		}
	}
	start := standby.resume(15 * milli)
	grants, _ := standby.advance(start, nil)
	assert.Equal(t, []any{16 * milli, []int{1}, uint64(3)}, []any{start, grants, standby.skipped})
}

func TestWhatAHeraldTellsAnEarHears(t *testing.T) {
	first := partsPlan(t)
	next, err := partsPlan(t, "10ms", "12ms").Succeed(first, time.Second)
	require.NoError(t, err)
	outdated, err := first.Follow(next.Roster())
	require.NoError(t, err)
	for _, master := range []*admission.Plan{next, outdated} {
		h, e, now := newHerald(0, master.Roster(), master), newEar(first), time.Duration(0)
		for range len(h.roster) {
			require.True(t, h.due(0))
			e.hearWord(h.word(0))
		}
		assert.True(t, e.lineage.Roster.Equal(next.Roster()))

		late := newEar(first)
		for i := range 3 * len(h.roster) {
			if w := h.word(now); i >= len(h.roster) {
				late.hearWord(w)
			}
			now = h.dueAt
		}
		assert.Greater(t, now, time.Duration(len(h.roster))*first.Cycle, "it has slowed down")
		assert.True(t, late.lineage.Roster.Equal(next.Roster()))
		for range 3 {
			late.hearWord(h.word(now))
		}
		assert.Equal(t, master == outdated, late.lineage.Outdated)

		late.doubt()
		for cycle := range 1024 {
			late.hearTrigger(trigger.Trigger{Cycle: uint8(cycle % trigger.Cycles), Nibble: trigger.Nibble(first.Digest(), uint8(cycle%trigger.Cycles))})
		}
		assert.Nil(t, late.lineage.Roster, "a new master that never tells the roster has lost it")
	}
}

func TestATallyFindsEachFrameItsGrant(t *testing.T) {
	p, stats := partsPlan(t), MasterStats{}
	tl := tally{sched: scheduler.New(p.Network.Policy, p.Seats(), p.MaxGrants), stats: &stats, audits: true}
	tl.takePlan(0, p, p.Silence)
	hear := func(at time.Duration, id wire.ID, data byte) {
		f := wire.Frame{ID: id, Length: 1}
		f.Data[0] = data
		tl.hear(at, &f, p.Route(id))
	}
	tl.open(0, []int{0, 0, p.Seats() + 3})
	tl.triggered(0)
	hear(milli, 0x100, 1)
	hear(milli, 0x333, 1)
	hear(milli, 0x333, 2)
	assert.Zero(t, stats.StrangeFrames, "the grant of a seat that it does not know explains them")
	tl.close(2 * milli)
	hear(3*milli, 0x100, 2)
	hear(3*milli, 0x100, 3)
	hear(3*milli, 0x333, 3)
	assert.Equal(t, ServerConduct{Granted: 2, Used: 1, Late: 1, Ungranted: 1}, tl.seats[0].stats)
	assert.EqualValues(t, 1, stats.StrangeFrames)
}

func TestAMonitorPardonsOneDoubleOfAnExpressMessage(t *testing.T) {
	p := partsPlan(t)
	w := monitor{stats: new(MasterStats)}
	w.takePlan(p)
	f := wire.Frame{ID: 0x010}
	for i := range time.Duration(3) {
		assert.Empty(t, w.totals)
		w.frame(time.Second+i*100*time.Microsecond, &f, p.Route(f.ID))
	}
	require.Len(t, w.totals, 1)
	assert.Equal(t, []any{ExpressRate, 2}, []any{w.totals[0].Cause, w.totals[0].Host})
}

type deafOwner struct{}

func (deafOwner) distrusted()                       {}
func (deafOwner) masterMayBeNew(_, _ time.Duration) {}
func (deafOwner) entered(State, time.Duration)      {}

func TestALinkNeedsTheWholeDigest(t *testing.T) {
	l := link{owner: deafOwner{}, digest: 0x12345678, silence: 10 * milli, state: Joining}
	for cycle := range uint8(8) {
		assert.Equal(t, Joining, l.state)
		l.hearTrigger(0, 0, trigger.Trigger{Cycle: cycle, Nibble: trigger.Nibble(l.digest, cycle)})
	}
	assert.Equal(t, Scheduled, l.state)
	assert.Equal(t, Never, l.step(20*milli))
	assert.Equal(t, Masterless, l.state)
	l.hearClaim(21*milli, 0x12345679)
	assert.Equal(t, Mismatched, l.state)
}

func TestAJournalReportsABreachFirst(t *testing.T) {
	j := journal{guard: milli}
	j.handed(0)
	for i, took := range []time.Duration{milli / 2, 3 * milli} {
		j.owe(time.Duration(i)*time.Second, false)
		j.handed(time.Duration(i)*time.Second + took)
	}
	var lengths []time.Duration
	for w, ok := j.report(2*time.Second, 2*time.Second); ok; w, ok = j.report(2*time.Second, 2*time.Second) {
		r, _ := w.Report()
		lengths = append(lengths, r.Length.Round(milli/2))
	}
	assert.Equal(t, []time.Duration{0, 3 * milli, milli / 2}, lengths)
}

func TestArrearsKeepGrantsWithinTheirLimitAndAreMadeUp(t *testing.T) {
	p := partsPlan(t, "servers:", "nodes: [{name: a, stall: {length: 5ms, interval: 1s}}]\nmaster: {latency: 100us, stall: {length: 30ms, interval: 2s}}\nservers:")
	require.NoError(t, p.Err())
	a := newArrears(0, p.Arrears, scheduler.New(p.Network.Policy, p.Seats(), p.MaxGrants), 0)
	for place, server := range admission.NewLedger(p).Schedule() {
		a.sched.Set(place, server, 0)
	}
	now := time.Duration(0)
	cycle := func(after time.Duration) (slipped bool) {
		now += after
		plan, slipped := a.plan(now, p.Room)
		assert.Zero(t, plan.Overdue)
		a.sched.Settle(0, scheduler.Usage{Granted: len(plan.Grants)}, now, now)
		return slipped
	}
	// A master's timer may be prompt and late by turns.
	for i := range time.Duration(100) {
		require.False(t, cycle(p.Cycle+(2*(i%2)-1)*p.Network.Master.Latency))
		require.Zero(t, a.behind)
	}
	assert.False(t, cycle(p.Cycle+30*milli))
	assert.InDelta(t, 29*milli, a.behind, float64(milli))
	for range 30*milli/time.Duration(a.Hurry*float64(p.Cycle)) + 1 {
		cycle(p.Cycle)
	}
	assert.Zero(t, a.behind)
	assert.True(t, cycle(time.Second))
	assert.Equal(t, a.Most, a.behind)
}
