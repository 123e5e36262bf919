package audit

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/canlog"
)

// isReply reports whether the frame in hand is a device's. One on its message's identifier is if the master has booked it to no grant.
func (a *Auditor) isReply(route admission.Route) bool {
	return route.Use == admission.Reply ||
		route.Use == admission.Scheduled && a.verdict.sender < 0 && len(a.plan.Network.Servers[route.Index].Replies) > 0
}

// reply takes a device's frame. Several servers may draw it, and the master's counts tell which one has.
func (a *Auditor) reply(rec *canlog.Record, route admission.Route, before *ec.MasterStats) {
	f := &a.judged
	f.Stream, f.Role = route.Index, Unjudged
	for i, now := range a.counts.Servers {
		if was := &before.Servers[i]; now.LateReplies > was.LateReplies {
			f.Stream, f.Role = i, LateReply
		} else if now.Replies > was.Replies {
			f.Stream, f.Role = i, Reply
		}
	}
	if f.Role == Unjudged && a.frame == a.lastReply {
		f.Role = Doubled
		a.report.Doubled++
	} else if f.Role == Unjudged {
		a.report.Unjudged++
	}
	a.lastReply = a.frame
	if a.plan.BusPlace(f.Stream) < 0 {
		return // A later file has changed its server.
	}
	server, problem := &a.report.Servers[f.Stream], wrongFormat
	for _, r := range a.plan.Network.Servers[f.Stream].Replies {
		m := r.Message()
		if !m.Range().Contains(a.frame.ID) || a.frame.IsFD() != m.FD && !a.frame.IsRemote() {
			continue
		}
		a.message, problem = a.frame, tooLong
		if m.Fit(&a.message) {
			a.deliver(rec, server)
			return
		}
	}
	server.Undecodable++
	a.fault(rec, problem)
}
