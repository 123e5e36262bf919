package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/fixed"
	"github.com/servercan/servercan/scheduler"
)

// arrears is the time by which stalls have put the schedule off. Putting all of it off keeps the
// servers in step: one that a stall has made look empty does not fall behind the others' backlog.
type arrears struct {
	admission.Arrears
	sched  *scheduler.Scheduler
	margin time.Duration

	rate, hurry fixed.Ratio

	// The last cycle began at last, with the schedule behind by behind.
	last, behind time.Duration
}

func newArrears(now time.Duration, a admission.Arrears, sched *scheduler.Scheduler, margin time.Duration) arrears {
	return arrears{Arrears: a, sched: sched, margin: margin, rate: fixed.Above(a.Rate), hurry: fixed.Above(a.Hurry), last: now}
}

func (a *arrears) putOff(by time.Duration) {
	if by != 0 {
		a.sched.Slip(by)
		a.behind += by
	}
	a.sched.Withhold(a.behind > 0)
}

// plan plans the cycle that begins at now. slipped is set if more time was lost than stalls account
// for. That is written off, or a flood would be owed all of it and the others would wait while it caught up.
func (a *arrears) plan(now, room time.Duration) (p *scheduler.Plan, slipped bool) {
	if a.Most == 0 {
		p = a.sched.Plan(now, room)
		if p.Overdue <= a.margin {
			return p, false
		}
		a.sched.Slip(p.Overdue - a.margin)
		return a.sched.Plan(now, room), true
	}
	elapsed := now - a.last
	a.last = now
	catchUp := func(share fixed.Ratio) time.Duration {
		return min(share.Ceil(elapsed), a.behind, a.Stride-elapsed)
	}
	sure, hurried := catchUp(a.rate), catchUp(a.hurry)
	a.putOff(-hurried)
	p = a.sched.Plan(now, room)
	if hurried > sure && (!p.Drained || p.Overdue > 0) {
		a.putOff(hurried - sure)
		p = a.sched.Plan(now, room)
	}
	if p.Overdue > 0 {
		a.putOff(p.Overdue)
		p = a.sched.Plan(now, room)
	}
	slipped = a.behind > a.Most+a.margin
	if slipped {
		a.behind = a.Most
	}
	return p, slipped
}
