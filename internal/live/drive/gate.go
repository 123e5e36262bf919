package drive

import "time"

// Gate keeps a trouble that recurs from flooding the log. It lets a few lines through at once,
// and then one in ten seconds. The zero value is ready.
type Gate struct{ clock time.Duration }

// Open reports whether a line may be written at now.
func (g *Gate) Open(now time.Duration) bool {
	const interval, burst = 10 * time.Second, 3
	if g.clock-now > (burst-1)*interval {
		return false
	}
	g.clock = max(g.clock, now) + interval
	return true
}
