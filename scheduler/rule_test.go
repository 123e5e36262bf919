package scheduler_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
)

// These tests follow "The rule" in docs/bound.md. A server of 8 ms has h = 2 ms, and begins with
// v = -2 ms and d = 6 ms.

func used(count int) scheduler.Usage {
	return scheduler.Usage{Granted: count, Used: count, BusTime: time.Duration(count) * slot}
}

func TestAUsedGrantMovesTheClockUnlessItIsAhead(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(8*ms))
	s.Settle(0, used(3), 6*ms, 7*ms)
	assert.Equal(t, servers.State{Clock: 14 * ms, Deadline: 22 * ms}, s.State(0), "those at v = -2 and v = 6 are charged")
}

func TestAnUnusedGrantWakesTheServerAtTheCyclesStart(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(8*ms))
	s.Settle(0, scheduler.Usage{Granted: 1}, 3*ms, 4*ms)
	assert.Equal(t, servers.State{Clock: 3 * ms, Deadline: 11 * ms}, s.State(0))
	assert.True(t, s.Plan(5*ms-1, 0).Drained, "no grant is released before v + h")
	assert.False(t, s.Plan(5*ms, 0).Drained)
}

func TestAShortMessageGetsBackItsPartOfTheStep(t *testing.T) {
	server := periodic(8 * ms)
	server.Rule, server.Refundable = tbs.Bandwidth(slot, 8*ms), 0.5 // C is two slots.
	s := with(scheduler.Holdoff, server)
	s.Settle(0, scheduler.Usage{Granted: 2, Used: 2, BusTime: slot}, 6*ms, 7*ms)
	assert.InDelta(t, 14*ms-2*2*ms, s.State(0).Clock, 100, "x * T / C = 2 ms for each")
}

func TestASlipWritesOffWhatIsOverdue(t *testing.T) {
	server := periodic(8 * ms)
	server.Lateness = 3 * ms
	s := with(scheduler.Holdoff, server)
	assert.Zero(t, s.Plan(9*ms, slot).Overdue)
	assert.Equal(t, 11*ms, s.Plan(20*ms, slot).Overdue)
	s.Slip(11 * ms)
	assert.Equal(t, servers.State{Clock: 9 * ms, Deadline: 17 * ms}, s.State(0))
	assert.Zero(t, s.Plan(20*ms, slot).Overdue)
	assert.True(t, s.Plan(11*ms-1, 0).Drained)
}

func TestACycleEndsAtTheSecondServerOfASharedIdentifier(t *testing.T) {
	first, second := periodic(8*ms), periodic(20*ms)
	first.Shared, second.Shared = 1, 1
	// The deadlines are 6 and 14 ms, then 15 ms, then 30 ms.
	plan := with(scheduler.Holdoff, first, second, periodic(40*ms)).Plan(8*ms, 8*slot)
	assert.Equal(t, []int{0, 0}, plan.Grants)
	assert.False(t, plan.Drained)
}

func TestAPlaceBeyondTheLastIsEmpty(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(8*ms))
	s.Set(1, periodic(ms), 0)
	assert.Zero(t, s.State(1))
}

func TestOnlyAServerInheritsAndOnlyFromAServer(t *testing.T) {
	old, s := with(scheduler.Holdoff, periodic(8*ms), scheduler.Server{}), with(scheduler.Holdoff, periodic(8*ms), scheduler.Server{})
	old.Settle(0, used(1), 0, ms)
	s.Inherit(1, old, 0, 0)
	s.Inherit(0, old, 1, 0)
	assert.Equal(t, []servers.State{{Clock: -2 * ms, Deadline: 6 * ms}, {}}, []servers.State{s.State(0), s.State(1)})
	s.Inherit(0, old, 0, ms)
	assert.Equal(t, servers.State{Clock: 5 * ms, Deadline: 13 * ms}, s.State(0))
}

func TestSpareRoomGoesToWhoHasWaitedLongestForItsStep(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(40*ms), periodic(20*ms))
	unused := scheduler.Usage{Granted: 1}
	s.Settle(0, unused, 0, 0)
	s.Settle(1, unused, ms, ms)
	assert.Equal(t, []int{0}, s.Plan(ms+ms/2, slot).Grants, "1.5 of 40 against 0.5 of 20")
	assert.Equal(t, []int{1}, s.Plan(3*ms, slot).Grants, "3 of 40 against 2 of 20")
}

func TestEachWrongGuessDoublesTheStreakOfABacklog(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(time.Second))
	for _, streak := range []int{6, 12, 24, 48, 48} {
		s.Settle(0, used(streak-1), 0, 0)
		assert.False(t, s.Plan(ms, slot).Backlog, streak)
		s.Settle(0, used(1), 0, 0)
		assert.True(t, s.Plan(ms, slot).Backlog, streak)
		s.Settle(0, scheduler.Usage{Granted: 1}, 0, 0)
	}
}
