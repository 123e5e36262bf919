package traffic

import (
	"math"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// Limit is what a stream that needs no grant may send.
type Limit struct {
	// Interval is the time between its messages in the long run, and Peak while it makes up for
	// turns that it has missed. It can make up for at most Backlog of those.
	Interval, Peak time.Duration
	Backlog        int

	network.Arrivals

	// Handover is how late its host may run without losing a turn. The turns of a host that is later
	// are put off, or they would all fall on the bus at once.
	Handover time.Duration
}

// ExpressLimit returns the limit of a plan's express server, and how many of its messages may wait
// for the controller: all that can have had their turn within two bounds.
func ExpressLimit(p *admission.Plan, server int) (limit Limit, waiting int) {
	s, g := &p.Network.Servers[server], p.Servers[server]
	limit = Limit{Interval: g.Interval, Peak: g.Peak, Backlog: s.Queue, Arrivals: s.Arrivals, Handover: admission.Handover(p.Network, s.Node)}
	return limit, s.Burst + int(min((s.Jitter+max(2*g.Bound, limit.Handover))/g.Interval, math.MaxInt16)) + 1
}

// Limiter holds a stream to a [Limit]. With an interval of 16 ms and a peak of 15 ms, a stream that
// has been held up for 200 ms gains 1 ms with each message, and is on time again after 3 s.
type Limiter struct {
	average, peak    Meter
	credit, handover time.Duration
}

// NewLimiter returns the limiter of a stream that starts at now, with no turns to make up for.
func NewLimiter(limit Limit, now time.Duration) Limiter {
	l := Limiter{average: NewMeter(limit.Interval, limit.Arrivals), credit: time.Duration(limit.Backlog) * limit.Interval, handover: limit.Handover}
	l.peak = Meter{clock: l.average.clock, interval: limit.Peak, allowance: l.average.allowance - limit.Interval + limit.Peak}
	if limit.Peak < limit.Interval {
		l.average.clock = now
	}
	return l
}

// Turn returns when the next message may go, which was given at some time.
func (l *Limiter) Turn(given time.Duration) time.Duration {
	return max(given, l.average.Next(), l.peak.Next())
}

// Count takes that message, which goes at now.
func (l *Limiter) Count(given, now time.Duration) {
	l.peak.Count(max(l.Turn(given), now-l.handover))
	l.average.Count(max(given, l.average.Next()) - l.credit)
}

// Lead returns how far beyond now the messages so far have spent the limit.
func (l *Limiter) Lead(now time.Duration) time.Duration {
	return max(l.peak.clock, l.average.clock, now) - now
}
