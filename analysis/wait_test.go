package analysis

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// The example of Davis, Burns, Bril and Lukkien (2007), whose second message waits longest.
func TestWaitExaminesTheWholeBusyPeriod(t *testing.T) {
	const frame, bit = time.Millisecond, 8 * time.Microsecond
	source := func(period time.Duration) Source {
		return Source{Cost: frame, Period: period * time.Microsecond, Burst: 1}
	}
	wait, ok := Wait(source(3500), frame-bit, 0, []Source{source(2500), source(3500)})
	assert.True(t, ok)
	assert.Equal(t, 3500*time.Microsecond, wait)

	_, ok = Wait(source(2000), frame-bit, 0, []Source{source(2000)})
	assert.False(t, ok)
}

// Three grants that fit one cycle do not also fill a cycle before it.
func TestGrantsThatShareACycleAreCountedOnce(t *testing.T) {
	const ms = time.Millisecond
	c := Cycles{Room: 3 * ms, Overhead: ms, Longest: 4 * ms, MaxGrants: 10}
	r := Reservation{Slot: ms, Step: time.Second, Relative: 10 * ms, Whole: true}
	three, _ := c.Serve([]Reservation{r, r, r})
	assert.Equal(t, 8*ms, three[0].Proved)
	four, _ := c.Serve([]Reservation{r, r, r, r})
	assert.InDelta(t, 12*ms, four[0].Proved, 10)
}
