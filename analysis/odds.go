package analysis

import (
	"math"

	"github.com/servercan/servercan/wire"
)

// exactFrames is the most frames whose lengths are convolved. The cost of that grows faster
// than their number, while the excess of Chernoff's bound shrinks against their bus time.
const exactFrames = 256

// odds finds the stuff bits of a window that are exceeded with probability p at most: those
// of the message itself, of the frame that blocks it and of the frames ahead of it.
type odds struct {
	p float64

	// stuff is the last result, in bits above the frames' least lengths.
	stuff wire.Bits

	// sum holds summed[i] frames of each rival, and least is the total of their least lengths.
	sum    sum
	summed []int64
	least  wire.Bits

	// tilt is the index of the last best of the tilts.
	tilt int
}

func (o *odds) reset(l *level) {
	o.stuff, o.least = 0, 0
	o.summed = append(o.summed[:0], make([]int64, len(l.rivals))...)
	o.sum.reset()
	o.add(l.ownShape)
	o.add(l.blockingShape)
}

func (o *odds) add(s *shape) {
	o.sum.add(s.Lengths, o.p)
	o.least += s.Least
}

// update sets stuff for so many frames of each rival, and returns the steps that it took.
func (o *odds) update(l *level, counts []int64) (work int) {
	var frames int64
	for _, count := range counts {
		frames += count
	}
	if frames > exactFrames {
		return o.chernoff(l, counts)
	}
	for i, count := range counts {
		for ; o.summed[i] < count; o.summed[i]++ {
			o.add(l.rivals[i].shape)
			work += len(o.sum.P)
		}
	}
	o.stuff = o.sum.quantile(o.p) - o.least
	return work
}

// chernoff uses P(S >= x) <= E[exp(t*S)] / exp(t*x), which holds for every t above 0.
// The x that makes the right side p has one minimum over t, so a walk downhill finds it.
func (o *odds) chernoff(l *level, counts []int64) (work int) {
	at := func(tilt int) float64 {
		if tilt < 0 || tilt >= len(tilts) {
			return math.Inf(1)
		}
		total := l.ownShape.cumulants[tilt] + l.blockingShape.cumulants[tilt] - math.Log(o.p)
		for i, count := range counts {
			total += float64(count) * l.rivals[i].shape.cumulants[tilt]
		}
		work += len(counts) + roundWork
		return total / tilts[tilt]
	}
	best := at(o.tilt)
	for _, step := range [...]int{1, -1} {
		for x := at(o.tilt + step); x < best; x = at(o.tilt + step) {
			best, o.tilt = x, o.tilt+step
		}
	}
	o.stuff = max(o.stuff, wire.Bits(best))
	return work
}
