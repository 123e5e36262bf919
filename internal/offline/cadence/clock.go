package cadence

import (
	"fmt"
	"time"

	"github.com/servercan/servercan/internal/base/units"
)

const (
	// seamStep is the step back from which a log has restarted its clock. A shorter one is a
	// frame that reached the logger out of order.
	seamStep = 100 * time.Millisecond

	// coarseTick is the finest clock that cannot tell one frame's time from the next.
	coarseTick = time.Millisecond

	// maxTime keeps sums of times from overflowing.
	maxTime = time.Duration(1 << 62)
)

// turns are the times after which the clocks of loggers start again.
var turns = [...]time.Duration{
	1 << 16 * time.Microsecond, time.Second, 1 << 16 * 100 * time.Microsecond, 10 * time.Second, 1 << 24 * time.Microsecond, time.Minute,
	1 << 16 * time.Millisecond, time.Hour, 1 << 32 * time.Microsecond, 12 * time.Hour, 24 * time.Hour, 1 << 32 * time.Nanosecond,
}

// Clock turns the timestamps of one bus into a time that starts at 0 and never goes back.
// The zero value is ready.
type Clock struct {
	now, highest time.Duration

	timed, untimed, equal, reordered, seams, wraps int64

	// turn is the time after which the timestamps started again at the last wrap.
	turn time.Duration

	shortestStep time.Duration
	longestSteps longest

	// unit is the largest power of ten that divides every step.
	unit time.Duration
}

// Moment is a time on a [Clock]. Times of different epochs are not comparable.
type Moment struct {
	Time  time.Duration
	Epoch int64
}

// Take returns the time of the next frame.
func (c *Clock) Take(stamp time.Duration) Moment {
	step := stamp - c.highest
	c.timed++
	if turn := c.wrap(step); turn > 0 {
		c.turn, c.wraps, c.highest, step = turn, c.wraps+1, c.highest-turn, step+turn
	} else if late := c.turn - step; late > 0 && late < min(seamStep, c.turn/10) && c.highest < c.turn/10 {
		step = -late // It is from just before the wrap.
	}
	switch {
	case c.timed == 1:
		c.highest, c.unit = stamp, time.Second
	case step > 0:
		if c.shortestStep == 0 || step < c.shortestStep {
			c.shortestStep = step
		}
		c.longestSteps.add(step)
		c.highest, c.now = stamp, c.now+min(step, maxTime-c.now)
		for c.unit >= coarseTick && step%c.unit != 0 {
			c.unit /= 10
		}
	case step == 0:
		c.equal++
	case step > -seamStep:
		c.reordered++
	default:
		c.highest = stamp
		c.seams++
	}
	return Moment{c.now, c.seams}
}

// wrap returns the turn of the clock that makes a step back a usual step forward, or 0.
func (c *Clock) wrap(step time.Duration) time.Duration {
	if step >= 0 || c.timed == 1 {
		return 0
	}
	for _, turn := range turns {
		usual := max(c.longestSteps[maxPauses], min(turn/2000, time.Second))
		if forward := step + turn; forward >= 0 && forward/2 <= usual && forward <= turn/4 {
			return turn
		}
	}
	return 0
}

// Miss counts a frame that has no timestamp.
func (c *Clock) Miss() { c.untimed++ }

// Span returns the time from the first frame to the last.
func (c *Clock) Span() time.Duration { return c.now }

// silences returns the number of pauses of the whole bus, and their length together.
func (c *Clock) silences() (n int, length time.Duration) {
	for i := 1; i <= maxPauses; i++ {
		step, next := c.longestSteps[i-1], c.longestSteps[i]
		if next > 0 && step/pauseFactor > next && (step >= brief || step > c.now/2 && c.timed > 100) {
			n = i
		}
	}
	for _, step := range c.longestSteps[:n] {
		length += min(step, c.now-length)
	}
	return n, length
}

// busy returns the Span without the silences.
func (c *Clock) busy() time.Duration {
	_, silent := c.silences()
	return c.now - silent
}

// Tick returns the step of a clock so coarse that frames share timestamps, or else 0. Round
// timestamps alone prove nothing: a simulator's are round and exact.
func (c *Clock) Tick() time.Duration {
	switch {
	case c.equal*5 >= c.timed && c.shortestStep >= coarseTick:
		return c.shortestStep
	case c.equal > 0 && c.unit >= coarseTick && c.now > 0:
		return c.unit
	}
	return 0
}

// Flaw says why the timestamps measure nothing, or returns "" if they do.
func (c *Clock) Flaw() string {
	switch {
	case c.timed == 0:
		return "the log has no timestamps"
	case c.untimed*100 > c.timed:
		return "many of the log's frames have no timestamps"
	case c.now == 0 && c.timed > 1:
		return "the log's timestamps never advance"
	case c.seams > 3 && c.seams*10 > c.timed, c.reordered > 3 && c.reordered*2 > c.timed:
		return "the log's timestamps are in no order"
	}
	return ""
}

// Warnings names what limits the measurements.
func (c *Clock) Warnings() (warnings []string) {
	if flaw := c.Flaw(); flaw != "" {
		return []string{flaw + ", so periods and load are unknown; candump -L records times"}
	}
	add := func(happened bool, format string, args ...any) {
		if happened {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	add(c.Tick() > 0, "the timestamps are coarse, with steps of %s: each time is uncertain by as much, and periods near or below that are unknown",
		units.Duration(c.Tick()))
	add(c.untimed > 0, "%s with no timestamp left out of all timing", units.Count(c.untimed, "frame"))
	add(c.reordered > 0, "%s out of order, and given the time of the frame before", units.Count(c.reordered, "frame"))
	add(c.wraps > 0, "the timestamps jump back %s by about %s, and are read as a clock that starts again that often: a longer silence cannot be seen",
		units.Count(c.wraps, "time"), units.Duration(c.turn))
	add(c.seams > 0, "the timestamps jump back %s, as in joined logs; the parts are taken one after another", units.Count(c.seams, "time"))
	silences, length := c.silences()
	add(silences > 0, "the whole bus has %s, for %s of the log's %s: a silence, or a jump of the clock. The load is the mean of the whole log",
		units.Count(silences, "pause"), units.Duration(length), units.Duration(c.now))
	return warnings
}
