package admission

import (
	"time"

	"github.com/servercan/servercan/analysis"
)

// HostCost says what the imperfections of one host cost. The figures attribute the terms of the
// bound to their causes, and are no bounds themselves.
type HostCost struct {
	// Latency, Gaps and Stalls are the shares of the bus that each takes at full load. Nodes that
	// need the guard of every cycle each show all of it.
	Latency, Gaps, Stalls float64

	// Own is what it adds to the bounds of its own servers alone, and All what it adds to everyone's.
	Own, All time.Duration
}

// HostCosts returns the costs of the master's host, and of each node's.
func (p *Plan) HostCosts() (master HostCost, nodes []HostCost) {
	if !p.Valid() {
		return master, nil
	}
	n, o := p.Network, &p.outcome
	perCycle := func(d time.Duration) float64 { return float64(d) / float64(o.length) }
	gaps := time.Duration(o.frames-1) * n.Master.Gap
	master = HostCost{Latency: perCycle(n.Cycle.Turnaround), Gaps: perCycle(gaps), All: 2*(n.Cycle.Turnaround+gaps) + n.Master.Stall.Length}
	master.Stalls, _ = analysis.Load(masterStalls(n)...)

	nodes = make([]HostCost, len(n.Nodes))
	for i, r := range o.reserved {
		c, t := &nodes[r.node], o.terms[i]
		c.Latency += float64(t.ExtraGuard) / float64(t.Step)
		c.Gaps += float64(r.slot-r.busTime) / float64(t.Step)
		c.Stalls += float64(o.services[i].Cost) * (1/float64(t.Step) - 1/float64(r.rule.Step()))
		c.Own = max(c.Own, t.ExtraGuard+t.stalled)
	}
	for i := range n.Servers {
		if s := &n.Servers[i]; s.Kind.Limited() || s.Kind.Ticked() {
			c := &nodes[s.Node]
			c.Gaps += float64(slot(n, s)-n.BusTime(s)) / float64(s.Period)
			c.Own = max(c.Own, n.Nodes[s.Node].Stall.Length)
		}
	}
	for i, node := range n.Nodes {
		c := &nodes[i]
		if guard := n.Guard(i); guard >= o.guard {
			c.Latency += perCycle(o.guard)
			c.All += guard + o.guard
		}
		if c.Gaps > 0 {
			c.Gaps += perCycle(o.gapWait)
			c.All += o.gapWait
		}
		if o.late != nil && o.stalling(i) {
			share, burst := analysis.Load(o.eachStall(node.Stall, o.late[i]))
			c.Stalls, c.All = c.Stalls+share, c.All+burst
		}
	}
	return master, nodes
}
