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
	need  need
	score float64
}

func (c claim) beats(other claim) bool {
	return c.need > other.need || c.need == other.need && c.score > other.score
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
	claims := s.collectClaims(now)
	for ; len(claims) > 0 && claims[0].need == poll; claims = claims[1:] {
		s.grant(claims[0].place)
	}
	backlogs := 0
	for backlogs < len(claims) && claims[backlogs].need == backlog {
		backlogs++
	}
	for round, more := 0, true; more; round++ {
		more = false
		for _, c := range claims[:backlogs] {
			if round < s.entries[c.place].appetite() && s.grant(c.place) {
				more, p.Backlog = true, true
			}
		}
	}
	for _, c := range claims[backlogs:] {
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

// collectClaims returns the strongest claims, strongest first: as many as the plan could hold.
func (s *Scheduler) collectClaims(now time.Duration) []claim {
	p := &s.plan
	claims := s.spare[:0:min(cap(s.spare), p.limit-len(p.Grants))]
	var cutoff claim
	for i := range s.keys {
		k := &s.keys[i]
		c := claim{i, k.need, float64(now-k.granted) * k.eagerness}
		switch {
		case k.need == backlog:
			c.score = float64(now - k.granted)
		case k.expected < now && now < k.release:
			c.need = poll
		case !c.beats(cutoff), c.score <= 0, k.need == maybe && (k.release <= now || k.extraGuard > p.extraGuard):
			continue
		}
		if !c.beats(cutoff) {
			continue
		}
		claims = insertClaim(claims, c)
		if len(claims) == cap(claims) {
			cutoff = claims[len(claims)-1]
		}
	}
	return claims
}

// insertClaim keeps claims sorted within its capacity, dropping the weakest.
func insertClaim(claims []claim, c claim) []claim {
	claims = claims[:min(len(claims)+1, cap(claims))]
	at := len(claims) - 1
	for ; at > 0 && c.beats(claims[at-1]); at-- {
		claims[at] = claims[at-1]
	}
	claims[at] = c
	return claims
}
