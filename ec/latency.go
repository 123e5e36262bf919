package ec

import (
	"math"
	"math/bits"
	"time"
)

// Latency summarises many times in constant space.
type Latency struct {
	Count            uint64
	Best, Sum, Worst time.Duration

	// buckets has four for each power of two of microseconds.
	buckets [96]uint64
}

// Add takes one more time.
func (l *Latency) Add(d time.Duration) {
	d = max(d, 0)
	if l.Count == 0 || d < l.Best {
		l.Best = d
	}
	l.Count, l.Sum, l.Worst = l.Count+1, l.Sum+d, max(l.Worst, d)
	micros := uint64(d / time.Microsecond)
	shift := max(bits.Len64(micros)-3, 0)
	l.buckets[min(4*shift+int(micros>>shift), len(l.buckets)-1)]++
}

// Mean returns the average, or 0 if there are no samples.
func (l *Latency) Mean() time.Duration { return l.Sum / time.Duration(max(l.Count, 1)) }

// Quantile returns a time that the fraction q of the samples does not exceed.
// It is at most a quarter too high.
func (l *Latency) Quantile(q float64) time.Duration {
	wanted, seen := uint64(math.Ceil(q*float64(l.Count))), uint64(0)
	for i, count := range l.buckets[:len(l.buckets)-1] {
		seen += count
		if seen >= wanted {
			shift := max(i/4-1, 0)
			return min(time.Duration(i-4*shift+1)<<shift*time.Microsecond, l.Worst)
		}
	}
	return l.Worst
}
