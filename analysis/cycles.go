package analysis

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Cycles describes a scheduled bus. The letters are those of docs/bound.md.
type Cycles struct {
	// Room is the least time that a cycle offers for messages (P).
	Room time.Duration

	// Overhead is the most time in a cycle that carries no message (O), and Stop the part of
	// it that comes after the last message (S).
	Overhead, Stop time.Duration

	// Trigger is the least time from a cycle's start until a node can have read its trigger.
	Trigger time.Duration

	// Longest is the length of the longest cycle, without outside traffic (E).
	Longest time.Duration

	// ExtraGuard is the most that a grant to a slow node adds to Overhead and Longest (G).
	ExtraGuard time.Duration

	// MaxGrants is the most grants that a trigger is sure to hold (K).
	MaxGrants int

	// FixedHoldoff is 0 if cycles end early when grants go unused. If every cycle takes
	// Longest, it is the hold-off as a fraction of a server's step, above 0 and at most 1.
	FixedHoldoff float64

	// Outside is all that takes time with no grant: legacy and express frames, errors and stalls.
	Outside []Source
}

// Source is traffic that takes at most Cost * (Burst + (x + Jitter) / Period) in any time x.
type Source struct {
	Cost, Period, Jitter time.Duration
	Burst                int
}

// Reservation is a server as the analysis sees it.
type Reservation struct {
	// Slot is the bus time of its longest message (c), and Step the time in which its share
	// pays for one (T). Slot is at most [Cycles.Room].
	Slot, Step time.Duration

	// Relative is the least time from its clock to its deadline (R). 0 stands for Step.
	Relative time.Duration

	// MostHoldoff limits its hold-off, unless it is 0. Relative is a limit too.
	MostHoldoff time.Duration

	// LeastHoldoff lengthens its hold-off beyond what pays for an unused grant, within those limits.
	LeastHoldoff time.Duration

	// ExtraGuard is what its node's guard adds to a cycle that grants it (g).
	ExtraGuard time.Duration

	// Whole is set if every message is charged a whole Step, however short it is.
	Whole bool

	// Excludes is set if its grant can keep another server out of a cycle, and so end the packing.
	Excludes bool
}

// Service is what a server costs and gets.
type Service struct {
	// Cost is the bus time of a used grant with its share of the overhead (C).
	Cost time.Duration

	// Holdoff is the wait that pays for an unused grant (h).
	Holdoff time.Duration

	// Refundable is the part of Cost that depends on the message's length.
	Refundable float64

	// Proved is the most that cycles add to the delay that the server's own rule allows a message.
	// It is negative if a grant is sure to come well before its deadline. Lateness is at least
	// that, and leaves room to admit more servers. Both are set only if the load is at most 1.
	Proved, Lateness time.Duration

	rate, share float64

	// A window of time holds a grant of the server from the length window on, and can hold a
	// second from the length repeat on.
	window, repeat time.Duration

	extraGuard time.Duration

	// lead is how far the server's clock is behind its first message at least (ρ). It does not
	// depend on the other servers, so it holds across their joining and leaving.
	lead time.Duration
}

// Serve returns each reservation's service, and the load: the share of the bus that the
// reservations and the outside traffic can take, with all overhead. It is infinite if a trigger
// is not sure to hold even one grant.
func (c Cycles) Serve(reservations []Reservation) (services []Service, load float64) {
	services = c.price(reservations)
	outsideRate, outsideBurst := envelope(c.Outside)
	load = outsideRate
	for _, s := range services {
		load += s.rate
	}
	if c.MaxGrants < 1 {
		load = math.Inf(1)
	}
	if load > 1 || outsideRate >= 1 {
		return services, load
	}

	c.bound(services, outsideRate, outsideBurst)
	return services, load
}

// bound sets the latenesses. Demand is linear in the length L of a window between the points
// where a server's first deadline enters it, and grows no faster than L. So the worst L is at
// such a point.
func (c Cycles) bound(services []Service, outsideRate, outsideBurst float64) {
	order := make([]*Service, len(services))
	for i := range services {
		order[i] = &services[i]
	}
	slices.SortFunc(order, func(a, b *Service) int { return cmp.Compare(a.window, b.window) })
	free, firstFull := 1-outsideRate, firstFullCycle(order)

	// excess is the demand less the free time at each point, and crowded its most from firstFull on.
	excess := make([]float64, len(order))
	var demand, rate, at float64
	crowded := math.Inf(-1)
	for i, s := range order {
		demand += rate*(float64(s.window)-at) + float64(s.Cost)
		rate, at = rate+s.rate, float64(s.window)
		excess[i] = demand - free*at
		if i+1 == len(order) || order[i+1].window > firstFull {
			from := max(at, float64(firstFull))
			crowded = max(crowded, demand+rate*(from-at)-free*from)
		}
	}
	worst, least := math.Inf(-1), c.LeastLateness()
	for i, s := range slices.Backward(order) {
		late := func(excess float64) time.Duration {
			cycles := float64(2*c.Longest+c.ExtraGuard+s.extraGuard-s.Cost-c.Stop) + excess
			return ceil((cycles+outsideBurst)/free) - s.lead
		}
		worst = max(worst, excess[i])
		s.Proved = late(worst)
		s.Lateness = max(least, s.Proved)
		if s.window < firstFull {
			s.Proved = late(max(crowded, float64(s.Cost)-free*float64(s.window)))
		}
	}
}

// firstFullCycle returns the shortest window whose grants could fill a cycle before the one that
// carries a message. In a shorter one they all ride in that cycle, which is counted anyway.
func firstFullCycle(order []*Service) time.Duration {
	const rounding = 1e-9
	first, own := time.Duration(math.MaxInt64), 1.0
	for _, s := range order {
		first, own = min(first, s.repeat), min(own, s.share)
	}
	shares := -own
	for _, s := range order {
		shares += s.share
		if shares >= 1-rounding {
			return min(first, s.window)
		}
	}
	return first
}

// LeastLateness is two nominal cycles with their outside traffic. [Service.Lateness] is never
// less, even where less is proved: the difference is room to admit more at run time.
func (c Cycles) LeastLateness() time.Duration {
	least, _ := Stretch(2*(c.Overhead+c.Room)+c.ExtraGuard, c.Outside)
	return least
}

// price shares the overhead of a full cycle among its grants.
func (c Cycles) price(reservations []Reservation) []Service {
	shortest, longest := c.Room, time.Duration(1)
	for _, r := range reservations {
		shortest, longest = min(shortest, r.Slot), max(longest, r.Slot)
	}
	// A cycle with no room for one more slot has at least this much granted (F).
	filled := max(c.Room-longest+1, c.Room/longest*shortest)
	services := make([]Service, len(reservations))
	for i, r := range reservations {
		s := &services[i]
		s.share = min(1, max(float64(r.Slot)/float64(filled), 1/float64(c.MaxGrants)))
		if r.Excludes {
			s.share = 1
		}
		relative := cmp.Or(r.Relative, r.Step)
		most := min(cmp.Or(r.MostHoldoff, relative), relative)
		if c.FixedHoldoff > 0 {
			s.Cost = ceil(s.share * float64(c.Longest))
			s.Holdoff = min(ceil(c.FixedHoldoff*float64(r.Step)), most)
			s.rate = float64(s.Cost) / float64(s.Holdoff)
		} else {
			s.Cost = r.Slot + ceil(s.share*float64(c.Overhead)) + r.ExtraGuard
			s.Refundable = float64(r.Slot) / float64(s.Cost)
			s.Holdoff = ceil((1 - s.Refundable) * float64(r.Step))
			s.rate = float64(s.Cost) / float64(r.Step)
			if s.Holdoff > most {
				s.Holdoff, s.rate = most, max(s.rate, float64(s.Cost-r.Slot)/float64(most))
			}
		}
		s.Holdoff = max(s.Holdoff, min(r.LeastHoldoff, most))
		// No set of other servers makes the hold-off shorter than this.
		leastHoldoff := min(s.Holdoff, time.Duration(float64(r.Step)*float64(c.Overhead)/float64(c.Longest)))
		s.window, s.lead, s.extraGuard = relative-s.Holdoff, min(c.Trigger, leastHoldoff), r.ExtraGuard
		s.repeat = s.window
		if r.Whole {
			s.repeat += leastHoldoff
		}
	}
	return services
}

// Stretch returns how long the given bus time can take when the sources interfere.
// It reports false if they can take the whole bus.
func Stretch(busTime time.Duration, sources []Source) (time.Duration, bool) {
	rate, burst := envelope(sources)
	if rate >= 1 {
		return 0, false
	}
	return ceil((float64(busTime) + burst) / (1 - rate)), true
}

// envelope returns a line above the sources' bus time: burst + rate*x in any time x.
func envelope(sources []Source) (rate, burst float64) {
	for _, s := range sources {
		share := float64(s.Cost) / float64(s.Period)
		rate += share
		burst += float64(s.Cost)*float64(s.Burst) + share*float64(s.Jitter)
	}
	return rate, burst
}

// ceil rounds nanoseconds up. It stops at 36 years, so that sums cannot overflow.
func ceil(nanos float64) time.Duration { return time.Duration(math.Ceil(min(nanos, 1<<60))) }
