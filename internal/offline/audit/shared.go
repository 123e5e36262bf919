package audit

import (
	"fmt"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/wire"
)

// sender returns the route of the server that a frame most likely came from. Of those that share its
// identifier, that is the last one with a grant that can explain it, or else the last one granted.
func (a *Auditor) sender(route admission.Route, id wire.ID) admission.Route {
	best := int64(-1)
	for _, sharer := range a.plan.Sharers(route) {
		p := &a.places[sharer.Index]
		for _, g := range p.recent {
			claim := 2 * g.cycle
			if p.hasHalf && p.half.ID == id {
				claim++
			}
			if a.cycle.count-g.cycle <= lateCycles && (g.unused > 0 || claim%2 == 1) && !a.repeats {
				claim += 2 * recentCycles
			}
			if claim > best {
				best, route = claim, sharer
			}
		}
	}
	return route
}

// checkSharers finds a trigger that lets two nodes send one identifier.
func (a *Auditor) checkSharers(rec *canlog.Record, grants []int) {
	servers := a.plan.Network.Servers
	clear(a.granted)
	for _, place := range grants {
		if place >= len(servers) {
			break
		}
		for _, m := range servers[place].Messages {
			if other, taken := a.granted[m.Range()]; taken && other != place {
				a.report.Malformed++
				a.find(rec.Line, a.frame, fmt.Sprintf("grants both %s and %s, which share an identifier", servers[other].Name, servers[place].Name))
				return
			}
			if m.Shared {
				a.granted[m.Range()] = place
			}
		}
	}
}
