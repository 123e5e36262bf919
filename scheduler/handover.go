package scheduler

import (
	"time"

	"github.com/servercan/servercan/servers"
)

// Toward prepares for a schedule in which each place has the given hold-off. Until it is called
// with nil, spare room goes only to the grants that the other schedule would have released.
func (s *Scheduler) Toward(holdoffs []time.Duration) { s.plan.toward = holdoffs }

// owed reports whether the other schedule releases a grant of a place before t.
func (s *Scheduler) owed(i int, t time.Duration) bool {
	return s.has(i) && s.entries[i].Rule != nil && !s.entries[i].SpareOnly && s.entries[i].state.Clock < t-s.plan.toward[i]
}

func (s *Scheduler) packToward(now time.Duration) {
	for i := range s.plan.toward {
		if s.owed(i, now) && s.entries[i].grants == 0 {
			s.spareOne(i, false)
		}
	}
}

// CaughtUp reports whether every grant was given that the hold-offs of [Scheduler.Toward] release
// before t. If a cycle that began at t was drained, that settles it for the hold-offs that do not shrink.
func (s *Scheduler) CaughtUp(t time.Duration, drained bool) bool {
	for i, holdoff := range s.plan.toward {
		if s.owed(i, t) && (!drained || holdoff < s.entries[i].Holdoff) {
			return false
		}
	}
	return true
}

// Inherit gives the server in place i the state of the one in place j of another scheduler, with
// its clock put back by some time. Its deadline follows the clock if the rule has changed.
func (s *Scheduler) Inherit(i int, from *Scheduler, j int, back time.Duration) {
	if from == nil || !s.has(i) || !from.has(j) || s.entries[i].Rule == nil || from.entries[j].Rule == nil {
		return
	}
	server, e := s.entries[i].Server, from.entries[j]
	e.state = servers.State{Clock: e.state.Clock - back, Deadline: e.state.Deadline - back}
	s.entries[i], s.waits[i] = e, from.waits[j]
	s.Set(i, server, 0)
}
