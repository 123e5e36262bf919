package cbs_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/cbs"
)

func Example() {
	rule := cbs.New(400*time.Microsecond, time.Millisecond, 20*time.Millisecond)
	state := rule.Wake(servers.State{}, 0)
	for range 6 {
		fmt.Print(state.Deadline, " ")
		state = rule.Use(state)
	}
	// Output: 20ms 20ms 40ms 40ms 40ms 60ms
}

// The reference keeps a budget, as Abeni and Buttazzo's CBS does.
func TestAgainstABudgetCounter(t *testing.T) {
	const slot, budget, period = 250, 1100, 22000
	random := rand.New(rand.NewPCG(1, 1))
	rule := cbs.New(slot, budget, period)
	state := rule.Wake(servers.State{}, 0)
	var now, left, deadline time.Duration = 0, budget, period
	for range 5000 {
		now += time.Duration(random.IntN(8000))
		if random.IntN(3) == 0 {
			if left*period >= (deadline-now)*budget {
				left, deadline = budget, now+period
			}
			state = rule.Wake(state, now)
		} else {
			// The deadline is postponed on the longest message, before the real length is known.
			length := time.Duration(100 + random.IntN(slot-99))
			left -= slot
			if left < slot {
				left, deadline = left+budget, deadline+period
			}
			left += slot - length
			state = rule.Use(state)
			state.Clock -= rule.Refund(slot - length)
		}
		require.Equal(t, deadline, state.Deadline)
		require.Equal(t, left*period, (state.Deadline-state.Clock)*budget)
	}
}

func TestDelayIsTheWorstOverAllMessages(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 2000 {
		slot := time.Duration(50_000 + random.IntN(300_000))
		budget := slot*time.Duration(1+random.IntN(6)) + time.Duration(random.IntN(2)*random.IntN(int(slot)))
		period, burst := budget+time.Duration(random.IntN(50_000_000)), 1+random.IntN(12)
		rule := cbs.New(slot, budget, period)

		var worst time.Duration
		state := rule.Wake(servers.State{}, 0)
		for j := 1; j < 200; j++ {
			worst = max(worst, state.Deadline-time.Duration(max(0, j-burst))*rule.Interval())
			state = rule.Use(state)
		}
		require.Equal(t, worst, rule.Delay(burst))

		queueing := (time.Duration(burst-1)*slot + budget - 1) / budget * period
		require.LessOrEqual(t, rule.Delay(burst), queueing+period+rule.Interval()*min(1, budget%slot), "equation 10.2")
	}
}
