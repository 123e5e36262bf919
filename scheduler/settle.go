package scheduler

import "time"

// Usage is what one server did in one cycle.
type Usage struct {
	// Granted and Used count messages. Used is at most Granted.
	Granted, Used int

	// BusTime is the time that the used grants took.
	BusTime time.Duration
}

// Settle updates the server in place i after the cycle from start to end.
func (s *Scheduler) Settle(i int, u Usage, start, end time.Duration) {
	if !s.has(i) || s.entries[i].Rule == nil {
		return
	}
	e := &s.entries[i]
	s.bulk.settle(i, e, u, start, end)
	charged := 0
	for ; charged < min(u.Used, most) && s.charges(e, start); charged++ {
		e.state = e.Rule.Use(e.state)
	}
	if charged > 0 {
		e.refund(u, charged)
		e.expected = e.state.Clock
	}
	e.streak = min(e.streak+min(max(u.Used, 0), most), longestStreak)
	if u.Used < u.Granted {
		if e.expected <= start {
			e.expected = never
		}
		// The queue was empty at some instant after start. The thesis assumes the cycle's end,
		// which misses a message that arrives during the cycle.
		emptyAt := start
		if s.policy == Published {
			emptyAt = end
		}
		e.state = e.Rule.Wake(e.state, emptyAt)
		e.endStreak()
		e.doubtful = end + e.Doubt
	}
	e.need = e.assess()
	switch w := &s.waits[i]; {
	case e.need == backlog && charged == u.Used:
		// Only a free grant works off a backlog, so its claim grows until it has had one.
	case e.need == backlog, !e.SpareOnly:
		w.granted = start
	case e.streak > 0:
		w.granted = start - e.Rule.Step()
	default:
		w.granted = start + e.Rule.Step()
	}
	s.index(i)
}

// charges reports whether a server pays for its next message in the cycle that began at start. One
// within the reservation pays for a spare grant too, or the polls that it saved would follow. A
// backlog uses those polls, and would never shrink if spare grants only took their place.
func (s *Scheduler) charges(e *entry, start time.Duration) bool {
	catchesUp := s.plan.toward != nil && !e.SpareOnly // That is what its spare grants are for.
	return s.release(e, e.state) <= start || (e.need == maybe || catchesUp) && e.state.Clock <= start
}

// refund gives back what so many of a cycle's messages left of their slots.
func (e *entry) refund(u Usage, charged int) {
	each := u.BusTime
	if u.Used > 1 {
		each /= time.Duration(u.Used)
	}
	if unused := e.Slot - each - 1; unused > 0 {
		e.state.Clock -= e.Rule.Refund(e.refundable.Floor(unused * time.Duration(charged)))
	}
}

// Charge makes the server in place i pay for a message that came after its cycle was
// settled. A server that is ahead of its share at now was sent spare room, which is free.
func (s *Scheduler) Charge(i int, now time.Duration) {
	if !s.has(i) {
		return
	}
	if e := &s.entries[i]; e.Rule != nil && e.state.Clock <= now {
		e.state = e.Rule.Use(e.state)
		s.index(i)
	}
}

// Backlogged reports whether the server in place i has used all its recent grants.
func (s *Scheduler) Backlogged(i int) bool { return s.has(i) && s.entries[i].streak >= busyStreak }
