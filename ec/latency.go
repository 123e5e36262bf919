package ec

import (
	"math"
	"math/bits"
	"time"
)

// Latency summarises many times in constant space.
type Latency struct {
	Count uint64

	// Sum stops at the longest [time.Duration]. [Latency.Mean] goes on.
	Best, Sum, Worst time.Duration

	// beyond is the 128-bit sum of what did not fit in Sum.
	beyond [2]uint64

	// buckets has four for each power of two of microseconds.
	buckets [96]uint64
}

// Add takes one more time.
func (l *Latency) Add(d time.Duration) {
	d = max(d, 0)
	if l.Count == 0 || d < l.Best {
		l.Best = d
	}
	fits := min(d, math.MaxInt64-l.Sum)
	low, carry := bits.Add64(l.beyond[1], uint64(d-fits), 0)
	l.Count, l.Sum, l.Worst, l.beyond = l.Count+1, l.Sum+fits, max(l.Worst, d), [2]uint64{l.beyond[0] + carry, low}
	micros := uint64(d / time.Microsecond)
	shift := max(bits.Len64(micros)-3, 0)
	l.buckets[min(4*shift+int(micros>>shift), len(l.buckets)-1)]++
}

// Mean returns the average, or 0 if there are no samples.
func (l *Latency) Mean() time.Duration {
	count := max(l.Count, 1)
	low, carry := bits.Add64(l.beyond[1], uint64(l.Sum), 0)
	mean, _ := bits.Div64((l.beyond[0]+carry)%count, low, count)
	return time.Duration(mean)
}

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
