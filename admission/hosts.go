package admission

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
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

// StallAllowance returns what every bound holds for the late frames of bulk and of leases. It is
// there once for all nodes that stall, and so in none of the [Plan.HostCosts].
func (p *Plan) StallAllowance() time.Duration {
	if !p.Valid() || p.outcome.late == nil {
		return 0
	}
	return p.outcome.leased + p.outcome.bulk
}

// farAbove is from how many periods a bound is worth a word.
const farAbove = 3

// furthest returns the server whose bound is the most periods, and how many. What its own burst and
// jitter add does not count, and nor does a server with a deadline.
func (p *Plan) furthest() (server int, most float64) {
	for i, s := range p.Network.Servers {
		g := p.Servers[i]
		periods := float64(g.Bound-s.Jitter-time.Duration(s.Burst-1)*g.Interval) / float64(max(s.Period, g.Interval))
		if s.Deadline == 0 && periods > most {
			server, most = i, periods
		}
	}
	return server, most
}

// HostAdvice names in a sentence the fewest hosts that put bounds far above their periods, and what
// the worst would be with quicker ones. It is empty if there is none, or hosts are not the cause.
func (p *Plan) HostAdvice() string {
	if !p.HasBounds() {
		return ""
	}
	n := p.Network
	worst, now := p.furthest()
	if now <= farAbove {
		return ""
	}
	slow := p.slowHosts(n.Servers[worst].Node)
	mended := func(count int) (*Plan, float64) {
		v := p.variant(func(n *network.Network) { quicken(n, slow[:count]) })
		if v == nil || !v.HasBounds() || v.Missed() > p.Missed() {
			return p, now
		}
		_, periods := v.furthest()
		return v, periods
	}
	const worthwhile, nearly, usual = 0.75, 1.1, 2
	best, least := mended(len(slow))
	if len(slow) == 0 || least > worthwhile*now {
		return ""
	}
	count := len(slow)
	for tooFew := 0; count-tooFew > 1; {
		middle := (tooFew + count) / 2
		if v, periods := mended(middle); periods <= max(usual, nearly*least) {
			best, count = v, middle
		} else {
			tooFew = middle
		}
	}
	millis := func(p *Plan) string { return units.Duration(roundUp(p.Servers[worst].Bound)) }
	return fmt.Sprintf("%s can take %s because of %s; %s with profile: %s",
		n.Servers[worst].Name, millis(p), p.hostNames(slow[:count]), millis(best), network.RTLinux)
}

// theMaster stands for the master's host among the indexes of nodes.
const theMaster = -1

// realTimeLatency is that of [network.RTLinux], which has no gap and no stall.
const realTimeLatency = 300 * time.Microsecond

// slowHosts returns those that are slower than a real-time kernel, dearest first to a node's servers.
func (p *Plan) slowHosts(own int) (slow []int) {
	master, nodes := p.HostCosts()
	costs := map[int]time.Duration{}
	add := func(host int, h network.Host, c HostCost) {
		if h.Latency > realTimeLatency || h.Gap > 0 || h.Stall.Length > 0 {
			slow, costs[host] = append(slow, host), c.All
		}
	}
	add(theMaster, p.Network.Master, master)
	for i, node := range p.Network.Nodes {
		add(i, node.Host(), nodes[i])
	}
	costs[own] += nodes[own].Own
	slices.SortStableFunc(slow, func(a, b int) int { return cmp.Compare(costs[b], costs[a]) })
	return slow
}

// quicken gives some hosts the profile rt-linux, with the guards and the turnaround that follow from it.
func quicken(n *network.Network, hosts []int) {
	for i := range n.Nodes {
		n.Nodes[i].Guard = n.Guard(i)
	}
	for _, host := range hosts {
		if host == theMaster {
			n.Master, n.Cycle.Turnaround = network.Host{Profile: network.RTLinux, Latency: realTimeLatency}, 2*realTimeLatency
			continue
		}
		node := &n.Nodes[host]
		node.Profile, node.Latency, node.Gap, node.Stall, node.Guard = network.RTLinux, realTimeLatency, 0, network.Pause{}, realTimeLatency
		if slices.ContainsFunc(n.Servers, func(s network.Server) bool { return s.Kind.Ticked() && s.Node == host }) {
			node.Guard *= 2
		}
	}
	n.Cycle.Guard = slices.MaxFunc(n.Nodes, func(a, b network.Node) int { return cmp.Compare(a.Guard, b.Guard) }).Guard
}

func (p *Plan) hostNames(hosts []int) string {
	if len(hosts) > len(p.Network.Nodes) {
		return "all hosts"
	}
	var names []string
	for _, host := range hosts {
		if host == theMaster {
			names = append(names, "the master")
		} else {
			names = append(names, "node "+p.Network.Nodes[host].Name)
		}
	}
	return some(names)
}
