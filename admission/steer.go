package admission

import (
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
)

// steer gives relative deadlines to the servers of all from index from on, so that they meet
// their deadlines. It leaves out those with a deadline below least, and those that no polling could
// help. analyse is [layout.solve] or [layout.evaluate].
func steer(plain outcome, from int, least time.Duration, analyse func(layout, []reserved) outcome) outcome {
	const rounds = 4
	all := slices.Clone(plain.reserved)
	lateness := plain.leastLateness()
	for i := from; i < len(all); i++ {
		r := &all[i]
		if r.deadline >= max(least, 1) && plain.terms[i].delay+lateness+plain.terms[i].ExtraGuard > r.deadline {
			r.relative = plain.relativeFor(r, r.deadline-lateness-plain.terms[i].ExtraGuard)
		}
	}
	o := analyse(plain.layout, all)
	for round := 0; round < rounds && o.load <= 1; round++ {
		// Servers with no deadline, or with a near one, can crowd a server. An earlier deadline
		// puts it ahead of them.
		all = slices.Clone(all)
		changed := false
		for i := from; i < len(all); i++ {
			r := &all[i]
			if r.deadline >= max(least, 1) && o.proved(i) > r.deadline {
				if relative := o.relativeFor(r, r.deadline-o.services[i].Proved-o.length/32); relative > 0 {
					r.relative, changed = relative, true
				}
			}
		}
		if !changed {
			break
		}
		next := analyse(plain.layout, all)
		if next.load > 1 || next.missed(from, least) > o.missed(from, least) {
			break
		}
		o = next
	}
	return o
}

// leastLateness returns the lateness of a server that no other's grants precede.
func (o *outcome) leastLateness() time.Duration {
	c := o.cycles
	least, _ := analysis.Stretch(2*c.Longest+c.ExtraGuard-c.Stop, c.Outside)
	return least - min(c.Trigger, o.length/8)
}

// relativeFor returns the relative deadline with which a server's own rule allows the given
// delay, or 0 if there is none.
func (l *layout) relativeFor(r *reserved, delay time.Duration) time.Duration {
	relative := delay - r.spread()
	if stall := l.senders[r.node].stall; stall.Length > 0 {
		lost := l.lost(r, 0)
		kept := (1 - float64(min(l.longestRelative(r)+lost, delay))/float64(stall.Interval)) / l.stretch(r)
		relative = time.Duration((float64(relative)*kept-float64(lost))/(1+kept)) - 1
	}
	if relative < r.slot {
		return 0
	}
	return min(relative, l.longestRelative(r))
}

// missed counts the servers from index from on that miss a deadline of at least least.
func (o *outcome) missed(from int, least time.Duration) (count int) {
	for i := from; i < len(o.reserved); i++ {
		if deadline := o.reserved[i].deadline; deadline >= max(least, 1) && o.proved(i) > deadline {
			count++
		}
	}
	return count
}

// salvage gives up the shortest deadlines until the others are met.
func salvage(plain outcome) outcome {
	var deadlines []time.Duration
	for _, r := range plain.reserved {
		if r.deadline > 0 {
			deadlines = append(deadlines, r.deadline)
		}
	}
	slices.Sort(deadlines)
	deadlines = slices.Compact(deadlines)
	best := plain
	for low, high := 0, len(deadlines); low < high; {
		middle := (low + high) / 2
		o := steer(plain, 0, deadlines[middle], layout.solve)
		if o.load <= 1 && o.missed(0, 0) < best.missed(0, 0) {
			best = o
		}
		if o.load <= 1 && o.missed(0, deadlines[middle]) == 0 {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return best
}
