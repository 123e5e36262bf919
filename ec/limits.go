package ec

import "time"

// The machines add and subtract times freely, so what a driver gives them is kept far from
// the ends of a [time.Duration].
const (
	farthestInstant = time.Duration(1 << 61) // 73 years
	longestMargin   = 365 * 24 * time.Hour
)

func instant(t time.Duration) time.Duration { return min(max(t, -farthestInstant), farthestInstant) }

func margin(d time.Duration) time.Duration { return min(max(d, 0), longestMargin) }
