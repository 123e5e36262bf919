package traffic

import (
	"time"

	"github.com/servercan/servercan/network"
)

// Meter tells when a stream's reservation allows its next message. Each message moves a clock on
// by the interval, and that clock may run only so far ahead.
type Meter struct{ clock, interval, allowance time.Duration }

// NewMeter returns the meter of a stream that has reserved one message in each interval.
func NewMeter(interval time.Duration, a network.Arrivals) Meter {
	return Meter{clock: -network.Forever / 2, interval: interval, allowance: time.Duration(a.Burst)*interval + a.Jitter}
}

// Covers reports whether a message that comes at now keeps to the reservation.
func (m *Meter) Covers(now time.Duration) bool { return now >= m.Next() }

// Next returns the earliest time at which a message would be covered.
func (m *Meter) Next() time.Duration { return m.clock + m.interval - m.allowance }

// Rested reports whether a whole burst would be covered at now.
func (m *Meter) Rested(now time.Duration) bool { return m.clock <= now }

// Count takes a message that was queued at now.
func (m *Meter) Count(now time.Duration) {
	m.clock = min(max(m.clock, now)+m.interval, network.Forever/2)
}

// Forgive writes off what was sent beyond the reservation, except for the messages that still wait
// and for lead, the most that the master's own clock for the stream can be ahead.
func (m *Meter) Forgive(now time.Duration, waiting int, lead time.Duration) {
	m.clock = min(m.clock, now+lead+time.Duration(waiting)*m.interval)
}
