package cadence

import (
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/network"
)

// Envelope is a period, burst and jitter that a stream keeps to.
type Envelope struct {
	Period time.Duration
	network.Arrivals
}

// mostExcess limits a reservation to this many times the stream's mean rate.
const mostExcess = 4

// Fit returns a reservation that all the given times keep to. r is their rhythm, and c the
// clock that timed them. It fails if more frames come at once than any burst allows.
//
// A shorter period needs a smaller burst and so has a shorter delay, but reserves more of the
// bus. Fit minimises delay/period², which leaves regular bursts at their mean rate, and gives
// a stream with dropouts the period that it has between them.
func Fit(times []time.Duration, r Rhythm, c *Clock) (Envelope, bool) {
	mean := meanPeriod(times, r, c)
	candidates := []time.Duration{mean}
	if usual := usualGap(times); usual < mean && usual >= mean/mostExcess {
		candidates = append(candidates, usual)
	}
	var best Envelope
	least := math.Inf(1)
	try := func(period time.Duration) {
		res, ok := cover(times, roundDown(max(period, network.MinPeriod)))
		delay := float64(res.Period)*float64(res.Burst) + float64(res.Jitter)
		// A later candidate must be clearly better, so that noise does not move a plain period.
		if cost := delay / float64(res.Period) / float64(res.Period); ok && cost < 0.9*least {
			best, least = res, cost
		}
	}
	for _, period := range candidates {
		try(period)
	}
	for period := mean - mean/20; period >= network.MinPeriod && (period >= mean/mostExcess || best.Period == 0); period -= period / 20 {
		try(period)
	}
	return best, best.Period > 0
}

// FitMean is [Fit] for a full bus: it reserves the mean rate only, whatever burst that takes.
func FitMean(times []time.Duration, r Rhythm, c *Clock) (Envelope, bool) {
	return cover(times, roundDown(meanPeriod(times, r, c)))
}

func meanPeriod(times []time.Duration, r Rhythm, c *Clock) time.Duration {
	mean := r.Period
	if r.Brief {
		mean = c.busy() / time.Duration(len(times))
	}
	return min(max(mean, network.MinPeriod), network.MaxPeriod)
}

// cover returns the least burst and jitter with which the times keep to a period.
func cover(times []time.Duration, period time.Duration) (Envelope, bool) {
	// lead is how far the stream has ever run ahead of one message in each period.
	var due, lead time.Duration
	for _, t := range times {
		due = max(due, t)
		lead = max(lead, due-t)
		if lead/period >= network.MaxBurst {
			return Envelope{}, false
		}
		due += period
	}
	burst, jitter := 1+int(lead/period), roundUp(lead%period)
	// Jitter of most of a period is really one more message at once.
	if jitter > period-period/4 {
		burst, jitter = burst+1, 0
	}
	return Envelope{period, network.Arrivals{Burst: burst, Jitter: jitter}}, burst <= network.MaxBurst
}

// usualGap returns the mean of the gaps near the median, which lost frames do not move.
func usualGap(times []time.Duration) time.Duration {
	if len(times) < 2 {
		return 0
	}
	gaps := make([]time.Duration, len(times)-1)
	for i := range gaps {
		gaps[i] = times[i+1] - times[i]
	}
	slices.Sort(gaps)
	median := gaps[len(gaps)/2]
	var sum, count time.Duration
	for _, gap := range gaps {
		if (gap - median).Abs() <= median/2 {
			sum, count = sum+gap, count+1
		}
	}
	return sum / count
}

// lastDigit returns the weight of d's last significant digit, at least a microsecond.
func lastDigit(d, limit time.Duration) time.Duration {
	unit := time.Microsecond
	for d/unit >= limit {
		unit *= 10
	}
	return unit
}

// roundDown keeps four digits. Rounded up, a period would fall behind its stream for ever.
func roundDown(d time.Duration) time.Duration { return d.Truncate(lastDigit(d, 10_000)) }

// roundUp keeps two digits.
func roundUp(d time.Duration) time.Duration {
	unit := lastDigit(d, 100)
	return (d + unit - 1).Truncate(unit)
}
