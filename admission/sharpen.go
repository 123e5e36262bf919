package admission

import "cmp"

// sharpen shortens the bounds of a network whose nodes stall. They count the relative deadline and
// the cycle twice, so both are worth some of the bus. The cycle may lose up to 8 % of its share for
// messages, and earlier deadlines may add a fifth to the load. The load may rise to 60 %, or by a third of what is left.
func sharpen(chosen outcome) outcome {
	const keptShare, addedLoad, mostLoad = 0.92, 0.2, 0.6
	n, best := chosen.net, chosen
	if chosen.late == nil || len(n.Applications) > 0 || len(chosen.reserved) == 0 || chosen.merit().overload > 0 || chosen.merit().missed > 0 {
		return chosen
	}
	share := func(l *layout) float64 { return float64(l.room) / float64(l.length) }
	step := (chosen.length / 64).Truncate(lengthStep) + lengthStep
	for length := chosen.length; length == chosen.length || chosen.onlyLength == 0 && chosen.pattern == nil; length -= step {
		l := chosen.newLayout(length, chosen.frames, chosen.guard)
		if share(&l) < keptShare*share(&chosen.layout) || l.isCramped() && !chosen.isCramped() {
			break
		}
		var plain float64
		for l.holdoff, l.halvings = chosen.holdoff, 0; l.halvings <= 3; l.halvings++ {
			o := l.solve(chosen.polled)
			plain = cmp.Or(plain, o.load)
			if o.load > min(plain+addedLoad, max(mostLoad, chosen.load+(1-chosen.load)/3)) {
				break
			}
			if o.merit().missed == 0 && o.inSteps() < best.inSteps() {
				best = o
			}
		}
	}
	return best
}

// inSteps returns the sum of the polled servers' bounds, each counted in its own steps.
func (o *outcome) inSteps() (sum float64) {
	for i, r := range o.reserved {
		sum += float64(o.terms[i].delay+o.promise(i)) / float64(r.rule.Step())
	}
	return sum
}
