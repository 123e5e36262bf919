package audit

import (
	"fmt"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// cycle follows the master.
type cycle struct {
	// count is that of the triggers so far, and number the last one's own.
	count  int64
	number uint8

	// known is set while the capture has shown every trigger since the last whole one.
	known bool

	// stopped is set if STOP was the last frame but for those that need no grant, and claimed from a claim to the next trigger.
	stopped, claimed bool

	// master is the index of the last trigger's identifier.
	master int

	// start is the time of the last trigger's first frame, and next that of the one being read.
	start, next time.Duration
	lengths     lengths
}

// lengths summarises the times from one trigger to the next.
type lengths struct {
	count, over            int64
	sum, shortest, longest time.Duration
}

// limit returns the longest time between the ends of two triggers' first frames. Those differ
// in their stuff bits, and timestamps are cut to a microsecond. On a grid, one trigger may also be
// prompt and the next take all the time that the master has.
func limit(plan *admission.Plan) time.Duration {
	n := plan.Network
	longest := max(plan.LongestCycle, plan.Patience) + n.TriggerTime() - n.BareTriggerTime() + time.Microsecond
	if n.Cycle.Mode == network.Fixed {
		longest += n.Cycle.Turnaround
	}
	return longest
}

func (a *Auditor) triggerFrame(rec *canlog.Record, master int) {
	c := &a.plan.Network.Cycle
	word, ok := trigger.Format{Codec: c.Codec, FD: c.FD}.Read(&a.frame)
	a.judged.Role = Trigger
	switch {
	case !ok:
		a.judged.Role = Malformed
		a.report.Malformed++
		a.fault(rec, "has a trigger's identifier but is not in its code")
		return
	case word.IsControl():
		a.judged.Role = Control
		a.report.ControlFrames++
		return
	}
	t, result := a.readers[master].Read(word)
	if word.IsFirst() && result != trigger.Repeated {
		a.cycle.next = rec.Time
	}
	switch result {
	case trigger.Repeated:
		a.judged.Role = Doubled
		a.report.Doubled++
	case trigger.Broken:
		a.cycle.known = false
	case trigger.Complete:
		a.begin(rec, t, master)
	}
}

func (a *Auditor) begin(rec *canlog.Record, t trigger.Trigger, master int) {
	c := &a.cycle
	var after time.Duration
	missed := int64((t.Cycle - c.number - 1) % trigger.Cycles)
	switch {
	case c.count == 0 || c.claimed || master != c.master:
		missed = 0
		a.convict()
	case missed > 0:
		a.report.MissedCycles += missed
		a.acquit()
	default:
		a.convict()
		if length := c.next - c.start; rec.HasTime && length >= 0 {
			c.lengths.add(length, limit(a.plan))
			after = max(length, 1)
		}
	}
	c.count, c.number, c.master, c.start = c.count+1, t.Cycle, master, c.next
	c.claimed, a.open = false, true
	a.report.Cycles++
	if t.Nibble != trigger.Nibble(a.plan.Digest(), t.Cycle) {
		a.foreign(rec)
	}
	c.known = a.report.Foreign == 0
	if c.known {
		a.checkSharers(rec, t.Grants)
	}
	if a.OnFrame != nil {
		a.judged.Opens = a.opening(missed, after, t.Grants)
	}
}

func (l *lengths) add(length, limit time.Duration) {
	l.count++
	if l.count == 1 || length < l.shortest {
		l.shortest = length
	}
	l.sum, l.longest = l.sum+length, max(l.longest, length)
	if length > limit {
		l.over++
	}
}

// stop takes a STOP. One that closes a cycle is no double: the one before has left the cycle open for replies.
func (a *Auditor) stop(rec *canlog.Record, closes bool) {
	a.judged.Role = Stop
	switch {
	case a.frame.Length != 0 || a.frame.Flags != 0:
		a.judged.Role = Malformed
		a.report.Malformed++
		a.fault(rec, "has STOP's identifier but is not empty")
	case a.cycle.stopped && !closes:
		a.judged.Role = Doubled
		a.report.Doubled++
	default:
		a.cycle.stopped = true
	}
}

func (a *Auditor) claim(rec *canlog.Record) {
	digest, ok := trigger.ReadClaim(rec.Frame)
	if !ok {
		a.verdict.offence = ec.UnknownFrame
		a.charge(rec, nil)
		return
	}
	a.report.Claims++
	a.judged.Role = Claim
	a.cycle.claimed = true
	for i := range a.readers {
		a.readers[i].Reset()
	}
	if digest != a.plan.Digest() {
		a.foreign(rec)
	}
}

func (a *Auditor) foreign(rec *canlog.Record) {
	a.report.Foreign++
	if a.report.Foreign == 1 {
		a.fault(rec, "is from a master with another network file")
	}
}

// checkSharers finds a trigger that lets two nodes send one identifier.
func (a *Auditor) checkSharers(rec *canlog.Record, grants []int) {
	servers := a.plan.Network.Servers
	clear(a.granted)
	for _, seat := range grants {
		place := a.plan.PlaceOf(seat)
		if place < 0 || place >= len(servers) {
			continue
		}
		for _, m := range servers[place].Messages {
			if other, taken := a.granted[m.Range()]; taken && other != place {
				a.report.Malformed++
				a.fault(rec, fmt.Sprintf("grants both %s and %s, which share an identifier", servers[other].Name, servers[place].Name))
				return
			}
			if m.Shared {
				a.granted[m.Range()] = place
			}
		}
	}
}
