package admission

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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
	return p.missedDeadlines()
}

// missedDeadlines has a refusal for each, and gives the advice once.
func (p *Plan) missedDeadlines() (refusals []network.Problem) {
	if p.Missed() == 0 {
		return nil
	}
	n, eased := p.Network, new(network.Network)
	if v := p.eased(); v != nil {
		eased = v.Network
	}
	var enough []time.Duration
	missed := func(line int, name string, bound, deadline, longer time.Duration) {
		message := fmt.Sprintf("%s: its bound of %sms is longer than its deadline of %s", name, units.Millis(bound), units.Duration(deadline))
		if bound == 0 {
			message = name + " has no bound"
		} else if longer > 0 && longer < bound {
			// The planner does not poll faster for a deadline that is out of reach, so that bound would mislead.
			message = fmt.Sprintf("%s: its deadline of %s cannot be met", name, units.Duration(deadline))
		}
		refusals, enough = append(refusals, network.Problem{File: n.File, Line: line, Message: message}), append(enough, longer)
	}
	for i, s := range n.Servers {
		if !p.missesDeadline(i) {
			continue
		}
		name, longer := "server "+s.Name, time.Duration(0)
		if node := n.Nodes[s.Node]; p.Servers[i].Bound == 0 && node.Stall.Length > 0 {
			name += ", whose node " + node.Name + " may stall again before a message is through,"
		}
		if i < len(eased.Servers) {
			longer = eased.Servers[i].Deadline
		}
		missed(s.Line, name, p.Servers[i].Bound, s.Deadline, longer)
	}
	for i, l := range n.Legacy {
		var longer time.Duration
		if i < len(eased.Legacy) {
			longer = eased.Legacy[i].Deadline
		}
		if misses(p.Legacy[i].Bound, l.Deadline) {
			missed(l.Line, "legacy message "+l.Name, p.Legacy[i].Bound, l.Deadline, longer)
		}
	}
	var remedy string
	switch {
	case slices.Min(enough) == 0:
	case slices.Min(enough) == slices.Max(enough):
		remedy = "deadline: " + units.Duration(enough[0])
	default:
		remedy = "the deadlines in brackets"
		for i := range refusals {
			refusals[i].Message += " (deadline: " + units.Duration(enough[i]) + ")"
		}
	}
	if len(refusals) == 1 {
		refusals[0].Message += "; " + p.deadlineAdvice(remedy)
		return refusals
	}
	return append(refusals, network.Problem{File: n.File, Message: fmt.Sprintf("for these %d: %s", len(refusals), p.deadlineAdvice(remedy))})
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
	var short []string
	line, longest := 0, 0
	for i, s := range n.Servers {
		if needed := p.NeededQueue(i); s.Queue < needed {
			short, line, longest = append(short, s.Name), cmp.Or(line, s.Line), max(longest, needed)
		}
	}
	if short == nil {
		return warnings
	}
	who := "server " + short[0] + " may drop messages that keep to its"
	if len(short) > 1 {
		who = "servers " + some(short) + " may drop messages that keep to their"
	}
	return append(warnings, network.Problem{File: n.File, Line: line, Message: fmt.Sprintf("%s reservation; queue: %d would hold them all", who, longest)})
}

// NeededQueue returns the shortest queue in which a server drops nothing that keeps to its
// reservation. It is 0 for one that has no bound, or keeps only its latest messages.
func (p *Plan) NeededQueue(server int) int {
	if !p.Valid() || server < 0 || server >= len(p.Servers) {
		return 0
	}
	s, g := &p.Network.Servers[server], p.Servers[server]
	if g.Bound == 0 || s.Overflow == network.KeepLatest {
		return 0
	}
	// A burst is queued whole, also where a budget sends it faster than one in an interval.
	return s.Burst - 1 + int((max(g.Bound-time.Duration(s.Burst-1)*g.Interval, s.Period+s.Jitter+g.lateness)+g.Interval-1)/g.Interval)
}

// some lists names in a sentence, and counts those after the first few.
func some(names []string) string {
	const most = 3
	switch last := len(names) - 1; {
	case last == 0:
		return names[0]
	case last < most:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
}
