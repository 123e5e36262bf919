package calibrate

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
)

// The reserves: the next run will not be quite like this one.
const (
	timeReserve     = 1.25 // for a gap, and a latency with stalls beyond it
	worstReserve    = 1.5  // for the longest answer
	shortRunReserve = 2.0  // the same, after a run that was not [LongEnough]
	intervalReserve = 2    // by which the interval between stalls is divided

	// longestInterval is as good as any longer one, since stalls then cost next to nothing.
	longestInterval = 10 * time.Second
)

// Samples is what was measured of one host.
type Samples struct {
	// Name is the node's, or empty for the master.
	Name string

	// Complete is set if the host timed its own answers. Otherwise they are only those that the bus showed.
	Complete bool

	// Longest holds every answer that took longer than Floor.
	Longest []ec.HoldUp
	Floor   time.Duration

	// Gaps counts the pauses between its frames. Half were within UsualGap, and 99 % within WideGap.
	Gaps              uint64
	UsualGap, WideGap time.Duration
}

func (s *Samples) measured() bool { return s.Floor > 0 || len(s.Longest) > 0 }

func (s *Samples) worst() time.Duration {
	worst := s.Floor
	for _, h := range s.Longest {
		worst = max(worst, h.Length)
	}
	return worst
}

// gap returns the host's gap, or the declared one if the run showed too few.
func (s *Samples) gap(declared, bit time.Duration) time.Duration {
	const enough, timestampNoise = 20, 2 * time.Microsecond
	switch {
	case s.Gaps < enough:
		return declared
	case s.UsualGap <= bit+timestampNoise:
		return 0
	}
	return roundUp(scale(s.WideGap, timeReserve))
}

// fit describes a host whose answers beyond threshold are stalls. run is the length of the run.
// Each stall takes cost from the host's streams beside its length. It reports false if the stalls
// leave the host no time to run.
func (s *Samples) fit(threshold, run, cost time.Duration) (h network.Host, ok bool) {
	threshold = min(max(threshold, s.Floor), s.worst())
	h.Latency = roundUp(max(scale(threshold, timeReserve), time.Microsecond))
	var slow []ec.HoldUp
	for _, each := range s.Longest {
		if each.Length > threshold {
			slow = append(slow, each)
		}
	}
	slices.SortFunc(slow, func(a, b ec.HoldUp) int { return cmp.Compare(a.At, b.At) })
	reserve := worstReserve
	if run < LongEnough {
		reserve = shortRunReserve
	}
	longest, interval := roundUp(scale(s.worst(), reserve)), min(longestInterval, run/intervalReserve)
	if slow == nil {
		return network.Host{Latency: max(longest, h.Latency)}, true
	}
	// Slow answers come in clusters, and it can be cheaper to take a cluster for one long stall.
	least := math.Inf(1)
	for within := time.Millisecond; within < time.Second; within *= 2 {
		length, apart := cluster(slow, within)
		stall := network.Pause{Length: max(roundUp(length), longest), Interval: roundDown(min(interval, apart/intervalReserve))}
		share := float64(stall.Length+cost) / float64(stall.Interval)
		if price := float64(stall.Length+cost) / (1 - share); stall.Interval > 0 && share < 1 && price < least {
			h.Stall, least = stall, price
		}
	}
	return h, h.Stall.Length > 0
}

// cluster joins the answers that begin within some time of the end of the last. It returns the
// longest cluster, and the least time between the beginnings of two.
func cluster(slow []ec.HoldUp, within time.Duration) (length, apart time.Duration) {
	apart = network.Forever
	start, end := slow[0].At, slow[0].At
	for _, h := range slow {
		if h.At > end+within {
			apart, start = min(apart, h.At-start), h.At
		}
		end = max(end, h.At+h.Length)
		length = max(length, end-start)
	}
	return length, apart
}

func scale(d time.Duration, by float64) time.Duration { return time.Duration(float64(d) * by) }

// step returns the unit of the second digit of d, and at least a microsecond.
func step(d time.Duration) time.Duration {
	unit := time.Microsecond
	for d/unit >= 100 {
		unit *= 10
	}
	return unit
}

func roundDown(d time.Duration) time.Duration { return d.Truncate(step(d)) }
func roundUp(d time.Duration) time.Duration   { return (d + step(d) - 1).Truncate(step(d)) }
