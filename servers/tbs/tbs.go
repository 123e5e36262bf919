// Package tbs holds the Total Bandwidth Server rules of Nolte's thesis, chapter 9.
package tbs

import (
	"time"

	"github.com/servercan/servercan/internal/base/fixed"
	"github.com/servercan/servercan/servers"
)

type rule struct {
	period time.Duration

	// relative is the time from the clock to the deadline.
	relative time.Duration

	// refund is the clock time that one unit of unused bus time gives back.
	refund fixed.Ratio
}

// Periodic returns the rule for one message in each period, whatever its length
// (equations 9.2 and 9.3).
func Periodic(period time.Duration) servers.Rule { return &rule{period: period, relative: period} }

// Bandwidth returns the rule for a share of the bus, charged by message length
// (equation 9.1). The longest message takes slot, and the share is slot/period.
func Bandwidth(slot, period time.Duration) servers.Rule {
	return &rule{period: period, relative: period, refund: fixed.Of(period, slot)}
}

// Within returns the rule that charges a step for each message of a slot's length, and gives its
// grant the relative deadline in place of a whole step. A slot of 0 charges a step for any message.
func Within(relative, slot, step time.Duration) servers.Rule {
	return &rule{period: step, relative: relative, refund: fixed.Of(step, slot)}
}

func (r *rule) Step() time.Duration { return r.period }

func (r *rule) Use(s servers.State) servers.State {
	clock := s.Clock + r.period
	return servers.State{Clock: clock, Deadline: max(s.Deadline, clock+r.relative)}
}

func (r *rule) Refund(unused time.Duration) time.Duration {
	return r.refund.Floor(unused)
}

func (r *rule) Wake(s servers.State, now time.Duration) servers.State {
	if s.Clock > now {
		return s
	}
	return servers.State{Clock: now, Deadline: now + r.relative}
}

func (r *rule) Interval() time.Duration { return r.period }

func (r *rule) Delay(burst int) time.Duration {
	return time.Duration(burst-1)*r.period + r.relative
}
