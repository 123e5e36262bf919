package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// awaited is a reply that a message has called for.
type awaited struct {
	*network.Reply
	seat int

	// The message ended at from. It was a remote frame if remote is set.
	from   time.Duration
	remote bool

	// holds is set while the cycle stays open for it, and missing once it was counted as that.
	holds, missing bool
}

// callReplies takes a message of one of the plan's servers. onTime is set if it has used a grant of the open cycle, before any STOP.
func (t *tally) callReplies(at time.Duration, f *wire.Frame, route admission.Route, onTime bool) {
	const most = 4096
	s := &t.plan.Network.Servers[route.Index]
	for i := range s.Replies {
		if r := &s.Replies[i]; r.To == route.Message && len(t.awaited) < most {
			t.awaited = append(t.awaited, awaited{Reply: r, seat: t.plan.Seat(route.Index), from: at, remote: f.IsRemote(), holds: onTime})
		}
	}
}

// repliesDue returns when all the replies for which the cycle stays open must be in their controllers, or 0 if there are none.
func (t *tally) repliesDue() (due time.Duration) {
	for i := range t.awaited {
		if w := &t.awaited[i]; w.holds {
			due = max(due, w.from+w.Within, 1)
		}
	}
	return due
}

// hearReply books a frame to the reply that is due first among those that it can be, and reports whether it is a reply.
// One that is not yet missing goes first, so a dead device is not credited with another's answer.
func (t *tally) hearReply(at time.Duration, f *wire.Frame, route admission.Route) bool {
	fits := func(w awaited) bool { return !f.IsRemote() && w.Message().Range().Contains(f.ID) }
	i := -1
	for j, w := range t.awaited {
		if !w.missing && fits(w) && (i < 0 || w.from+w.Within < t.awaited[i].from+t.awaited[i].Within) {
			i = j
		}
	}
	if i < 0 {
		// On its message's own identifier, only the answer to a remote frame can be told from the next message.
		i = slices.IndexFunc(t.awaited, func(w awaited) bool { return fits(w) && (w.remote || route.Use == admission.Reply) })
	}
	if i < 0 && route.Use != admission.Reply {
		return false
	}
	busTime, taken := t.pass(f, 0)
	t.countedAt = at
	if i < 0 {
		if a := &t.seats[t.plan.Seat(route.Index)]; *f != t.lastReply && t.closed > 2 && !t.blind && !t.spendUnknown() {
			t.lateReply(a, f)
		}
		return true
	}
	w, a := t.awaited[i], &t.seats[t.awaited[i].seat]
	t.awaited, t.lastReply = slices.Delete(t.awaited, i, i+1), *f
	a.stats.Replies++
	if t.monitor != nil {
		a.stats.Within = max(a.stats.Within, min(t.monitor.idleUntil, at-busTime)-w.from)
		a.stats.WithinAtMost = max(a.stats.WithinAtMost, at-busTime-w.from)
	}
	if w.holds {
		a.BusTime, t.wireTime = a.BusTime+taken, t.wireTime+busTime
	} else if w.missing {
		a.stats.MissingReplies--
		t.lateReply(a, f)
	}
	return true
}

func (t *tally) lateReply(a *account, f *wire.Frame) {
	a.stats.LateReplies++
	t.monitor.breach(LateReply, NoHost, f.ID)
}

// closeReplies counts those that the cycle has waited for in vain.
func (t *tally) closeReplies(end time.Duration) {
	t.awaited = slices.DeleteFunc(t.awaited, func(w awaited) bool { return t.blind || !w.holds && end-w.from > w.Within+t.silence })
	for i := range t.awaited {
		w := &t.awaited[i]
		if !w.holds {
			continue
		}
		w.holds, w.missing = false, true
		a := &t.seats[w.seat]
		a.stats.MissingReplies++
		if place := t.plan.PlaceOf(w.seat); place >= 0 && notable(a.stats.MissingReplies) {
			t.observer.tell(Event{Kind: NoReply, Node: a.node, ID: w.ID, Reason: t.plan.Network.Servers[place].Name})
		}
	}
}
