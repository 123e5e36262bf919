package scheduler

import "time"

// claim is a server's claim on spare room.
type claim struct {
	place int
	score float64
}

const (
	// backlogStreak is the streak from which a server is taken to have more queued.
	backlogStreak = 2

	// stuckStreak is the streak from which its own share is taken not to be enough to empty its queue.
	stuckStreak = 16

	// spareOnlyBoost lets a server with no reservation overtake the others soon after its rest.
	spareOnlyBoost = 16
)

// packSpare fills the plan with the servers that have waited longest relative to their
// step, and then with further grants for those that seem to have a backlog.
func (s *Scheduler) packSpare(now time.Duration) {
	p := &s.plan
	if len(p.Grants) == p.limit {
		return
	}
	claims := s.spare[:0:min(cap(s.spare), p.limit-len(p.Grants))]
	cutoff := 0.0
	for i := range s.keys {
		k := &s.keys[i]
		if score := float64(now-k.granted) * k.eagerness; score > cutoff && (k.release > now || k.stuck) {
			claims = insertClaim(claims, claim{i, score})
			if len(claims) == cap(claims) {
				cutoff = claims[len(claims)-1].score
			}
		}
	}
	for _, c := range claims {
		s.grant(c.place)
	}
	for granted, more := len(p.Grants), true; more; {
		more = false
		for _, i := range p.Grants[:granted] {
			if e := &s.entries[i]; e.streak >= backlogStreak && !e.SpareOnly && s.grant(i) {
				more = true
			}
		}
	}
}

// insertClaim keeps claims sorted within its capacity, dropping the weakest.
func insertClaim(claims []claim, c claim) []claim {
	claims = claims[:min(len(claims)+1, cap(claims))]
	at := len(claims) - 1
	for ; at > 0 && claims[at-1].score < c.score; at-- {
		claims[at] = claims[at-1]
	}
	claims[at] = c
	return claims
}
