package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestLatenessIsTakenFromTheGrid(t *testing.T) {
	const ms = time.Millisecond
	var all []loggedTrigger
	for _, c := range []struct{ cycle, late time.Duration }{{3, 30}, {7, 0}, {8, 1}, {9, 0}, {10, 185}, {29, 0}, {30, 2}, {70, 0}} {
		all = append(all, loggedTrigger{time.Hour + (10*c.cycle+c.late)*ms, uint8(c.cycle % 16)})
	}
	late, skipped := lateness(all[:4], 10*ms)
	assert.Equal(t, []time.Duration{0, 0, ms, 30 * ms}, late)
	assert.Equal(t, 3, skipped)
	late, skipped = lateness(all, 10*ms)
	assert.Equal(t, 30*ms, late[len(late)-1], "185 ms cannot be told from a lap of skipped cycles and 25 ms")
	assert.Equal(t, 68-len(all), skipped)
}
