package admission

import (
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// Err returns nil if the network is admitted, and otherwise an error with its [Plan.Refusals].
func (p *Plan) Err() error {
	if p.Admitted() {
		return nil
	}
	return fmt.Errorf("the network is not admitted:\n%v", network.Problems(p.Refusals()).Error())
}

// Refusals says why the network is not admitted, and what would be. Every remedy that it
// names has been planned and found to work, so it takes much longer than [Plan.Admitted].
func (p *Plan) Refusals() (refusals []network.Problem) {
	if !p.Valid() {
		return p.whyInvalid()
	}
	n := p.Network
	refuse := func(line int, format string, args ...any) {
		refusals = append(refusals, network.Problem{File: n.File, Line: line, Message: fmt.Sprintf(format, args...)})
	}
	for i, node := range n.Nodes {
		if node.Latency > n.Guard(i) {
			refuse(0, "node %s takes %s to answer, longer than the guard of %s, so no bound holds; set cycle.guard to at least that, or remove it",
				node.Name, units.Duration(node.Latency), units.Duration(n.Guard(i)))
		}
	}
	if needed := 2 * max(n.Master.Latency, n.Master.Gap); needed > n.Cycle.Turnaround {
		refuse(0, "the master passes through its host twice in a cycle, which takes %s, longer than the turnaround of %s, so no bound holds; remove cycle.turnaround",
			units.Duration(needed), units.Duration(n.Cycle.Turnaround))
	}
	if p.Overloaded() {
		refuse(0, "overload: %s; %s", p.overloadCause(), p.overloadAdvice())
	}
	if len(refusals) > 0 {
		return refusals
	}
	missed := func(line int, name string, bound, deadline time.Duration) {
		if bound == 0 {
			refuse(line, "%s has no bound", name)
		} else {
			refuse(line, "%s: its bound of %sms is longer than its deadline of %s", name, units.Millis(bound), units.Duration(deadline))
		}
	}
	for i, s := range n.Servers {
		if p.missesDeadline(i) {
			name := "server " + s.Name
			if node := n.Nodes[s.Node]; p.Servers[i].Bound == 0 && node.Stall.Length > 0 {
				name += ", whose node " + node.Name + " may stall again before a message is through,"
			}
			missed(s.Line, name, p.Servers[i].Bound, s.Deadline)
		}
	}
	for i, l := range n.Legacy {
		if misses(p.Legacy[i].Bound, l.Deadline) {
			missed(l.Line, "legacy message "+l.Name, p.Legacy[i].Bound, l.Deadline)
		}
	}
	if len(refusals) == 1 {
		refusals[0].Message += "; " + p.deadlineAdvice()
	} else if len(refusals) > 1 {
		refuse(0, "for these %d: %s", len(refusals), p.deadlineAdvice())
	}
	return refusals
}

func (p *Plan) overloadCause() string {
	n, o := p.Network, &p.outcome
	for i, t := range o.terms {
		if node := n.Nodes[o.reserved[i].node]; o.hopeless && node.Stall.Length > 0 && t.Relative == 0 {
			return fmt.Sprintf("node %s stalls for %s in each %s, too often for its servers to catch up",
				node.Name, units.Duration(node.Stall.Length), units.Duration(node.Stall.Interval))
		}
	}
	if o.shortfall() > 0 && o.pattern != nil {
		return fmt.Sprintf("a cycle of %s would have to be %s to hold its sync servers, the protocol's frames and the other traffic",
			units.Duration(o.length), units.Duration(o.length+time.Duration(o.shortfall()*float64(o.length)).Round(time.Microsecond)))
	}
	return fmt.Sprintf("the servers reserve %s of the bus, and cycles can carry %s", units.Percent(p.Utilization), units.Percent(p.Capacity))
}

// Warnings names what the file allows but the plan makes unwise.
func (p *Plan) Warnings() []network.Problem {
	if !p.Valid() {
		return nil
	}
	n := p.Network
	warnings := slices.Clone(n.Warnings)
	if jitter := p.TickJitter.Total(); jitter >= p.Cycle {
		warnings = append(warnings, network.Problem{File: n.File, Message: fmt.Sprintf(
			"a trigger can be %sms late, which is more than a cycle, so ticks can be skipped; check names the causes", units.Millis(jitter))})
	}
	for i, s := range n.Servers {
		g := p.Servers[i]
		// A burst is queued whole, also where a budget sends it faster than one in an interval.
		needed := s.Burst - 1 + int((max(g.Bound-time.Duration(s.Burst-1)*g.Interval, s.Period+s.Jitter+g.lateness)+g.Interval-1)/g.Interval)
		if g.Bound > 0 && s.Queue < needed && s.Overflow != network.KeepLatest {
			warnings = append(warnings, network.Problem{File: n.File, Line: s.Line, Message: fmt.Sprintf(
				"server %s may drop messages that keep to its reservation; queue: %d would hold them all", s.Name, needed)})
		}
	}
	return warnings
}
