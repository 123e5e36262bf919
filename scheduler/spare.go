package scheduler

import (
	"math"
	"time"
)

// need ranks the claims on spare room.
type need uint8

const (
	maybe   need = iota // it may have something
	backlog             // it has used all its recent grants
	poll                // it has no other way to be heard, or its next message is due
)

// claim is a server's claim on spare room. Within a need, the greater score wins.
type claim struct {
	place int
	score int64
}

const (
	// busyStreak is the streak from which a server may have more queued, and backlogStreak that
	// from which it is taken to. A periodic stream uses every grant that comes when it is expected, so
	// each wrong guess doubles the streak that it takes, up to mostDoubts times.
	busyStreak, backlogStreak, mostDoubts = 2, 6, 3

	longestStreak = 1 << 12
)

// assess returns what the server needs, by its recent grants.
func (e *entry) assess() need {
	switch {
	case e.Bulk && e.streak > 0, !e.SpareOnly && e.streak >= backlogStreak<<e.doubts:
		return backlog
	case e.SpareOnly:
		return poll
	}
	return maybe
}

// appetite returns how many spare grants a backlog gets ahead of the other servers. It doubles with
// each cycle in which all are used, so a wrong guess wastes little.
func (e *entry) appetite() int {
	if e.Bulk {
		return e.streak + 1
	}
	return e.streak - backlogStreak<<e.doubts + 1
}

// endStreak notes that the server has left a grant unused.
func (e *entry) endStreak() {
	switch beyond := e.streak - backlogStreak<<e.doubts; {
	case beyond > busyStreak:
		e.doubts = 0
	case beyond >= 0:
		e.doubts = min(e.doubts+1, mostDoubts)
	}
	e.streak = 0
}

// packSpare gives the rest of the plan to polls that are due, then to backlogs in turn, and then
// to the servers that have waited longest relative to their step.
func (s *Scheduler) packSpare(now time.Duration) {
	p := &s.plan
	if p.isFull() {
		return
	}
	polls, backlogs, maybes := s.collectClaims(now)
	for _, c := range polls {
		s.spareOne(c.place, false)
	}
	for round, more := 0, true; more && !p.isFull(); round++ {
		more = false
		for _, c := range backlogs {
			if round < s.entries[c.place].appetite() && s.spareOne(c.place, true) {
				more, p.Backlog = true, true
			}
		}
	}
	for _, c := range maybes {
		s.spareOne(c.place, false)
	}
	for granted, more := len(p.Grants), true; more && !p.isFull(); {
		more = false
		for _, i := range p.Grants[:granted] {
			if e := &s.entries[i]; e.streak >= busyStreak && (e.Bulk || !e.SpareOnly) && s.spareOne(i, false) {
				more = true
			}
		}
	}
}

// collectClaims returns the strongest claims of each need, strongest first: in all, as many as the
// plan could hold.
func (s *Scheduler) collectClaims(now time.Duration) (polls, backlogs, maybes []claim) {
	polls = s.collectPolls(s.spare[:0:min(cap(s.spare), s.plan.limit-len(s.plan.Grants))], now)
	backlogs = s.collectBacklogs(polls[len(polls):], now)
	return polls, backlogs, s.collectMaybes(backlogs[len(backlogs):], now)
}

// wantsPoll reports whether the server's next message is likely to wait and has no released
// grant, or whether it has no other way to be heard and has rested.
func (e *entry) wantsPoll(now time.Duration, score int64) bool {
	return e.need != backlog && e.expected < now && now < e.released && !e.rests(now) || e.need == poll && score > 0
}

func (s *Scheduler) collectPolls(claims []claim, now time.Duration) []claim {
	cutoff := int64(math.MinInt64)
	for i := range s.pressing.all {
		if score := s.waits[i].score(now); score > cutoff && s.entries[i].wantsPoll(now, score) {
			claims, cutoff = insertClaim(claims, claim{i, score}, cutoff)
		}
	}
	return claims
}

func (s *Scheduler) collectBacklogs(claims []claim, now time.Duration) []claim {
	if cap(claims) == 0 {
		return nil
	}
	cutoff := int64(math.MinInt64)
	for i := range s.backlogged.all {
		if score := int64(now - s.waits[i].granted); score > cutoff {
			claims, cutoff = insertClaim(claims, claim{i, score}, cutoff)
		}
	}
	return claims
}

func (s *Scheduler) collectMaybes(claims []claim, now time.Duration) []claim {
	if cap(claims) == 0 {
		return nil
	}
	s.findHopeful(now)
	cutoff := int64(0)
	for i := range s.hopeful.all {
		if score := s.waits[i].score(now); score > cutoff && s.entries[i].ExtraGuard <= s.plan.extraGuard && !s.entries[i].rests(now) {
			claims, cutoff = insertClaim(claims, claim{i, score}, cutoff)
		}
	}
	if len(claims) < cap(claims) && s.floor > 0 {
		s.floor = 0
		return s.collectMaybes(claims[:0], now)
	}
	s.follow(cutoff)
	return claims
}

// insertClaim keeps claims sorted within its capacity, dropping the weakest. It also returns the
// score that the next must exceed, which is cutoff until they are full.
func insertClaim(claims []claim, c claim, cutoff int64) ([]claim, int64) {
	claims = claims[:min(len(claims)+1, cap(claims))]
	at := len(claims) - 1
	for ; at > 0 && claims[at-1].score < c.score; at-- {
		claims[at] = claims[at-1]
	}
	claims[at] = c
	if len(claims) == cap(claims) {
		cutoff = claims[len(claims)-1].score
	}
	return claims, cutoff
}
