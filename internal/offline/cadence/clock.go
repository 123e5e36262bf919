// Package cadence measures periods, jitter and bursts from a log's timestamps, and knows when
// the timestamps cannot tell.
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

// Clock turns the timestamps of one bus into a time that starts at 0 and never goes back.
// The zero value is ready.
type Clock struct {
	now, highest time.Duration

	timed, untimed, equal, reordered, seams int

	shortestStep, longestStep time.Duration

	// unit is the largest power of ten that divides every step.
	unit time.Duration
}

// Moment is a time on a [Clock]. Times of different epochs are not comparable.
type Moment struct {
	Time  time.Duration
	Epoch int
}

// Take returns the time of the next frame.
func (c *Clock) Take(stamp time.Duration) Moment {
	step := stamp - c.highest
	c.timed++
	switch {
	case c.timed == 1:
		c.highest, c.unit = stamp, time.Second
	case step > 0:
		if c.shortestStep == 0 || step < c.shortestStep {
			c.shortestStep = step
		}
		c.longestStep = max(c.longestStep, step)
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

// Miss counts a frame that has no timestamp.
func (c *Clock) Miss() { c.untimed++ }

// Span returns the time from the first frame to the last.
func (c *Clock) Span() time.Duration { return c.now }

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
	add(c.seams > 0, "the timestamps jump back %s, as in joined logs; the parts are taken one after another", units.Count(c.seams, "time"))
	add(c.timed > 100 && c.longestStep > c.now/2, "one silence or jump of the clock takes %s of the log's %s",
		units.Duration(c.longestStep), units.Duration(c.now))
	return warnings
}
