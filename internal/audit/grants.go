package audit

import (
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/canlog"
)

const (
	// lateCycles is how long after its own cycle a grant can still explain a frame.
	lateCycles = 2

	// maxSuspects is more frames than a lost trigger can have granted.
	maxSuspects = 1024

	maxFindings = 20
)

// place is the account of a server, or of a node's control frames.
type place struct {
	// unused holds the grants left of the latest cycles, by the cycle's count modulo its length.
	unused [lateCycles + 1]struct{ cycle, grants int }

	// half is the first of a message's two frames, while the second is awaited.
	half    can.Frame
	hasHalf bool

	grants, used, late, ungranted int
}

// suspect is a frame that had no grant. Its place is nil if the network file lacks its identifier.
type suspect struct {
	line  int
	frame can.Frame
	place *place
}

func (a *Auditor) grant(index int) {
	if index >= a.plan.PoolPlace() {
		a.cycle.pooled += 2 // Their codec is not in the file, and a message has two frames at most.
		return
	}
	p := &a.places[index]
	slot := &p.unused[a.cycle.count%len(p.unused)]
	if slot.cycle != a.cycle.count {
		slot.cycle, slot.grants = a.cycle.count, 0
	}
	slot.grants++
	p.grants++
}

// charge finds a frame its grant. The first of two frames takes it, and the second follows free.
func (a *Auditor) charge(rec *canlog.Record, index int, continues bool) {
	p, f := &a.places[index], rec.Frame
	if continues && a.doubled {
		a.report.Doubled++
		return
	}
	second := p.hasHalf && !continues && f.ID == p.half.ID && f.IsExtended == p.half.IsExtended
	if p.hasHalf = false; second {
		return
	}
	switch {
	case a.spend(p):
		p.half, p.hasHalf = f, continues
	case a.doubled:
		a.report.Doubled++
	default:
		a.suspect(rec, p)
	}
}

// spend uses up a grant, the newest first.
func (a *Auditor) spend(p *place) bool {
	c := &a.cycle
	for age := 0; c.known && age <= min(lateCycles, c.count); age++ {
		slot := &p.unused[(c.count-age)%len(p.unused)]
		if slot.cycle != c.count-age || slot.grants == 0 {
			continue
		}
		slot.grants--
		if p.used++; age > 0 || !c.open {
			p.late++
		}
		return true
	}
	return false
}

// stranger takes a frame whose identifier the network file does not have.
func (a *Auditor) stranger(rec *canlog.Record) {
	switch {
	case a.cycle.pooled > 0 && a.cycle.known:
		a.cycle.pooled--
		a.report.ReservedFrames++
	case a.doubled:
		a.report.Doubled++
	default:
		a.suspect(rec, nil)
	}
}

func (a *Auditor) suspect(rec *canlog.Record, p *place) {
	if !a.cycle.known {
		a.report.Unjudged++
		return
	}
	if len(a.suspects) == maxSuspects {
		a.convict()
	}
	a.suspects = append(a.suspects, suspect{rec.Line, rec.Frame, p})
}

// convict counts the suspects: no trigger is missing that could have granted them.
func (a *Auditor) convict() {
	for _, s := range a.suspects {
		if a.report.Ungranted++; s.place == nil {
			a.report.Unknown++
			a.find(s.line, s.frame, "is not in the network file, and had no grant")
		} else {
			s.place.ungranted++
			a.find(s.line, s.frame, "had no grant")
		}
	}
	a.suspects = a.suspects[:0]
}

func (a *Auditor) acquit() {
	a.report.Unjudged += len(a.suspects)
	a.suspects = a.suspects[:0]
}

func (a *Auditor) find(line int, f can.Frame, problem string) {
	if len(a.report.Findings) < maxFindings {
		a.report.Findings = append(a.report.Findings, Finding{line, string(canlog.AppendFrame(nil, f)), problem})
	}
}
