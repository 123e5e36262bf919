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
	// A message within the reservation pays for a spare grant too, or the polls that it saved would follow.
	released, charged := 0, 0
	for ; charged < min(u.Used, most) && !e.SpareOnly && (e.state.Clock <= start || s.policy == Published); charged++ {
		if s.release(e, e.state) <= start {
			released++
		}
		e.state = e.Rule.Use(e.state)
	}
	if charged > 0 {
		unused := max(0, e.Slot-u.BusTime/time.Duration(u.Used)-1) * time.Duration(charged)
		e.state.Clock -= e.Rule.Refund(time.Duration(float64(unused) * e.Refundable))
	}
	e.streak = min(e.streak+min(max(u.Used, 0), most), longestStreak)
	k := &s.keys[i]
	if charged > 0 {
		k.expected = e.state.Clock
	}
	if u.Used < u.Granted {
		if k.expected <= start {
			k.expected = never
		}
		// The queue was empty at some instant after start. The thesis assumes the cycle's end,
		// which misses a message that arrives during the cycle.
		emptyAt := start
		if s.policy == Published {
			emptyAt = end
		}
		e.state = e.Rule.Wake(e.state, emptyAt)
		e.endStreak()
	}
	k.need = e.need()
	switch {
	case k.need == backlog && released == u.Used:
		// Only spare room works off a backlog, so its claim grows until it has had some.
	case k.need == backlog, !e.SpareOnly:
		k.granted = start
	case e.streak > 0:
		k.granted = start - e.Rule.Step()
	default:
		k.granted = start + e.Rule.Step()
	}
	s.index(i)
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
