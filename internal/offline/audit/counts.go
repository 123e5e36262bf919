package audit

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// counter reads the master's counts, which alone tell a late frame, a reply's server and a cycle's end.
// A reading copies those of all servers, so it is left out where the frame cannot have changed them.
type counter struct {
	counts ec.MasterStats

	// open is set from a trigger until the counts show that its cycle has ended.
	open bool

	// owed is how many more frames of each server are surely on time: the grants that the open cycle has left it.
	// A server is behind if its last frame was not one of those, and may have been half of a late message.
	owed   map[int]int
	behind map[int]bool

	// previous is the last frame that needed a grant.
	previous wire.Frame
}

// recount reads the master's counts, and returns those of the reading before.
func (a *Auditor) recount() (before ec.MasterStats) {
	before, a.counts = a.counts, a.master.Stats()
	if a.counts.Cycles != before.Cycles {
		a.open = false
		clear(a.owed)
	}
	return before
}

// needsCounts reports whether the frame in hand cannot be judged without a reading.
func (a *Auditor) needsCounts(route admission.Route) bool {
	if a.OnFrame == nil && !a.report.hasReplies {
		return false
	}
	switch route.Use {
	case admission.Reply:
		return true
	case admission.Trigger, admission.Stop, admission.Claim:
		return a.open
	case admission.Scheduled:
		if a.OnFrame == nil || a.plan.Network.Servers[route.Index].Kind.Limited() {
			return false
		}
		sure := a.owed[route.Index] > 0 && a.frame != a.previous && a.plan.Sharers(route) == nil
		needs := !sure || a.behind[route.Index]
		a.behind[route.Index] = !sure
		return needs
	}
	return false
}

// account follows the grants through the frame that has just been judged.
func (c *counter) account(f *Frame) {
	switch {
	case f.Opens != nil:
		clear(c.owed)
		for _, server := range f.Opens.Grants {
			c.owed[server]++
		}
	case f.Role == Reply, f.Role == LateReply, f.Role == Legacy, f.Role == Express, f.Stream < 0:
	default:
		c.previous = f.Wire
		if f.Message != nil || f.Problem != "" {
			c.owed[f.Stream]--
		}
	}
}
