package analysis

import "time"

// Wait returns the longest time from the coming of a message of own to its end, on a bus that is
// first taken for ahead and that serves the rivals before it. Nothing can get before the last tail
// of its Cost. It reports false if the sources can take the whole bus.
//
// Every message of the busy period is examined, as Davis, Burns, Bril and Lukkien (2007) require.
func Wait(own Source, tail, ahead time.Duration, rivals []Source) (time.Duration, bool) {
	const mostSteps = 2000
	rate, burst := envelope(rivals)
	ownRate, ownBurst := envelope([]Source{own})
	if !(rate+ownRate < 1) || own.Period <= 0 {
		return 0, false
	}
	busy := ceil((float64(ahead) + burst + ownBurst) / (1 - rate - ownRate))

	// taken returns the end of some bus time that begins at 0, if it is no sooner than from.
	steps := 0
	taken := func(busTime, from time.Duration) time.Duration {
		for ; steps < mostSteps; steps++ {
			end := busTime
			for _, r := range rivals {
				end += r.Cost * time.Duration(r.Within(from))
			}
			if end <= from {
				break
			}
			from = end
		}
		steps++
		return from
	}
	var worst, start time.Duration
	for count := own.Within(0); steps < mostSteps; count++ {
		work := ahead + time.Duration(count)*own.Cost
		start = taken(work-tail, max(start, work-tail))
		worst = max(worst, start+tail-own.earliest(count))
		if taken(work, start+tail) <= own.earliest(count+1) && steps < mostSteps {
			return min(worst, busy), true
		}
	}
	return busy, true
}

// Within returns the most messages that a source has in a time x, both ends included.
func (s Source) Within(x time.Duration) int64 {
	if s.Period <= 0 {
		return int64(s.Burst)
	}
	return int64(s.Burst) + int64((x+s.Jitter)/s.Period)
}

// earliest returns the least time from a source's first message to the one that makes count.
func (s Source) earliest(count int64) time.Duration {
	return max(0, time.Duration(count-int64(s.Burst))*s.Period-s.Jitter)
}

// Load returns the share of the bus that the sources take in the long run, and the most bus time
// by which they can be ahead of that.
func Load(sources ...Source) (share float64, burst time.Duration) {
	share, nanos := envelope(sources)
	return share, ceil(nanos)
}
