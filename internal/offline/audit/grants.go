package audit

import (
	"time"

	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	// A grant can explain a frame in the next lateCycles, or within a silence as the master
	// allows, but not beyond recentCycles. A declared stall of its node adds to both.
	lateCycles   = 2
	recentCycles = 16
	mostStalled  = 1024

	// maxSuspects is more frames than a lost trigger can have granted.
	maxSuspects = 1024

	maxFindings = 20
)

// place is the account of a server, or of a node's control frames.
type place struct {
	// recent is indexed by a cycle's count, modulo its length.
	recent []grants
	stall  time.Duration

	// rate is set for an express server.
	rate *rate

	// half is the first of a message's two frames, while the second is awaited.
	half    wire.Frame
	hasHalf bool

	grants, used, late, ungranted int64
}

// grants are those of one place in one cycle.
type grants struct {
	cycle int64
	at    time.Duration

	// unused can still explain a frame, and onTime more frames in this cycle are not late.
	unused, onTime int

	// repeats counts the grants taken by a frame that CAN may have doubled. Each may be taken again.
	repeats int
}

// suspect is a frame that had no grant. Its place is nil if the network file lacks its identifier.
type suspect struct {
	line  int
	frame wire.Frame
	place *place
}

func (a *Auditor) openPlaces() {
	n := a.plan.Network
	open := func(index, node int) {
		stall := n.Nodes[node].Stall.Length
		a.places[index] = place{recent: make([]grants, recentCycles+min(stall/(n.TriggerTime()+n.StopTime()), mostStalled)), stall: stall}
	}
	for i := range n.Servers {
		open(i, n.Servers[i].Node)
		if n.Servers[i].Kind == network.Express {
			a.places[i].rate = newRate(a.plan, i)
		}
	}
	for i := range n.Nodes {
		open(a.plan.ControlPlace(i), i)
	}
}

func (a *Auditor) grant(index int) {
	c := &a.cycle
	if index >= a.plan.PoolPlace() {
		c.pooled += 2 // Their codec is not in the file, and a message has two frames at most.
		return
	}
	p := &a.places[index]
	g := &p.recent[c.count%recentCycles]
	if g.cycle != c.count {
		*g = grants{cycle: c.count, at: c.start}
	}
	g.unused, g.onTime = g.unused+1, g.onTime+1
	p.grants++
}

// charge finds a frame its grant. The first of two frames takes it, and the second follows free.
func (a *Auditor) charge(rec *canlog.Record, index int, continues bool) {
	p, f := &a.places[index], &a.frame
	if continues && a.excuse() {
		return
	}
	second := p.hasHalf && !continues && f.ID == p.half.ID
	p.hasHalf = false
	if second {
		return
	}
	c := &a.cycle
	now := &p.recent[c.count%recentCycles]
	granted := c.open && now.cycle == c.count
	switch {
	case granted && now.onTime > 0 && a.spend(p, rec):
		now.onTime--
		if a.repeats {
			now.repeats++
		}
	case a.excuse():
	case granted && now.repeats > 0:
		now.repeats--
		a.report.Doubled++
	case a.spend(p, rec):
		p.late++
	default:
		a.suspect(rec, p)
		return
	}
	p.half, p.hasHalf = *f, continues
}

// spend uses up the oldest grant that can still explain a frame.
func (a *Auditor) spend(p *place, rec *canlog.Record) bool {
	c := &a.cycle
	for cycle := max(1, c.count-recentCycles+1); c.known && cycle <= c.count; cycle++ {
		g := &p.recent[cycle%recentCycles]
		if g.cycle != cycle || g.unused == 0 {
			continue
		}
		if c.count-cycle > lateCycles && (!rec.HasTime || rec.Time-g.at > a.plan.Silence+p.stall) {
			continue
		}
		g.unused--
		p.used++
		return true
	}
	return false
}

// excuse counts the frame as doubled by CAN, if it repeats one that was not so excused itself.
func (a *Auditor) excuse() bool {
	if !a.repeats {
		return false
	}
	a.report.Doubled++
	a.excused = true
	return true
}

// stranger takes a frame whose identifier the network file does not have.
func (a *Auditor) stranger(rec *canlog.Record) {
	switch {
	case a.cycle.pooled > 0 && a.cycle.known:
		a.cycle.pooled--
		a.report.ReservedFrames++
	case a.excuse():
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
	a.suspects = append(a.suspects, suspect{rec.Line, a.frame, p})
}

// convict counts the suspects: no trigger is missing that could have granted them.
func (a *Auditor) convict() {
	for _, s := range a.suspects {
		a.report.Ungranted++
		if s.place == nil {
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
	a.report.Unjudged += int64(len(a.suspects))
	a.suspects = a.suspects[:0]
}

func (a *Auditor) find(line int, f wire.Frame, problem string) {
	if len(a.report.Findings) < maxFindings {
		a.report.Findings = append(a.report.Findings, Finding{line, f.String(), problem})
	}
}
