package lease

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
)

func (b *Broker) hear(node int, m message) {
	for _, w := range split(m.encode()) {
		b.Receive(0, node, w)
	}
}

func (b *Broker) count() int { return len(slices.Collect(b.Leases())) }

// holding returns a broker with one lease, of token 1, that only node 0 holds.
func holding(t *testing.T) *Broker {
	p, all := samples(t)
	b := NewBroker(p, func(Change) {})
	b.hear(0, message{kind: kindRequest, token: 1, app: admission.Reservation(0, *all[0].app.Jobs[0].Output, 1, 0)})
	b.Tick(0, true)
	require.Equal(t, 1, b.count())
	return b
}

func TestOnlyAHolderEndsALease(t *testing.T) {
	b := holding(t)
	b.hear(1, message{kind: kindEnd, token: 1, reason: "not mine"})
	assert.Equal(t, 1, b.count())
	b.hear(0, message{kind: kindEnd, token: 1, reason: "mine"})
	assert.Zero(t, b.count())
}

func TestALeaseLapsesOnlyIfItsNodeCouldHaveSpoken(t *testing.T) {
	for _, before := range []uint64{0, math.MaxInt32, math.MaxUint32} {
		b := holding(t)
		b.idle[0], b.announced = before, before
		b.Tick(time.Millisecond, true)
		for polls := range quietPolls {
			b.Tick(time.Duration(polls+1)*Term(b.plan), true)
			require.Equal(t, 1, b.count(), "after %d unanswered polls", polls)
			b.Unanswered(0)
		}
		b.Tick(time.Hour, true)
		assert.Zero(t, b.count())
	}
}

func TestAFloodOfQuestionsPilesNothingUpAndHidesNoEnd(t *testing.T) {
	b := holding(t)
	for b.HasWord() {
		b.Word()
	}
	flood := func(first Token) {
		for token := range Token(1000) {
			b.hear(1, message{kind: kindKeep, token: first + token})
		}
	}
	flood(1000)
	b.hear(0, message{kind: kindEnd, token: 1, reason: "done"})
	flood(2000)
	assert.Len(t, b.answers, maxWaiting+1)
	assert.Contains(t, b.answers, Token(1))
}
