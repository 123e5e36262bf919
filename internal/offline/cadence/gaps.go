package cadence

import (
	"math"
	"time"

	"github.com/servercan/servercan/internal/base/units"
)

const (
	// A stream may have this many pauses. Long gaps that come more often are its pattern.
	maxPauses = 3

	// A pause is this many times longer than every other gap, of which there are leastRest.
	pauseFactor = 4
	leastRest   = 8

	// leastTicks of a coarse clock give a period to within a tenth.
	leastTicks = 10
)

// Gaps summarises the times between one identifier's frames, in constant memory.
type Gaps struct {
	last    Moment
	started bool

	count    int
	shortest time.Duration

	// longest is in falling order. Its gaps are not in rest, where they would swamp the others.
	longest [maxPauses + 1]time.Duration
	rest    spread
}

// spread is a running mean and variance, by Welford's method.
type spread struct {
	count         int
	sum           time.Duration
	mean, squares float64
}

func (s *spread) add(d time.Duration) {
	s.count++
	s.sum += d
	off := float64(d) - s.mean
	s.mean += off / float64(s.count)
	s.squares += off * (float64(d) - s.mean)
}

// Add takes the time of the identifier's next frame.
func (g *Gaps) Add(at Moment) {
	gap, isGap := at.Time-g.last.Time, g.started && at.Epoch == g.last.Epoch
	g.last, g.started = at, true
	if !isGap {
		return
	}
	g.count++
	if g.count == 1 || gap < g.shortest {
		g.shortest = gap
	}
	if gap > g.longest[maxPauses] {
		for i := range g.longest {
			if gap > g.longest[i] {
				gap, g.longest[i] = g.longest[i], gap
			}
		}
	}
	if g.count > len(g.longest) {
		g.rest.add(gap)
	}
}

// Rhythm is what the gaps say.
type Rhythm struct {
	// Unknown says why there is no period. If it is set, nothing else is.
	Unknown string

	// Period is the mean gap and Jitter its standard deviation, both without the Pauses.
	Period, Jitter time.Duration
	Pauses         int

	// Active is the sum of the gaps that are no pauses.
	Active time.Duration

	Shortest, Longest time.Duration
}

// Rhythm measures the gaps, as far as the clock that timed them allows.
func (g *Gaps) Rhythm(c *Clock) Rhythm {
	if flaw := c.Flaw(); flaw != "" {
		return Rhythm{Unknown: flaw}
	}
	if g.count == 0 {
		return Rhythm{Unknown: "seen only once"}
	}
	r := Rhythm{Shortest: g.shortest, Longest: g.longest[0]}
	for n := 1; n <= maxPauses && g.count-n >= leastRest; n++ {
		if g.longest[n] > 0 && g.longest[n-1]/pauseFactor > g.longest[n] {
			r.Pauses = n
		}
	}
	s := g.rest
	for _, gap := range g.longest[r.Pauses:min(g.count, len(g.longest))] {
		s.add(gap)
	}
	r.Active, r.Period, r.Jitter = s.sum, s.sum/time.Duration(s.count), time.Duration(math.Sqrt(s.squares/float64(s.count)))
	if tick := c.Tick(); tick > 0 && (g.shortest == 0 && r.Period/2 < tick || r.Active/leastTicks < tick) {
		return Rhythm{Unknown: "timestamps in steps of " + units.Duration(tick) + " are too coarse"}
	}
	if r.Period == 0 {
		return Rhythm{Unknown: "all its frames have one timestamp"}
	}
	return r
}
