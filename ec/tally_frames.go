package ec

import (
	"math/bits"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

// This file finds each frame its grant.

// hear takes a frame of one of the plan's servers, or one whose identifier the plan lacks.
func (t *tally) hear(at time.Duration, f *wire.Frame, route admission.Route) {
	if (len(t.awaited) > 0 || route.Use == admission.Reply) && t.hearReply(at, f, route) {
		return
	}
	if route.Use == admission.Scheduled {
		s := &t.plan.Network.Servers[route.Index]
		continues := codec.Continues(s.Messages[route.Message].Codec, f)
		if !s.Kind.Limited() {
			t.count(at, t.sender(at, route, f), f, continues)
			t.callReplies(at, f, route, t.lastOnTime && t.stopAt < t.triggerAt)
			return
		}
		a := &t.seats[t.plan.Seat(route.Index)]
		t.pass(f, a.gap)
		if !continues {
			a.stats.Used++
		}
	} else if stream, ok := t.leased[f.ID]; ok {
		t.count(at, stream.seat, f, codec.Continues(stream.codec, f))
	} else if l := t.hearLeftover(at, f); l != nil {
		t.pass(f, l.gap)
	} else if t.spendUnknown() {
		t.pass(f, 0)
	} else {
		t.stranger(f)
	}
}

func (t *tally) spendUnknown() bool {
	for i := len(t.unknown) - 1; i >= 0; i-- {
		if t.unknown[i] > 0 {
			t.unknown[i]--
			return true
		}
	}
	return false
}

func (t *tally) stranger(f *wire.Frame) {
	t.pass(f, 0)
	t.stats.StrangeFrames++
	t.monitor.breach(UnknownFrame, NoHost, f.ID)
	if notable(t.stats.StrangeFrames) {
		t.observer.tell(Event{Kind: Stranger, ID: f.ID})
	}
}

// sender returns the seat that a frame of the plan's servers is booked to. Of those that share
// its identifier that is the granted one, unless the frame can only be late.
func (t *tally) sender(at time.Duration, route admission.Route, f *wire.Frame) int {
	sender, late := t.plan.Seat(route.Index), -1
	for _, sharer := range t.plan.Sharers(route) {
		seat := t.plan.Seat(sharer.Index)
		a := &t.seats[seat]
		inTurn := t.sawTrigger || at-t.plan.Network.FrameTime(f) >= t.triggerDue
		if a.Granted > 0 && (inTurn && a.Used < a.Granted || *f == t.lastFrame) {
			return seat
		}
		if a.Granted > 0 {
			sender = seat
		}
		if a.unused > 0 && (late < 0 || a.unusedAt > t.seats[late].unusedAt) {
			late = seat
		}
	}
	if late >= 0 {
		return late
	}
	return sender
}

// count books a frame of a seat. continues is set for the first of a message's two frames.
func (t *tally) count(at time.Duration, seat int, f *wire.Frame, continues bool) {
	a := &t.seats[seat]
	c := &t.conduct[a.node]
	doubled, first, sameID := *f == t.lastFrame, t.silent, f.ID == t.lastFrame.ID
	busTime, taken := t.pass(f, a.gap)
	t.lastFrame, t.countedAt = *f, at
	t.monitor.heard(at, a.node)
	if t.audits {
		t.observer.tell(Event{Kind: Booked, Node: a.node, ID: f.ID})
	}

	began := at
	if !t.echoesEarly {
		began -= busTime
	}
	// The clock of a capture can jump, so there a grant lasts for two more cycles in any case.
	mayBeLate, lateHalf := a.unused > 0 && (at < t.excusedUntil(a) || t.audits && t.stats.Cycles-a.unusedIn <= 2), a.lateHalf
	if continues && doubled {
		t.stats.DoubledFrames++
	}
	early := !t.sawTrigger && !lateHalf && (at-busTime >= t.triggerDue || t.echoesEarly)
	copied := doubled && t.lastOnTime && t.sawTrigger && t.doubles == 0
	a.lateHalf, t.lastOnTime = false, false
	switch {
	case mayBeLate && t.precedesStop(at):
		if !continues {
			t.overtaken(at, seat)
		}
	case continues && a.Used == a.Granted && a.halves < 0 && sameID:
		a.halves++ // The host has swapped the two frames of a message.
		a.BusTime += taken
	case a.Used < a.Granted && (!mayBeLate || t.sawTrigger && !lateHalf):
		a.BusTime += taken
		t.wireTime, t.lastOnTime = t.wireTime+busTime, true
		t.monitor.onTime(at, a.node, HoldUp{t.triggerAt, began - t.triggerAt}, first)
		if first {
			c.stats.Latency.Add(began - t.triggerAt)
		}
		t.onTime(a, continues, doubled)
	case continues:
		a.lateHalf = !early
	case mayBeLate && early && a.Used+a.early < a.Granted:
		a.early++
		a.earlyBegan = began
	case mayBeLate && !copied:
		t.late(at, began, seat)
	case doubled && t.doubles == 0:
		t.stats.DoubledFrames++
		t.doubles++
		if mayBeLate {
			t.sched.Charge(seat, at) // It may be a late message with the same data.
		}
	case a.repeats > 0:
		t.stats.DoubledFrames++ // The double has taken this frame's grant.
		a.repeats--
	case t.hearLeftover(at, f) == nil && (!t.replaced || !t.spendUnknown()):
		t.ungranted(a, f)
	}
	if !doubled {
		t.doubles = 0
	}
}

func (t *tally) onTime(a *account, continues, doubled bool) {
	if continues {
		a.halves++
		return
	}
	if doubled {
		a.repeats++
	}
	a.halves--
	a.Used++
	t.expect(a, -1)
	t.conduct[a.node].stats.OnTime++
	t.judge(a.node, false)
}

// precedesStop reports whether a frame that was read after STOP crossed the bus before it. A driver
// whose time never runs backwards gives both the same time, which no wire allows.
func (t *tally) precedesStop(at time.Duration) bool {
	return at < t.stopAt || at == t.stopAt && t.leads && !t.echoesEarly
}

// overtaken books a message that was on time, but that this host read after the STOP of its cycle.
// The schedule has taken its grant for unused by now.
func (t *tally) overtaken(at time.Duration, seat int) {
	a := &t.seats[seat]
	a.unused--
	a.stats.Used++
	t.conduct[a.node].stats.OnTime++
	t.sched.Charge(seat, at)
	if t.leads {
		t.monitor.breach(OutOfOrder, MasterHost, 0)
	}
}

// late books a message that began after the STOP of its cycle.
func (t *tally) late(now, began time.Duration, seat int) {
	a := &t.seats[seat]
	c := &t.conduct[a.node]
	a.unused = max(0, a.unused-1)
	a.stats.Late++
	c.stats.Late++
	c.stats.Latency.Add(began - a.unusedAt)
	t.sched.Charge(seat, now)
	t.monitor.late(seat, a, began, now)
	t.judge(a.node, true)
}

// assignEarly gives a seat's early messages the grants that no later one took.
func (t *tally) assignEarly(now time.Duration, seat int) {
	for a := &t.seats[seat]; a.early > 0; a.early-- {
		if a.Used < a.Granted {
			a.Used, a.BusTime = a.Used+1, a.BusTime+a.slot
			t.conduct[a.node].stats.OnTime++
		} else {
			t.late(now, a.earlyBegan, seat)
		}
	}
}

func (t *tally) ungranted(a *account, f *wire.Frame) {
	const grace = 2 // cycles in which frames of a fallback or a predecessor may still come
	if (t.closed < grace || t.blind) && !t.audits {
		return
	}
	c := &t.conduct[a.node]
	a.stats.Ungranted++
	c.stats.Ungranted++
	t.monitor.breach(NoGrant, a.node, f.ID)
	if notable(c.stats.Ungranted) {
		t.observer.tell(Event{Kind: Ungranted, Node: a.node, ID: f.ID})
	}
}

// judge names a node once three quarters of its recent messages were late, and again only
// after it has recovered.
func (t *tally) judge(node int, late bool) {
	c := &t.conduct[node]
	c.recent <<= 1
	if late {
		c.recent |= 1
	}
	known, lates := min(c.stats.OnTime+c.stats.Late, 32), uint64(bits.OnesCount32(c.recent))
	switch {
	case !c.named && known >= 8 && 4*lates >= 3*known:
		c.named = true
		t.observer.tell(Event{Kind: MostlyLate, Node: node})
	case lates == 0:
		c.named = false
	}
}
