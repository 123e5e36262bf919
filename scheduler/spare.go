package scheduler

import "time"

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
	score float64
}

const (
	// busyStreak is the streak from which a server may have more queued, and backlogStreak that
	// from which it is taken to. A periodic stream uses every grant that comes when it is expected, so
	// each wrong guess doubles the streak that it takes, up to mostDoubts times.
	busyStreak, backlogStreak, mostDoubts = 2, 6, 3

	longestStreak = 1 << 12
)

func (e *entry) need() need {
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
	if len(p.Grants) == p.limit {
		return
	}
	polls, backlogs, maybes := s.collectClaims(now)
	for _, c := range polls {
		s.grant(c.place)
	}
	for round, more := 0, true; more; round++ {
		more = false
		for _, c := range backlogs {
			if round < s.entries[c.place].appetite() && s.grant(c.place) {
				more, p.Backlog = true, true
			}
		}
	}
	for _, c := range maybes {
		s.grant(c.place)
	}
	for granted, more := len(p.Grants), true; more; {
		more = false
		for _, i := range p.Grants[:granted] {
			if e := &s.entries[i]; e.streak >= busyStreak && (e.Bulk || !e.SpareOnly) && s.grant(i) {
				more = true
			}
		}
	}
}

// collectClaims returns the strongest claims of each need, strongest first: in all, as many as the
// plan could hold. Each need has a scan of its own, since short loops are much the faster.
func (s *Scheduler) collectClaims(now time.Duration) (polls, backlogs, maybes []claim) {
	room := s.spare[:0:min(cap(s.spare), s.plan.limit-len(s.plan.Grants))]
	polls, backlogged := s.collectPolls(room, now)
	room = polls[len(polls):]
	if backlogged {
		backlogs = s.collectBacklogs(room, now)
		room = backlogs[len(backlogs):]
	}
	return polls, backlogs, s.collectMaybes(room, now)
}

// isDue reports whether a server's next message is likely to wait, and has no released grant.
func (k *key) isDue(now time.Duration) bool { return k.expected < now && now < k.release }

func (k *key) score(now time.Duration) float64 { return float64(now-k.granted) * k.eagerness }

// collectPolls also reports whether any server has a backlog.
func (s *Scheduler) collectPolls(claims []claim, now time.Duration) (_ []claim, backlogged bool) {
	keys := s.keys
	for i := range keys {
		switch k := &keys[i]; {
		case k.need == backlog:
			backlogged = true
		case k.isDue(now), k.need == poll && k.score(now) > 0:
			claims = insertClaim(claims, claim{i, k.score(now)})
		}
	}
	return claims, backlogged
}

func (s *Scheduler) collectBacklogs(claims []claim, now time.Duration) []claim {
	keys := s.keys
	for i := range keys {
		if k := &keys[i]; k.need == backlog {
			claims = insertClaim(claims, claim{i, float64(now - k.granted)})
		}
	}
	return claims
}

func (s *Scheduler) collectMaybes(claims []claim, now time.Duration) []claim {
	if cap(claims) == 0 {
		return nil
	}
	keys, cutoff := s.keys, 0.0
	for i := range keys {
		k := &keys[i]
		if score := k.score(now); score > cutoff && k.need == maybe && k.release > now && k.expected >= now && k.extraGuard <= s.plan.extraGuard {
			claims = insertClaim(claims, claim{i, score})
			if len(claims) == cap(claims) {
				cutoff = claims[len(claims)-1].score
			}
		}
	}
	return claims
}

// insertClaim keeps claims sorted within its capacity, dropping the weakest.
func insertClaim(claims []claim, c claim) []claim {
	at := len(claims)
	switch {
	case at < cap(claims):
		claims = claims[:at+1]
	case at > 0 && claims[at-1].score < c.score:
		at--
	default:
		return claims
	}
	for ; at > 0 && claims[at-1].score < c.score; at-- {
		claims[at] = claims[at-1]
	}
	claims[at] = c
	return claims
}
