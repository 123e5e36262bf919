package poll

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
)

func TestTimestampsSurviveStepsOfTheWallClock(t *testing.T) {
	const wall = 1_700_000_000 * time.Second
	q := Events{now: 100 * time.Second, wall: int64(wall)}
	for _, c := range []struct{ stamp, want time.Duration }{
		{wall - time.Second, 99 * time.Second},
		{wall - 30*time.Second, 99 * time.Second}, // not before the last event
		{wall + time.Second, 100 * time.Second},
		{wall - time.Hour, 100 * time.Second},
		{0, 100 * time.Second},
	} {
		q.Push(bus.Event{At: q.Stamped(int64(c.stamp))})
		e, _ := q.Pop()
		require.Equal(t, c.want, e.At)
	}
}
