package audit

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// Role is what a frame of a capture was.
type Role string

// The roles of a frame.
const (
	Trigger   Role = "trigger"
	Stop      Role = "STOP"
	Claim     Role = "claim"
	Control   Role = "control"
	Legacy    Role = "legacy"
	Reserved  Role = "lease"
	Granted   Role = "granted"
	Express   Role = "express"
	Reply     Role = "reply"
	Doubled   Role = "doubled"
	Unjudged  Role = "unjudged"
	Late      Role = "LATE"
	LateReply Role = "LATE REPLY"
	TooFast   Role = "TOO FAST"
	Malformed Role = "MALFORMED"

	// Ungranted stands unless the next cycle has [Opening.Missed] set.
	Ungranted Role = "NO GRANT"
)

// Frame is a frame of the capture, with what the audit has made of it so far. It shares no memory with the auditor.
type Frame struct {
	Line int

	// End counts from the end of the capture's first frame, and never runs backwards.
	End  time.Duration
	Wire wire.Frame
	Role Role

	// Stream indexes the file's servers, followed by its legacy messages. It is -1 for other frames.
	Stream int

	// Message is what the frame has completed, if anything.
	Message *wire.Frame

	// Problem is set if the frame's content is faulty.
	Problem string

	// Closes is set if a cycle has ended with the frame, and Opens if it has completed a trigger.
	Closes *Closing
	Opens  *Opening
}

// Opening is the beginning of a cycle.
type Opening struct {
	// Number counts the capture's cycles from 1. Missed is how many it lacks before this one.
	Number, Missed int64

	// After is the time since the trigger before, or 0 if that is unknown. Long is set if the plan does not allow so much.
	After time.Duration
	Long  bool

	// Grants lists the granted servers of the file. Others counts the grants of leases and control frames.
	Grants []int
	Others int
}

// Closing lists a server for each grant that its cycle has left unused, and for each reply that it has waited for in vain.
type Closing struct{ Unused, Unanswered []int }

// StreamNames returns the name for each [Frame.Stream].
func StreamNames(plan *admission.Plan) (names []string) {
	for _, s := range plan.Network.Servers {
		names = append(names, s.Name)
	}
	for _, l := range plan.Network.Legacy {
		names = append(names, l.Name)
	}
	return names
}

// publish completes the frame in hand from what it has changed in the master's counts.
func (a *Auditor) publish(before *ec.MasterStats) {
	f := &a.judged
	switch {
	case f.Role != Granted:
	case a.counts.Servers[f.Stream].Late > before.Servers[f.Stream].Late:
		f.Role = Late
	case a.counts.DoubledFrames > before.DoubledFrames && f.Wire == a.previous:
		f.Role = Doubled // A double that finds a grant left takes it, and the master counts a later frame instead.
	}
	if a.counts.Cycles > before.Cycles {
		f.Closes = &Closing{}
		for i, now := range a.counts.Servers {
			was := &before.Servers[i]
			if granted, used := now.Granted-was.Granted, now.Used-was.Used; granted > used {
				f.Closes.Unused = append(f.Closes.Unused, slices.Repeat([]int{i}, int(granted-used))...)
			}
			if now.MissingReplies > was.MissingReplies {
				f.Closes.Unanswered = append(f.Closes.Unanswered, slices.Repeat([]int{i}, int(now.MissingReplies-was.MissingReplies))...)
			}
		}
	}
	a.account(f)
	a.OnFrame(*f)
}

func (a *Auditor) opening(missed int64, after time.Duration, seats []int) *Opening {
	o := &Opening{Number: a.report.Cycles, Missed: missed, After: after, Long: after > limit(a.plan)}
	for _, seat := range seats {
		if place := a.plan.PlaceOf(seat); a.cycle.known && place >= 0 && place < len(a.plan.Network.Servers) {
			o.Grants = append(o.Grants, place)
		} else {
			o.Others++
		}
	}
	return o
}
