// Package tbs holds the Total Bandwidth Server rules of Nolte's thesis, chapter 9.
package tbs

import (
	"time"

	"github.com/servercan/servercan/servers"
)

type rule struct {
	period time.Duration

	// refund is the clock time that one unit of unused bus time gives back.
	refund float64
}

// Periodic returns the rule for one message in each period, whatever its length
// (equations 9.2 and 9.3).
func Periodic(period time.Duration) servers.Rule { return &rule{period: period} }

// Bandwidth returns the rule for a share of the bus, charged by message length
// (equation 9.1). The longest message takes slot, and the share is slot/period.
func Bandwidth(slot, period time.Duration) servers.Rule {
	return &rule{period: period, refund: float64(period) / float64(slot)}
}

func (r *rule) Step() time.Duration { return r.period }

func (r *rule) Use(s servers.State) servers.State {
	clock := s.Clock + r.period
	return servers.State{Clock: clock, Deadline: max(s.Deadline, clock+r.period)}
}

func (r *rule) Refund(unused time.Duration) time.Duration {
	return time.Duration(float64(unused) * r.refund)
}

func (r *rule) Wake(s servers.State, now time.Duration) servers.State {
	if s.Clock > now {
		return s
	}
	return servers.State{Clock: now, Deadline: now + r.period}
}

func (r *rule) Interval() time.Duration { return r.period }

func (r *rule) Delay(burst int) time.Duration { return time.Duration(burst) * r.period }
