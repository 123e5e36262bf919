package admission

import (
	"cmp"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	// mostSlots is the longest default cycle, in slots.
	mostSlots = 64

	// lengthStep keeps default cycle lengths readable.
	lengthStep = 10 * time.Microsecond
)

// chooseLayout tries every trigger size with every cycle length up to the shortest period,
// or with the file's length, and returns the best.
func chooseLayout(n *network.Network) outcome {
	all := standing(n)
	shortest := network.MaxPeriod
	for _, s := range n.Servers {
		shortest = min(shortest, s.Period)
	}
	var best outcome
	var bestMerit merit
	try := func(l layout) {
		o := l.evaluate(all)
		if m := o.merit(shortest); best.reserved == nil || m.compare(bestMerit) < 0 {
			best, bestMerit = o, m
		}
	}
	slot := n.LongestSlot()
	for frames := 1; frames <= trigger.MaxFrames; frames++ {
		for _, length := range lengths(n, frames, slot, shortest) {
			if n.Cycle.Mode != network.Fixed {
				try(layout{n, length, frames, slot, 0})
				continue
			}
			// A longer hold-off admits more, but leaves a grant less time before its deadline.
			for _, holdoff := range []float64{0.5, 0.6, 0.7, 0.8, 0.9, 1} {
				try(layout{n, length, frames, slot, holdoff})
			}
		}
	}
	return best
}

// lengths returns the cycle lengths to try with a trigger of so many frames.
func lengths(n *network.Network, frames int, slot, shortestPeriod time.Duration) (all []time.Duration) {
	overhead := n.Overhead(frames)
	if length := n.Cycle.Length; length != 0 {
		if length >= overhead+slot {
			all = append(all, length)
		}
		return all
	}
	for slots := 1; slots <= min(mostSlots, trigger.Capacity(frames, len(n.Servers)-1)); slots++ {
		length := (overhead + time.Duration(slots)*slot + lengthStep - 1) / lengthStep * lengthStep
		if length > shortestPeriod && (frames > 1 || slots > 1) {
			break
		}
		all = append(all, length)
	}
	return all
}

// merit ranks layouts. In each field less is better, and the first field that differs decides.
type merit struct {
	overload float64
	missed   int

	flaws flaws

	// cost is the bound of the fastest server divided by the share of the bus that is left.
	// It weighs short bounds against room for bursts and for reservations at run time.
	cost float64
}

// flaws is a set, in which a worse flaw has a higher bit.
type flaws uint8

const (
	long    flaws = 1 << iota // two cycles take longer than the shortest period
	cramped                   // a cycle has no room for every message that a node might reserve
	loose                     // a bound adds more than two cycles
)

func (m merit) compare(other merit) int {
	return cmp.Or(cmp.Compare(m.overload, other.overload), cmp.Compare(m.missed, other.missed),
		cmp.Compare(m.flaws, other.flaws), cmp.Compare(m.cost, other.cost))
}

func (o outcome) merit(shortestPeriod time.Duration) (m merit) {
	if o.load > 1 {
		return merit{overload: o.load}
	}
	n := o.layout.net
	var lateness time.Duration
	for i, s := range n.Servers {
		lateness = max(lateness, o.services[i].Lateness)
		if s.Deadline > 0 && o.bound(i) > s.Deadline {
			m.missed++
		}
	}
	if lateness > o.cycles.LeastLateness() {
		m.flaws |= loose
	}
	// With a hold-off of a whole step, even the slowest reservation adds to everyone's lateness.
	if n.Reservations > 0 && (o.cycles.Room < n.Bitrate.Time(2*wire.MaxLength) || o.layout.fixedHoldoff == 1) {
		m.flaws |= cramped
	}
	if 2*o.layout.length > shortestPeriod {
		m.flaws |= long
	}
	utilization, capacity, _ := o.shares()
	m.cost = float64(shortestPeriod+lateness) / max(capacity-utilization, 1e-9)
	return m
}
