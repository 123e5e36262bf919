package admission

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

const (
	// mostSlots is the longest cycle of the first search, in slots.
	mostSlots = 64

	// lengthStep keeps default cycle lengths readable.
	lengthStep = 10 * time.Microsecond
)

// choose returns the best layout of a network.
//
// A node derives its timeouts from the cycle, so a file must get the same one in every release.
// That is why the first search, its ranking and its place before the second may not change. Only
// where nodes stall may the cycle differ, since a released node allows for far longer silences there.
func (m *model) choose() outcome {
	if !m.hasExpress() && m.net.SyncTick() == 0 {
		if o, ok := m.searchShort(); ok {
			return sharpen(o)
		}
	}
	return sharpen(m.searchAll())
}

// searchShort tries cycles up to the shortest period, or of the file's length, with no relative
// deadlines. It reports whether one meets every deadline even with two cycles of lateness.
func (m *model) searchShort() (best outcome, ok bool) {
	holdoffs := []float64{usualHoldoff}
	if m.net.Cycle.Mode == network.Fixed {
		holdoffs = []float64{0.5, 0.6, 0.7, 0.8, 0.9, 1}
	}
	var bestMerit merit
	for _, guard := range m.guards {
		for frames := max(1, m.onlyFrames); frames <= cmp.Or(m.onlyFrames, trigger.MaxFrames); frames++ {
			for _, length := range m.shortLengths(frames, guard) {
				l := m.newLayout(length, frames, guard)
				for _, l.holdoff = range holdoffs {
					o := l.solve(m.polled)
					if merit, fits := o.shortMerit(); fits && (!ok || merit.compare(bestMerit) < 0) {
						best, bestMerit, ok = o, merit, true
					}
				}
			}
		}
	}
	return best, ok
}

func (m *model) shortLengths(frames int, guard time.Duration) (all []time.Duration) {
	if length := m.onlyLength; length != 0 {
		return append(all, length)
	}
	for slots := 1; slots <= min(mostSlots, m.capacity(frames)); slots++ {
		length := m.lengthOf(float64(slots), frames, guard)
		if length > m.shortest && (frames > 1 || slots > 1) {
			break
		}
		all = append(all, length)
	}
	return all
}

func (m *model) capacity(frames int) int { return trigger.Capacity(frames, m.highestServer()) }

// lengthOf returns the length of a cycle with room for so many of the longest slot.
func (m *model) lengthOf(slots float64, frames int, guard time.Duration) time.Duration {
	length := m.overhead(frames, guard) + time.Duration(slots*float64(m.unit))
	return (length + lengthStep - 1) / lengthStep * lengthStep
}

func (m *model) newLayout(length time.Duration, frames int, guard time.Duration) layout {
	l := layout{model: m, served: m.polled, length: length, frames: frames, guard: guard, holdoff: usualHoldoff, pattern: m.patternOf(length)}
	l.divide()
	if m.urgent && l.shortfall() == 0 {
		l.waits = l.outsiderWaits()
	}
	return l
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

// shortMerit ranks a layout of the first search, and reports whether it will do.
func (o *outcome) shortMerit() (m merit, fits bool) {
	if o.load > 1 || o.missedUnpolled() > 0 {
		return m, false
	}
	var lateness, stalled time.Duration
	for i, r := range o.reserved {
		if r.place >= len(o.net.Servers) {
			break
		}
		lateness, stalled = max(lateness, o.services[i].Lateness), max(stalled, o.terms[i].stalled)
		if r.deadline > 0 && o.terms[i].delay+o.services[i].Lateness > r.deadline {
			return m, false
		}
	}
	if lateness > o.cycles.LeastLateness() {
		m.flaws |= loose
	}
	if o.isCramped() {
		m.flaws |= cramped
	}
	if 2*o.length > o.shortest {
		m.flaws |= long
	}
	m.cost = float64(o.shortest+lateness+stalled) / o.headroom()
	return m, true
}

// isCramped reports whether leases would find no room. With a hold-off of a whole step, even the
// slowest adds to everyone's lateness.
func (l *layout) isCramped() bool {
	return l.net.Reservations > 0 && (l.room < 2*l.net.Rates().LongestTime() || l.net.Cycle.Mode == network.Fixed && l.holdoff == 1)
}

func (o *outcome) headroom() float64 {
	utilization, capacity, _ := o.shares()
	return max(capacity-utilization, 1e-9)
}

// merit ranks a layout of the second search. A network that gets there is short of time or of
// room, so its bounds count for more than what is left of the bus.
func (o *outcome) merit() (m merit) {
	if o.load > 1 {
		return merit{overload: o.load}
	}
	m.missed = o.missed(0, 0) + o.missedUnpolled()
	if o.isCramped() {
		m.flaws |= cramped
	}
	m.cost = float64(o.fastestBound()) / (o.headroom() + 0.5)
	if o.pattern != nil {
		m.cost = 1 / (o.headroom() + 1/float64(o.frames+1e3))
	}
	if o.pattern != nil && o.needed > 0 && len(o.reserved) == 0 && !o.plain {
		// All the room is for background servers, which get as much of it as the trigger can list.
		listed := min(o.room/o.needed, time.Duration(o.listable(0))) * o.needed
		m.cost = 1 / (float64(listed)/float64(o.length) + 1/m.cost/1e3)
	}
	return m
}

// fastestBound returns that of the polled server whose rule allows the least delay.
func (o *outcome) fastestBound() time.Duration {
	if len(o.reserved) == 0 {
		return o.cycles.LeastLateness()
	}
	fastest := 0
	for i := range o.reserved {
		if o.terms[i].delay < o.terms[fastest].delay {
			fastest = i
		}
	}
	return o.terms[fastest].delay + o.promise(fastest)
}

// strain is at most 1 if the outcome can be admitted, and otherwise says how far it is from that.
func (o *outcome) strain() float64 {
	strain := o.load
	for i, r := range o.reserved {
		if r.deadline > 0 && o.load <= 1 {
			strain = max(strain, float64(o.proved(i))/float64(r.deadline))
		}
	}
	for i, wait := range o.waits {
		if deadline := o.outsiders[i].deadline; deadline > 0 {
			strain = max(strain, float64(wait)/float64(deadline))
		}
	}
	return strain
}

// search is the second search: over all cycle lengths, and with relative deadlines.
type search struct {
	*model
	best      outcome
	bestMerit merit

	// plain holds each layout that was tried, with no relative deadlines, and strains how near
	// it came to being admitted.
	plain   []outcome
	strains []float64
}

func (m *model) searchAll() outcome {
	s := &search{model: m}
	for _, guard := range m.guards {
		for frames := max(1, m.onlyFrames); frames <= cmp.Or(m.onlyFrames, trigger.MaxFrames); frames++ {
			for _, length := range m.allLengths(frames, guard) {
				s.try(m.newLayout(length, frames, guard))
			}
		}
	}
	if m.onlyLength == 0 && m.net.SyncTick() == 0 {
		s.refine()
	}
	if s.bestMerit.overload == 0 && s.best.missed(0, 0) > 0 && m.claimsBounds {
		for _, plain := range s.plain {
			if plain.load <= 1 {
				s.keep(salvage(plain))
			}
		}
	}
	return s.best
}

// allLengths returns lengths about a sixth apart, over the range in which a trigger of so many
// frames makes sense.
func (m *model) allLengths(frames int, guard time.Duration) (all []time.Duration) {
	const mostTicks = 16
	if length := m.onlyLength; length != 0 {
		return append(all, length)
	}
	if tick := m.net.SyncTick(); tick != 0 {
		for parts := time.Duration(1); parts <= mostTicks; parts++ {
			if _, ok := m.net.SyncPattern(tick / parts); ok && (parts == 1 || tick/parts >= m.overhead(frames, guard)) {
				all = append(all, tick/parts)
			}
		}
		return all
	}
	shortest := m.unit
	for _, r := range m.polled {
		shortest = min(shortest, r.slot)
	}
	// Errors lengthen the wait for a gap, which these lengths do not allow for.
	extra := float64(m.needed-m.unit) / float64(m.unit)
	if m.gap > 0 && m.net.Errors.Interval > 0 {
		errors := errorSources(m.net, 0)[0]
		extra = max(extra, 0) + float64(errors.Burst)*float64(errors.Cost)/float64(m.unit)
	}
	for slots, most := 1, max(m.capacity(frames), 1); ; slots = min(slots+1+slots/6, most) {
		if frames == 1 || time.Duration(slots)*m.unit > time.Duration(m.capacity(frames-1))*shortest {
			all = append(all, m.lengthOf(float64(slots)+max(extra, 0), frames, guard))
		}
		if slots == most {
			return all
		}
	}
}

// refine tries the lengths around the best layout, or around the least strained if none will do.
func (s *search) refine() {
	const steps = 48
	around := s.best.layout
	if s.bestMerit.overload > 0 || s.bestMerit.missed > 0 {
		around = s.plain[slices.Index(s.strains, slices.Min(s.strains))].layout
	}
	slots := float64(around.length-s.overhead(around.frames, around.guard)) / float64(s.unit)
	low, high := max(1, math.Floor(slots*5/6-1)), math.Ceil(slots*7/6+1)
	step := math.Exp2(math.Ceil(math.Log2((high - low) / steps)))
	if s.bestMerit.overload == 0 && s.bestMerit.missed == 0 {
		step = max(step, 1)
	}
	for at := low; at <= high; at += step {
		s.try(s.newLayout(s.lengthOf(at, around.frames, around.guard), around.frames, around.guard))
	}
}

func (s *search) try(l layout) {
	steers := s.claimsBounds && slices.ContainsFunc(s.polled, func(r reserved) bool { return r.deadline > 0 })
	holdoffs := []float64{usualHoldoff}
	if steers || s.net.Cycle.Mode == network.Fixed {
		holdoffs = []float64{usualHoldoff, 1, 0.9, 0.65, 0.5}
	}
	for _, l.holdoff = range holdoffs {
		o := l.solve(s.polled)
		s.keep(o)
		s.plain = append(s.plain, o)
		if steers && o.load <= 1 && o.missed(0, 0) > 0 {
			o = steer(o, 0, 0, layout.solve)
			s.keep(o)
		}
		s.strains = append(s.strains, o.strain())
	}
}

func (s *search) keep(o outcome) {
	if m := o.merit(); s.best.model == nil || m.compare(s.bestMerit) < 0 {
		s.best, s.bestMerit = o, m
	}
}
