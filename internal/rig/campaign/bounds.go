package campaign

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// Sabotage makes the bounds untrue, to show that the campaign can fail. The zero value does not.
type Sabotage struct {
	// Shrink makes each bound so many cycles shorter.
	Shrink float64
	Blind  Blindness
}

// Bounds runs one case with hostile traffic, for so many cycles.
func Bounds(ctx context.Context, seed uint64, cycles int, sabotage Sabotage) (Tally, error) {
	return boundsUpTo(ctx, seed, 160, cycles, sabotage)
}

func boundsUpTo(ctx context.Context, seed uint64, servers, cycles int, sabotage Sabotage) (Tally, error) {
	_, c, err := generate(seed, shape{maxServers: servers, outside: true, hostile: true}, func(d *draft) float64 {
		return pick(d.Rand, d.between(0.2, 0.9), d.between(0.8, 0.9), d.between(0.9, 1), 0.999)
	})
	if err != nil {
		return Tally{}, err
	}
	if sabotage.Blind != "" {
		c.Plan = blind(c.Plan.Network, sabotage.Blind)
	}
	shrunk := *c.Plan
	shrunk.Servers = slices.Clone(shrunk.Servers)
	for i := range shrunk.Servers {
		if g := &shrunk.Servers[i]; g.Bound > 0 {
			g.Bound = max(1, g.Bound-time.Duration(sabotage.Shrink*float64(shrunk.Cycle)))
		}
	}
	c.Plan = &shrunk
	return runBounded(ctx, c, time.Duration(cycles)*c.Plan.Cycle)
}

// Churn runs one case in which applications keep joining and leaving beside hostile traffic.
func Churn(ctx context.Context, seed uint64, cycles int) (Tally, error) {
	d, c, err := generate(seed, shape{maxServers: 30, outside: true, hostile: true, leases: true}, func(d *draft) float64 { return d.between(0.2, 0.8) })
	if err != nil {
		return Tally{}, err
	}
	c, err = plan(seed, c.Text+d.applications(c.Plan))
	if err != nil {
		return Tally{}, err
	}
	return runBounded(ctx, c, time.Duration(cycles)*c.Plan.Cycle)
}

// applications returns more of them than fit, so that admission works at its limit.
func (d *draft) applications(p *admission.Plan) string {
	// The protocol's own identifiers were derived from what the draft had taken.
	d.ids[p.Network.Cycle.TriggerID.Value()], d.ids[p.Network.Cycle.StandbyID.Value()] = true, true
	out := "applications:\n"
	for i := range 4 + d.IntN(8) {
		period := time.Duration(float64(p.Cycle) * d.between(1.5, 12) * pick(d.Rand, 1., 1, 1, 30))
		var jobs []string
		for j, count := 0, 1+d.IntN(3); j < count; j++ {
			jobPeriod := time.Duration(float64(period) * pick(d.Rand, 1, 1, 0.5, 0.3, 2))
			share := d.between(0.05, 0.4)
			job := fmt.Sprintf("name: j%d, period: %s, budget: %s, work: %s, trigger: %s, nodes: [n%d, n%d]", j,
				units.Duration(jobPeriod), scaled(jobPeriod, share), scaled(period, share*pick(d.Rand, 0.999, 0.999, 0.5)),
				pick(d.Rand, "event", "event", "time"), d.IntN(len(d.nodes)), d.IntN(len(d.nodes)))
			if j < count-1 || d.chance(0.6) {
				job += fmt.Sprintf(", sends: {%s, %s, period: %s}", idKeys(d.freshID(0, 0x6C0)), d.fd.sizeKeys(d.IntN(9), false), scaled(period, pick(d.Rand, 0.999, 0.7)))
			}
			jobs = append(jobs, "{"+job+"}")
		}
		deadline := ""
		if d.chance(0.3) {
			deadline = ", deadline: " + scaled(period, d.between(0.5, 3)*float64(len(jobs)))
		}
		out += fmt.Sprintf("  - {name: a%d%s, period: %s, burst: %d, active: %s, rest: %s, jobs: [%s]}\n", i, deadline, units.Duration(period),
			pick(d.Rand, 1, 1, 3), scaled(p.Cycle, d.between(300, 1200)), scaled(p.Cycle, d.between(100, 600)), strings.Join(jobs, ", "))
	}
	return out
}

func runBounded(ctx context.Context, c Case, duration time.Duration) (Tally, error) {
	var clash string
	onFrame := watchSharers(c.Plan.Network, func(reason string) { clash = reason })
	r, err := sim.Run(ctx, c.Plan, sim.Options{Duration: duration, Seed: c.Seed, VaryHosts: c.VariesHosts(), Reloads: c.Reloads, Margin: c.Margin, Monitor: c.Monitors(), OnFrame: onFrame})
	if err != nil {
		return Tally{}, err
	}
	t := Tally{Cases: 1, OverBound: r.OverBound(), Strikes: r.Strikes, Stalls: r.Stalls, Drawn: features(c.Plan)}
	t.countReloads(r)
	for i, s := range slices.Concat(r.Servers, r.Legacy) {
		if s.Bound > 0 {
			t.Messages += s.Covered.Count
		}
		if s.Bound > 0 && c.Reloads == nil { // Otherwise its worst may be from a time when it had no bound.
			t.Closest = max(t.Closest, float64(s.Covered.Worst)/float64(s.Bound))
		}
		if n := c.Plan.Network; c.Reloads == nil && i < len(n.Servers) && s.Bound > 0 && n.Servers[i].Kind.Polled() && 4*n.Nodes[n.Servers[i].Node].Stall.Length > s.Period {
			t.ClosestStalling = max(t.ClosestStalling, float64(s.Covered.Worst)/float64(s.Bound))
		}
		if s.JitterBound > 0 {
			t.ClosestJitter = max(t.ClosestJitter, float64(s.Jitter)/float64(s.JitterBound))
		}
	}
	// The master lists nodes in the order in which it has come to know them.
	var late, ungranted uint64
	for i, node := range c.nodes(r) {
		if i < len(r.Master.Nodes) {
			ungranted += r.Master.Nodes[i].Ungranted
			if warned(c.Plan.Network, node.Name) && r.Master.Nodes[i].Late > 0 {
				t.excuse("runs with late sync messages of which check warns")
				r.Master.Findings.Totals = nil
			} else if node.Stall.Length == 0 {
				late += r.Master.Nodes[i].Late
			}
		}
	}
	for _, a := range r.Applications {
		t.Requests, t.Joins, t.Leaves, t.Denials = t.Requests+a.Response.Count, t.Joins+a.Joins, t.Leaves+a.Leaves, t.Denials+a.Denials
		t.ClosestRequest = max(t.ClosestRequest, float64(a.Response.Worst)/float64(max(a.Bound, 1)))
	}
	reason := cmp.Or(clash, unaccounted(r))
	switch totals := r.Master.Findings.Totals; {
	case t.OverBound > 0:
		reason = fmt.Sprintf("%d over a bound", t.OverBound)
	case r.Master.Claims > 1 || r.Master.MissedEchoes > 0 || r.Takeovers > 0:
		reason = "a timeout of a master ran out"
	case r.Master.Slips > 0:
		reason = "a grant waited longer than its lateness"
	case r.Master.StrangeFrames > 0:
		reason = "a node sent in a place that it had lost"
	case ungranted > 0:
		reason = "a node sent without a grant"
	case late > 0:
		reason = "STOP passed a frame of a node that does not stall"
	case replies(r, func(s ec.ServerConduct) uint64 { return s.LateReplies }) > 0,
		replies(r, func(s ec.ServerConduct) uint64 { return s.MissingReplies }) > 0 && !slices.ContainsFunc(c.Plan.Network.Faults, func(f network.Fault) bool { return f.Kind == network.Dead }):
		reason = "STOP passed a reply"
	case r.Master.SkippedCycles > 0 && c.Reloads == nil && c.Plan.TickJitter.Total() < c.Plan.Cycle:
		reason = "a cycle was skipped"
	case len(totals) > 0:
		reason = fmt.Sprintf("a false alarm: %+v", totals[0])
	}
	if reason != "" {
		t.Failures = []Failure{{c, duration, reason}}
	}
	return t, nil
}

func replies(r *sim.Result, count func(ec.ServerConduct) uint64) (sum uint64) {
	for _, s := range r.Master.Servers {
		sum += count(s)
	}
	return sum
}

// warned reports whether a node's guard is too short for a sync message: for one that is given at the
// end of its latency, or for any if the node carries a master and has no guard.
func warned(n *network.Network, name string) bool {
	node := n.NodeIndex(name)
	if node < 0 {
		return false
	}
	short, none := n.Guard(node) < 2*n.Nodes[node].Latency, n.Nodes[node].Master && n.Guard(node) == 0
	return slices.ContainsFunc(n.Servers, func(s network.Server) bool {
		return s.Node == node && s.Kind.Ticked() && (none || short && !s.FollowsTicks())
	})
}

func unaccounted(r *sim.Result) string {
	for i, s := range slices.Concat(r.Servers, r.Legacy) {
		if s.Offered != s.Delivered+s.Dropped+s.Pending {
			return fmt.Sprintf("stream %d: offered %d, but delivered %d, dropped %d and pending %d", i, s.Offered, s.Delivered, s.Dropped, s.Pending)
		}
	}
	return ""
}
