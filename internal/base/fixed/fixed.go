// Package fixed scales times in whole numbers, so that the C master gets the same results as the Go one.
package fixed

import (
	"math"
	"math/bits"
	"time"
)

// Ratio is a factor with 32 bits on each side of the point.
type Ratio uint64

// One is the factor that changes nothing.
const One Ratio = 1 << 32

const largest Ratio = math.MaxInt64

// Of returns a/b, rounded down. It is 0 unless both are positive.
func Of(a, b time.Duration) Ratio {
	switch {
	case a <= 0 || b <= 0:
		return 0
	case a>>31 >= b:
		return largest
	}
	ratio, _ := bits.Div64(uint64(a)>>32, uint64(a)<<32, uint64(b))
	return Ratio(ratio)
}

// Below returns the ratio of a share, rounded down. The share is held between 0 and 1.
func Below(share float64) Ratio { return Ratio(scaled(share)) }

// Above is [Below], rounded up.
func Above(share float64) Ratio { return Ratio(math.Ceil(scaled(share))) }

func scaled(share float64) float64 {
	if share > 0 {
		return min(share, 1) * float64(One)
	}
	return 0
}

// Floor returns so much of a time, rounded down. A negative time counts as 0.
func (r Ratio) Floor(d time.Duration) time.Duration { return r.times(d, 0) }

// Ceil is [Ratio.Floor], rounded up.
func (r Ratio) Ceil(d time.Duration) time.Duration { return r.times(d, uint64(One-1)) }

func (r Ratio) times(d time.Duration, rounding uint64) time.Duration {
	high, low := bits.Mul64(uint64(max(d, 0)), uint64(r))
	low, carry := bits.Add64(low, rounding, 0)
	return time.Duration((high+carry)<<32 | low>>32)
}
