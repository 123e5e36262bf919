package scheduler

import (
	"time"

	"github.com/servercan/servercan/servers"
)

// Plan is the content of one cycle.
type Plan struct {
	// Grants lists a server's place once for each message that it may send.
	Grants []int

	// Drained reports that every released grant found room.
	Drained bool

	// Overdue is how much longer than its [Server.Lateness] the first grant has waited, or 0.
	Overdue time.Duration

	// Backlog reports that spare room went to a server that has used all its recent grants.
	Backlog bool

	now, room, extraGuard time.Duration
	limit                 int

	// shared has the bits of [Server.Shared] that are taken.
	shared uint64

	// toward holds the hold-offs of [Scheduler.Toward].
	toward []time.Duration
}

// isFull reports whether the trigger can list no more.
func (p *Plan) isFull() bool { return len(p.Grants) >= p.limit }

// job is the next grant of a released server.
type job struct {
	place int
	state servers.State
}

// Plan chooses the grants of a cycle that begins at now and has the given room for messages.
// It changes no server's state. The result is valid until the next call.
func (s *Scheduler) Plan(now, room time.Duration) *Plan {
	p := &s.plan
	p.Grants, p.Overdue, p.room, p.limit = p.Grants[:0], 0, room, cap(p.Grants)
	p.now, p.Backlog, p.extraGuard, p.shared = now, false, 0, 0
	s.findPressing(now)
	p.Drained = s.packReleased(now, room)
	if p.Drained && p.toward != nil {
		s.packToward(now)
	} else if p.Drained {
		s.packSpare(now)
	}
	for _, i := range p.Grants {
		s.entries[i].grants = 0
	}
	return p
}

// grant adds a grant to the plan if it fits, and no other server in it shares an identifier with this one.
func (s *Scheduler) grant(i int) bool {
	p, e := &s.plan, &s.entries[i]
	limit := min(p.limit, e.MaxGrants)
	if e.Slot > p.room || len(p.Grants) >= limit || e.grants == 0 && e.Shared&p.shared != 0 {
		return false
	}
	p.Grants, p.room, p.limit = append(p.Grants, i), p.room-e.Slot, limit
	p.extraGuard, p.shared = max(p.extraGuard, e.ExtraGuard), p.shared|e.Shared
	e.grants++
	return true
}

// packReleased reports whether all released grants fit.
func (s *Scheduler) packReleased(now, room time.Duration) bool {
	// ready holds the earliest jobs, earliest first: one more than any cycle can take.
	s.ready = s.ready[:0]
	cutoff := never
	for i := range s.pressing.all {
		if e := &s.entries[i]; e.released <= now && e.state.Deadline < cutoff {
			s.ready = insertJob(s.ready, job{i, e.state})
			if len(s.ready) == cap(s.ready) {
				cutoff = s.ready[len(s.ready)-1].state.Deadline
			}
		}
	}
	if len(s.ready) > 0 {
		if e := &s.entries[s.ready[0].place]; e.Lateness > 0 {
			s.plan.Overdue = max(0, now-e.state.Deadline-e.Lateness)
		}
	}
	for ready := s.ready; len(ready) > 0; {
		first := ready[0]
		if !s.grant(first.place) {
			return false
		}
		e := &s.entries[first.place]
		next := e.Rule.Use(first.state)
		// The thesis grants one message a cycle; a faster server gets what its rate needs.
		capped := s.policy == Published && time.Duration(e.grants)*e.Rule.Step() >= room
		if capped || s.release(e, next) > now {
			ready = ready[1:]
			continue
		}
		at := 0
		for ; at+1 < len(ready) && ready[at+1].state.Deadline <= next.Deadline; at++ {
			ready[at] = ready[at+1]
		}
		ready[at] = job{first.place, next}
	}
	return true
}

// insertJob keeps jobs sorted within its capacity, dropping the latest.
func insertJob(jobs []job, j job) []job {
	jobs = jobs[:min(len(jobs)+1, cap(jobs))]
	at := len(jobs) - 1
	for ; at > 0 && jobs[at-1].state.Deadline > j.state.Deadline; at-- {
		jobs[at] = jobs[at-1]
	}
	jobs[at] = j
	return jobs
}
