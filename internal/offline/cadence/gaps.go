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

	// Among gaps that are within a quarter of each other, leastSteady are enough to tell a pause,
	// and one lost frame is one.
	leastSteady = 3

	// A stream that is active for less than brief, and for less than a tenth of the time that
	// the bus is, is one burst, unless it is slower than fastestCycle and regular. With fewer
	// gaps than a longTransfer, it must be very regular.
	longTransfer = 32
	brief        = time.Second
	fastestCycle = 4 * time.Millisecond

	// leastTicks of a coarse clock give a period to within a tenth.
	leastTicks = 10
)

// Gaps summarises the times between one identifier's frames, in constant memory.
type Gaps struct {
	last    Moment
	started bool

	// parted is set if a seam of the clock lies between two of the frames.
	parted bool

	count    int64
	shortest time.Duration

	// The longest gaps are not in rest, where they would swamp the others.
	longest longest
	rest    spread
}

// longest holds the longest of some gaps, in falling order.
type longest [maxPauses + 1]time.Duration

// add returns the gap that is not, or no longer, among them.
func (l *longest) add(gap time.Duration) time.Duration {
	for i := 0; gap > l[maxPauses] && i < len(l); i++ {
		if gap > l[i] {
			gap, l[i] = l[i], gap
		}
	}
	return gap
}

// spread is a running mean and variance, by Welford's method.
type spread struct {
	count         int64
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
	g.last, g.started, g.parted = at, true, g.parted || g.started && !isGap
	if !isGap {
		return
	}
	g.count++
	if g.count == 1 || gap < g.shortest {
		g.shortest = gap
	}
	gap = g.longest.add(gap)
	if g.count > int64(len(g.longest)) {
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

	// Brief is set for one short burst in a long log: the gaps within it are no period.
	Brief bool

	// Unsure is set if the gaps are too few to tell whether the longest is a pause.
	Unsure bool
}

// Rhythm measures the gaps, as far as the clock that timed them allows.
func (g *Gaps) Rhythm(c *Clock) Rhythm {
	if flaw := c.Flaw(); flaw != "" {
		return Rhythm{Unknown: flaw}
	}
	if g.count == 0 && g.parted {
		return Rhythm{Unknown: "the timestamps jump back between any two of its frames"}
	} else if g.count == 0 {
		return Rhythm{Unknown: "seen only once"}
	}
	r := Rhythm{Shortest: g.shortest, Longest: g.longest[0]}
	for n := 1; n <= maxPauses; n++ {
		gap, next, rest := g.longest[n-1], g.longest[n], g.count-int64(n)
		steady := rest >= leastSteady && next-g.shortest <= g.shortest/4
		if next > 0 && (rest >= leastRest && gap/pauseFactor > next || steady && gap-next > max(next/2, c.Tick())) {
			r.Pauses = n
		}
	}
	s := g.rest
	for _, gap := range g.longest[r.Pauses:min(g.count, int64(len(g.longest)))] {
		s.add(gap)
	}
	r.Active, r.Period, r.Jitter = s.sum, s.sum/time.Duration(s.count), time.Duration(math.Sqrt(s.squares/float64(s.count)))
	if tick := c.Tick(); tick > 0 && (g.shortest == 0 && r.Period/2 < tick || r.Active/leastTicks < tick) {
		return Rhythm{Unknown: "timestamps in steps of " + units.Duration(tick) + " are too coarse"}
	}
	if r.Period == 0 {
		return Rhythm{Unknown: "all its frames have one timestamp"}
	}
	regular := r.Period >= fastestCycle && (s.count >= longTransfer && r.Jitter < r.Period/4 || s.count >= leastRest && r.Jitter < r.Period/50)
	r.Brief = r.Active < brief && r.Active < c.busy()/10 && !regular
	if kept := g.longest[r.Pauses]; s.count <= leastRest && !r.Brief {
		silences, _ := c.silences()
		spansSilence := silences > 0 && kept >= c.longestSteps[silences-1]
		r.Unsure = kept/2 > g.shortest || spansSilence && (s.count < leastSteady || kept-g.shortest > g.shortest/4)
	}
	return r
}
