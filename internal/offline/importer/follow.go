package importer

import (
	"slices"
	"time"
)

// What it takes for one stream to follow another.
const (
	leastFollowed = 20
	longestDelay  = 5 * time.Millisecond
	widestSpread  = time.Millisecond
)

// delays are the times from the frames of one stream to those of another that follow them.
// Nine in ten lie within the spread.
type delays struct{ median, spread, worst time.Duration }

// follows reports whether nearly every later frame comes a short, steady time after a first one
// of its own, and nine in ten of the first have such a frame.
func follows(first, later []time.Duration) (delays, bool) {
	if len(later) < leastFollowed || 10*len(later) < 9*len(first) || 49*len(later) > 50*(len(first)+1) {
		return delays{}, false
	}
	window := min(longestDelay, (first[len(first)-1]-first[0])/time.Duration(2*len(first)))
	var all []time.Duration
	next, strays := 0, 0
	for i, at := range later {
		from := next
		for next < len(first) && first[next] < at {
			next++
		}
		if next > from && at-first[next-1] <= window {
			all = append(all, at-first[next-1])
			continue
		}
		strays++
		if strays > 1+len(later)/50 || strays > 8+i/10 {
			return delays{}, false
		}
	}
	slices.Sort(all)
	tail := len(all) / 20
	spread := all[len(all)-1-tail] - all[tail]
	return delays{all[len(all)/2], spread, all[len(all)-1]}, spread <= widestSpread
}
