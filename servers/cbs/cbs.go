// Package cbs holds the Constant Bandwidth Server rule of Nolte's thesis, chapter 10.
//
// A server has a budget Q of bus time in each period T. What is left of the budget is not
// stored: it is (Deadline - Clock) * Q/T.
package cbs

import (
	"math/bits"
	"time"

	"github.com/servercan/servercan/internal/base/fixed"
	"github.com/servercan/servercan/servers"
)

type rule struct {
	period, step time.Duration
	refund       fixed.Ratio
}

// New returns the rule for a budget in each period. The longest message takes slot, and
// slot <= budget <= period. A time that is shorter than the one before it is raised to that.
func New(slot, budget, period time.Duration) servers.Rule {
	slot = max(slot, 1)
	budget = max(budget, slot)
	period = max(period, budget)
	// Rounded down, so that a budget of n slots holds n steps.
	high, low := bits.Mul64(uint64(slot), uint64(period))
	step, _ := bits.Div64(high, low, uint64(budget))
	return &rule{period: period, step: time.Duration(step), refund: fixed.Of(time.Duration(step), slot)}
}

func (r *rule) Step() time.Duration { return r.step }

// Use postpones the deadline by a period, and so adds a budget, once the rest of the budget
// cannot pay for the longest message. The rest is kept.
func (r *rule) Use(s servers.State) servers.State {
	s.Clock += r.step
	if s.Deadline-s.Clock < r.step {
		s.Deadline += r.period
	}
	return s
}

func (r *rule) Refund(unused time.Duration) time.Duration {
	return r.refund.Floor(unused)
}

// Wake starts a new period with a full budget if spending the rest by the old deadline
// would exceed the server's share. That test, rest >= (Deadline - now) * Q/T, is Clock <= now.
func (r *rule) Wake(s servers.State, now time.Duration) servers.State {
	if s.Clock > now {
		return s
	}
	return servers.State{Clock: now, Deadline: now + r.period}
}

func (r *rule) Interval() time.Duration {
	perPeriod := r.period / r.step
	return (r.period + perPeriod - 1) / perPeriod
}

// Delay is the worse of two messages: the last of the burst, and the first after it that
// needs one more budget.
func (r *rule) Delay(burst int) time.Duration {
	last := (time.Duration(burst)*r.step + r.period - 1) / r.period * r.period
	later := last/r.step + 1 - time.Duration(burst)
	return max(last, last+r.period-later*r.Interval())
}
