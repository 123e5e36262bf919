package audit

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/breach"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/wire"
)

const (
	// maxSuspects is more frames than a lost trigger can have granted.
	maxSuspects = 1024

	maxFindings = 20
)

// suspect is a frame that had no grant, unless the capture turns out to lack a trigger.
type suspect struct {
	line  int
	frame wire.Frame

	// server is nil if the frame is not of one of the file's.
	server  *Server
	unknown bool
}

// verdict is what the master has made of the frame in hand.
type verdict struct {
	sender  int
	offence ec.Cause
	stirred bool

	// breach is any other broken assumption.
	breach ec.Breach
}

func (v *verdict) observe(e ec.Event) {
	switch c := e.Breach.Cause; {
	case e.Kind == ec.Booked:
		v.sender = e.Node
	case e.Kind == ec.LineageHeard:
		v.stirred = true
	case namesAFrame(c):
		v.offence = c
	case e.Kind == ec.Broken:
		v.breach = e.Breach
	}
}

func namesAFrame(c ec.Cause) bool {
	return c == ec.NoGrant || c == ec.UnknownFrame || c == ec.ExpressRate
}

// tell hands the master the frame. Its clock starts at [epoch] and never runs backwards, whatever the capture's does.
func (a *Auditor) tell(rec *canlog.Record) {
	switch {
	case !rec.HasTime:
		a.now += a.plan.Network.FrameTime(&a.frame)
	case a.timed:
		a.now += min(max(rec.Time-a.stamp, 0), time.Hour)
	}
	a.verdict, a.stamp, a.timed = verdict{sender: -1}, rec.Time, rec.HasTime
	a.master.ReceivedWire(a.now, &a.frame)
	if b := a.verdict.breach; b.Cause != "" && a.cycle.known && len(a.breaches) < maxFindings {
		a.breaches = append(a.breaches, breach.Explain(a.plan.Network, b))
	}
}

// charge takes a frame that needs a grant or a reservation.
func (a *Auditor) charge(rec *canlog.Record, server *Server) {
	unknown := a.verdict.offence == ec.UnknownFrame
	switch {
	case a.verdict.offence == "":
	case a.verdict.offence == ec.ExpressRate:
		server.TooFast++
		a.judged.Role = TooFast
		if len(a.hasty) < maxFindings {
			a.hasty = append(a.hasty, Finding{rec.Line, a.frame.String(), "came sooner than its express server's reservation allows"})
		}
	case !a.cycle.known, unknown && a.plan.Roster() != nil && !a.plan.Roster().Describes(a.plan):
		a.report.Unjudged++
		a.judged.Role = Unjudged
	default:
		a.judged.Role = Ungranted
		if len(a.suspects) == maxSuspects {
			a.convict()
		}
		a.suspects = append(a.suspects, suspect{rec.Line, a.frame, server, unknown})
	}
}

// convict counts the suspects: no trigger is missing that could have granted them.
func (a *Auditor) convict() {
	for _, s := range a.suspects {
		a.report.Ungranted++
		if s.server != nil {
			s.server.Ungranted++
		}
		if s.unknown {
			a.report.Unknown++
			a.find(s.line, s.frame, "is not in the network file, and had no grant")
		} else {
			a.find(s.line, s.frame, "had no grant")
		}
	}
	for _, text := range a.breaches {
		if broken := &a.report.Broken; len(*broken) < maxFindings && !slices.Contains(*broken, text) {
			*broken = append(*broken, text)
		}
	}
	a.suspects, a.breaches = a.suspects[:0], a.breaches[:0]
}

func (a *Auditor) acquit() {
	a.report.Unjudged += int64(len(a.suspects))
	a.suspects, a.breaches = a.suspects[:0], a.breaches[:0]
}

// fault finds the content of the frame in hand faulty.
func (a *Auditor) fault(rec *canlog.Record, problem string) {
	a.judged.Problem = problem
	a.find(rec.Line, a.frame, problem)
}

func (a *Auditor) find(line int, f wire.Frame, problem string) {
	if len(a.report.Findings) < maxFindings {
		a.report.Findings = append(a.report.Findings, Finding{line, f.String(), problem})
	}
}

// followReload takes the places that the bus gives the file's servers, as a standby would.
func (a *Auditor) followReload() {
	next, r := a.master.Lineage().Choose(a.plan, nil), &a.report
	if next == nil {
		return
	}
	if !next.Continues(a.plan) {
		a.collect()
	}
	if next.Digest() != a.plan.Digest() {
		// The master had seemed foreign, but its bus runs this file. All that was held against it so far is void.
		a.acquit()
		r.Unjudged += r.Ungranted
		r.Foreign, r.Ungranted, r.Unknown, r.Findings, r.Broken, a.hasty = 0, 0, 0, r.Findings[:0], r.Broken[:0], nil
		for i := range r.Servers {
			r.Servers[i].Ungranted, r.Servers[i].TooFast, r.Servers[i].Undecodable = 0, 0, 0
		}
	}
	_ = a.master.Reload(a.now, admission.NewLedger(next)) // Only a leader refuses.
	a.plan, a.cycle.known = next, false
}

// collect adds what the master has counted since the bus last started afresh.
func (a *Auditor) collect() {
	stats, r := a.master.Stats(), &a.report
	for i, c := range stats.Servers {
		if s := &r.Servers[i]; !a.plan.Network.Servers[i].Kind.Limited() {
			s.Grants, s.Used, s.Late = s.Grants+int64(c.Granted), s.Used+int64(c.Used+c.Late), s.Late+int64(c.Late)
			s.Replies, s.MissingReplies, s.LateReplies = s.Replies+int64(c.Replies), s.MissingReplies+int64(c.MissingReplies), s.LateReplies+int64(c.LateReplies)
		}
	}
}
