package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// tally records who used the grants of the open cycle, for a leader and a follower alike. When the
// cycle closes, it settles them with the schedule.
type tally struct {
	plan     *admission.Plan
	sched    *scheduler.Scheduler
	monitor  *monitor
	observer observer
	stats    *MasterStats

	// unanswered takes a node that has left a poll unused.
	unanswered func(node int)

	leads, audits bool

	// closed counts the cycles since the master last began to listen.
	closed int

	register
	round

	// doubles counts the repeats of lastFrame that had no grant. CAN itself can cause one.
	lastFrame  wire.Frame
	lastOnTime bool
	doubles    int

	// awaited lists the replies that have not come, oldest first. lastReply is the last that has.
	awaited   []awaited
	lastReply wire.Frame

	// The last STOP ended at stopAt, and the last frame that needs a grant at countedAt.
	stopAt, countedAt time.Duration
}

// round is what a tally knows of one cycle.
type round struct {
	isOpen bool

	// granted lists the seats with grants, each once. Of the outstanding grants, gapped are those of
	// nodes that leave gaps.
	granted             []int
	outstanding, gapped int

	// guard is the longest among the granted nodes.
	guard time.Duration

	// wireTime is that of all its frames. seen is that of those since the trigger, each with the gap that may follow it.
	start, wireTime, seen time.Duration

	// triggerDue is when the trigger can have crossed the wire, and triggerAt when it was seen.
	// echoesEarly is set if the second came first, as on vcan.
	triggerDue, triggerAt   time.Duration
	sawTrigger, echoesEarly bool

	// silent is set from the trigger to the first frame after it.
	silent bool

	// blind is set if frames of this cycle may have been missed.
	blind bool

	// unknown is how many frames with no known grant may still pass. Each grant for a seat in which this
	// master knows no server or lease adds 2. [0] is from this cycle and [1] from the one before.
	// Only a follower sees such grants.
	unknown [2]int

	// replaced is set if one of those seats is no lease's, so that its server may have an identifier of the plan.
	replaced bool
}

func (t *tally) open(start time.Duration, grants []int) {
	t.isOpen, t.start, t.wireTime, t.sawTrigger, t.blind = true, start, 0, false, false
	t.triggerDue, t.guard, t.seen, t.unknown = start, 0, 0, [2]int{0, t.unknown[0]}
	t.replaced = t.replaced && t.unknown[1] > 0
	for _, seat := range grants {
		if seat >= len(t.seats) || !t.seats[seat].taken {
			t.unknown[0] += 2 // A message has two frames at most.
			t.replaced = t.replaced || t.plan.PlaceOf(seat) < 0
			continue
		}
		a := &t.seats[seat]
		if a.Granted == 0 {
			t.granted, t.guard = append(t.granted, seat), max(t.guard, a.guard)
		}
		a.Granted++
		t.expect(a, 1)
	}
}

// expect changes the number of a seat's grants that are outstanding.
func (t *tally) expect(a *account, change int) {
	t.outstanding += change
	if a.gap > 0 {
		t.gapped += change
	}
}

func (t *tally) triggered(at time.Duration) {
	t.triggerAt, t.sawTrigger, t.silent = at, true, true
	t.echoesEarly = at < t.triggerDue-t.plan.Network.Bitrate.Time(2*wire.Intermission)
}

// pass notes that a frame took the bus. It returns for how long at least, and at most with the gap after it.
func (t *tally) pass(f *wire.Frame, gap time.Duration) (least, most time.Duration) {
	rates := t.plan.Network.Rates()
	least = rates.FrameTime(f)
	most, t.silent = least+rates.AckTime(f.Flags)+gap, false
	if t.sawTrigger {
		t.seen = min(t.seen+most, t.plan.Patience)
	}
	return least, most
}

// stopDue returns when STOP is queued, if the guard ends at guardEnd. The master sees only the ends of
// frames. So if one may follow a gap, or STOP is to be left out, it adds the frames that it has
// seen, and the time in which one more would have ended.
func (t *tally) stopDue(guardEnd time.Duration, skipStop bool) time.Duration {
	var wait time.Duration
	if t.gapped > 0 || t.alwaysWaits {
		wait = t.plan.GapWait
	}
	if skipStop {
		for _, seat := range t.granted {
			if a := &t.seats[seat]; a.Used < a.Granted {
				wait = max(wait, a.slot)
			}
		}
	}
	switch {
	case wait > 0:
		return guardEnd + min(t.seen+wait, t.plan.Patience)
	case t.outstanding == 0:
		return t.repliesDue()
	}
	return guardEnd
}

// refunded returns what this cycle's short messages have left of their slots.
func (t *tally) refunded() (sum time.Duration) {
	for _, seat := range t.granted {
		a := &t.seats[seat]
		sum += max(0, time.Duration(a.Used)*a.slot-a.BusTime)
	}
	return sum
}

// close closes the open cycle, if there is one.
func (t *tally) close(end time.Duration) {
	if !t.isOpen {
		return
	}
	t.closeReplies(end)
	for _, seat := range t.granted {
		a := &t.seats[seat]
		t.assignEarly(end, seat)
		a.stats.Granted += uint64(a.Granted)
		a.stats.Used += uint64(a.Used)
		if a.Used < a.Granted {
			t.leftUnused(end, seat)
		}
		if a.Granted > 0 {
			t.sched.Settle(seat, a.Usage, t.start, end)
		}
		a.Usage, a.halves, a.repeats = scheduler.Usage{}, 0, 0
	}
	t.granted, t.outstanding, t.gapped, t.isOpen, t.silent = t.granted[:0], 0, 0, false, false
	t.stats.Cycles++
	t.monitor.closed(end, t.closed == 0)
	t.closed = min(t.closed+1, 1<<10)
}

func (t *tally) leftUnused(end time.Duration, seat int) {
	a := &t.seats[seat]
	t.monitor.unused(seat, a, t.triggerAt, end, t.sawTrigger && !t.blind)
	// A node that is held up may still send for a larger grant than this one.
	most := 3 * a.Granted
	if a.stall > 0 {
		most = max(most, 2*t.plan.MaxGrants)
	}
	a.unused, a.unusedAt = max(a.unused, min(a.unused+a.Granted-a.Used, most)), max(t.triggerAt, t.start)
	a.unusedIn = t.stats.Cycles
	if t.blind {
		a.Granted = a.Used
	} else if a.control {
		t.unanswered(a.node)
	}
}
