package scheduler

import "time"

// bulk keeps hosts that stall from having more than one cycle of spare room to send late.
// See [Server.Lot].
type bulk struct {
	withheld bool

	// The bulk of one server, or of several if doubted is -1, went unused. It has come, if at all,
	// once a cycle that began after until has ended.
	doubted int
	inDoubt bool
	until   time.Duration
}

// Withhold says whether plans may hold bulk.
func (s *Scheduler) Withhold(bulk bool) { s.bulk.withheld = bulk }

// allows may say yes to the doubted server itself: to be a backlog again it has used a grant, so it is awake.
func (b *bulk) allows(place int) bool { return !b.withheld && (!b.inDoubt || b.doubted == place) }

func (b *bulk) settle(place int, e *entry, u Usage, start, end time.Duration) {
	b.inDoubt = b.inDoubt && start <= b.until
	if e.Lot == 0 || u.Granted <= e.Lot || u.Used == u.Granted {
		return
	}
	if !b.inDoubt {
		b.doubted, b.inDoubt, b.until = place, true, end
	} else if b.doubted != place {
		b.doubted = -1
	}
	b.until = max(b.until, end+e.Doubt)
}

// spareOne gives a server one more spare grant if it may have one, and that fits.
func (s *Scheduler) spareOne(i int, isBacklog bool) bool {
	e := &s.entries[i]
	return (e.Lot == 0 || !e.rests(s.plan.now) && (e.grants < e.Lot || isBacklog && s.bulk.allows(i))) && s.grant(i)
}

func (e *entry) rests(now time.Duration) bool { return e.Rests && now <= e.doubtful }
