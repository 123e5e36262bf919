package lease

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// tellAll gives a standby all that the leader has to say.
func (b *Broker) tellAll(standby *Broker) {
	for b.HasWord() {
		standby.Follow(0, b.Word())
	}
}

func TestEachBeginningAndEndIsReportedOnce(t *testing.T) {
	leader := holding(t)
	var changes []Change
	standby := NewBroker(leader.plan, func(c Change) { changes = append(changes, c) })
	standby.Changed()

	leader.tellAll(standby)
	assert.Equal(t, []bool{true, false}, []bool{standby.Changed(), standby.Changed()})
	leader.hear(0, message{kind: kindEnd, token: 1, reason: "done"})
	leader.tellAll(standby)
	assert.Equal(t, []bool{true, false}, []bool{standby.Changed(), standby.Changed()})
	require.Len(t, changes, 2)
	assert.Equal(t, []string{"", "done"}, []string{changes[0].Reason, changes[1].Reason})
}

func TestAStandbyDropsALeaseWhoseIdentifierWasGivenAgain(t *testing.T) {
	leader, standby := holding(t), holding(t)
	app := leader.leases[0].Application
	leader.hear(0, message{kind: kindEnd, token: 1, reason: "unheard"})
	leader.hear(0, message{kind: kindRequest, token: 2, app: app})
	for leader.HasWord() {
		leader.Word()
	}
	leader.Tick(0, true)
	leader.Tick(0, true)
	leader.tellAll(standby)
	assert.Nil(t, standby.find(1))
	assert.NotNil(t, standby.find(2))
}

func TestANewMasterTakesOverTheLeaseThatANodeAsserts(t *testing.T) {
	old := holding(t)
	b := NewBroker(old.plan, func(Change) {})
	b.Lead(0)
	b.hear(0, message{kind: kindAssert, token: 1, record: old.leases[0].record})
	b.Tick(0, true)
	assert.Equal(t, slices.Collect(old.Leases()), slices.Collect(b.Leases()))
}

func TestARequestWaitsOnceAndOnlySoManyWait(t *testing.T) {
	b := holding(t)
	app := b.leases[0].Application
	b.hear(0, message{kind: kindRequest, token: 2, app: app})
	b.hear(0, message{kind: kindRequest, token: 2, app: app})
	assert.Len(t, b.waiting, 1)
	for token := range Token(2 * maxWaiting) {
		b.hear(0, message{kind: kindRequest, token: 3 + token, app: app})
	}
	assert.Len(t, b.waiting, maxWaiting)
}

// The proof of a join needs this: see "What else is covered" in docs/bound.md.
func TestAfterALeaveNothingJoinsUntilItIsToldAndACycleIsDrained(t *testing.T) {
	for _, c := range []struct{ told, drained bool }{{false, true}, {true, false}, {true, true}} {
		b := holding(t)
		app := b.leases[0].Application
		b.hear(0, message{kind: kindEnd, token: 1, reason: "done"})
		b.hear(0, message{kind: kindRequest, token: 2, app: app})
		for c.told && b.HasWord() {
			b.Word()
		}
		b.Tick(0, true)
		assert.Zero(t, b.count(), "that cycle was planned with the lease")
		b.Tick(0, c.drained)
		assert.Equal(t, c.told && c.drained, b.count() == 1, c)
	}
}

func TestPollsFromBeforeARenewalDoNotCountAgainstALease(t *testing.T) {
	b := holding(t)
	term := Term(b.plan)
	for range quietPolls {
		b.Unanswered(0)
	}
	for _, w := range split(message{kind: kindKeep, token: 1}.encode()) {
		b.Receive(10*term, 0, w)
	}
	b.Tick(10*term, true)
	b.Tick(12*term, true)
	assert.Equal(t, 1, b.count())
}

func TestAStandbyLearnsThatALeaseIsReady(t *testing.T) {
	leader, standby := holding(t), holding(t)
	standby.leases[0].ready = false
	standby.Changed()
	leader.tellAll(standby)
	assert.True(t, standby.leases[0].ready)
	assert.False(t, standby.Changed(), "it is the same lease")
}
