package sim

import "time"

// clock is a station's own. It gains on the first master's by a fraction of the time, or not at all.
type clock struct{ gain float64 }

// newClock returns one that is fast by the network's whole drift, or else a true one.
func (w *world) newClock(fast bool) clock {
	if !fast {
		return clock{}
	}
	return clock{w.net.Drift / (1 - w.net.Drift)}
}

// read returns what the clock shows at a true time.
func (c clock) read(t time.Duration) time.Duration {
	if c.gain == 0 || t >= never/2 {
		return t
	}
	return t + time.Duration(float64(t)*c.gain)
}

// when returns the first true time at which the clock shows at least t.
func (c clock) when(t time.Duration) time.Duration {
	if c.gain == 0 || t >= never/2 {
		return t
	}
	at := time.Duration(float64(t)/(1+c.gain)) - 2
	for c.read(at) < t {
		at++
	}
	return at
}

// span returns a true time in which the clock counts at most d.
func (c clock) span(d time.Duration) time.Duration {
	if c.gain == 0 {
		return d
	}
	return max(0, c.when(d)-3)
}
