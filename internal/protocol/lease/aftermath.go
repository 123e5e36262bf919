package lease

import (
	"slices"
	"time"

	"github.com/servercan/servercan/network"
)

// aftermath holds admission back after a lease has ended, until what it held is really free.
type aftermath struct {
	// released is set if a lease ended in this cycle. draining then lasts until the schedule has
	// worked off its demand and its nodes were told, since they send in its places until then.
	released, draining bool

	// tellsEnd is set if the message that was last begun says that a lease is over.
	tellsEnd bool

	// A job may have spent its budget ahead of the others, so its CPU is free only a period
	// after its node was told. jobPeriod is the longest of those that ended while draining.
	jobPeriod, cpuFreeAt time.Duration
}

// followAftermath runs between two cycles. drained says whether the last one granted all that was released.
func (b *Broker) followAftermath(now time.Duration, drained bool) {
	switch {
	case b.released:
		b.released, b.draining = false, true
	case b.draining && drained && !b.hasEndToTell():
		b.draining, b.cpuFreeAt, b.jobPeriod = false, max(b.cpuFreeAt, now+b.jobPeriod), 0
	}
}

func (b *Broker) hasEndToTell() bool {
	return b.tellsEnd && b.out.busy() || slices.ContainsFunc(b.answers, func(token Token) bool {
		_, over := b.ended.reasons[token]
		return over
	})
}

// longestJobPeriod returns 0 for an application that needs no CPU.
func longestJobPeriod(app network.Application) (longest time.Duration) {
	for _, job := range app.Jobs {
		if job.Name != "" {
			longest = max(longest, job.Period)
		}
	}
	return longest
}
