package campaign

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// Tally is what a campaign has found so far.
type Tally struct {
	Cases int

	// Messages counts the delivered ones to which a bound applied, and Requests those of applications.
	Messages, Requests, OverBound uint64
	Joins, Leaves, Denials        uint64
	Strikes, Takeovers            uint64
	Reloads, Refused              uint64

	// Closest is the largest response relative to its bound, and ClosestRequest the same end to end.
	Closest, ClosestRequest float64

	// Stalls counts the declared stalls that the hosts had, and Drawn the cases with each feature.
	Stalls uint64
	Drawn  map[string]int

	// Recovery is the longest time from the end of the last fault until triggers flowed and
	// every node obeyed them, in longest cycles.
	Recovery float64

	Failures []Failure
}

// Failure is a case that broke a promise.
type Failure struct {
	Case
	Duration time.Duration
	Reason   string
}

// Add adds another tally to this one.
func (t *Tally) Add(o Tally) {
	t.Cases += o.Cases
	t.Messages, t.Requests, t.OverBound = t.Messages+o.Messages, t.Requests+o.Requests, t.OverBound+o.OverBound
	t.Joins, t.Leaves, t.Denials = t.Joins+o.Joins, t.Leaves+o.Leaves, t.Denials+o.Denials
	t.Strikes, t.Takeovers = t.Strikes+o.Strikes, t.Takeovers+o.Takeovers
	t.Reloads, t.Refused = t.Reloads+o.Reloads, t.Refused+o.Refused
	t.Closest, t.ClosestRequest = max(t.Closest, o.Closest), max(t.ClosestRequest, o.ClosestRequest)
	t.Stalls, t.Recovery = t.Stalls+o.Stalls, max(t.Recovery, o.Recovery)
	if t.Drawn == nil {
		t.Drawn = map[string]int{}
	}
	for feature, count := range o.Drawn {
		t.Drawn[feature] += count
	}
	t.Failures = append(t.Failures, o.Failures...)
}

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
	n := c.Plan.Network
	t := Tally{Cases: 1, OverBound: r.OverBound(), Strikes: r.Strikes, Stalls: r.Stalls, Drawn: features(c.Plan)}
	t.countReloads(r)
	var jitter time.Duration
	mostJitter := c.tickJitter()
	for _, s := range slices.Concat(r.Servers, r.Legacy) {
		if s.Bound > 0 {
			t.Messages, t.Closest = t.Messages+s.Covered.Count, max(t.Closest, float64(s.Covered.Worst)/float64(s.Bound))
		}
		if s.Period > 2*mostJitter { // Otherwise a late instant passes for the next period's early one.
			jitter = max(jitter, s.Jitter)
		}
	}
	var late uint64
	for i, node := range r.Master.Nodes {
		if i < len(n.Nodes) && n.Nodes[i].Stall.Length == 0 {
			late += node.Late + node.Ungranted
		}
	}
	for _, a := range r.Applications {
		t.Requests, t.Joins, t.Leaves, t.Denials = t.Requests+a.Response.Count, t.Joins+a.Joins, t.Leaves+a.Leaves, t.Denials+a.Denials
		t.ClosestRequest = max(t.ClosestRequest, float64(a.Response.Worst)/float64(max(a.Bound, 1)))
	}
	reason := cmp.Or(clash, unaccounted(r))
	if t.OverBound > 0 {
		reason = fmt.Sprintf("%d over a bound", t.OverBound)
	} else if r.Master.Claims > 1 || r.Master.MissedEchoes > 0 {
		reason = "a timeout of the master ran out"
	} else if r.Master.Slips > 0 {
		reason = "a grant waited longer than its lateness"
	} else if r.Master.StrangeFrames > 0 {
		reason = "a node sent in a place that it had lost"
	} else if late > 0 {
		reason = "STOP passed a frame of a node that does not stall"
	} else if totals := r.Master.Findings.Totals; len(totals) > 0 {
		reason = fmt.Sprintf("a false alarm: %+v", totals[0])
	} else if jitter > mostJitter && !nodeStalls(n) {
		reason = fmt.Sprintf("a jitter of %v", jitter)
	}
	if reason != "" {
		t.Failures = []Failure{{c, duration, reason}}
	}
	return t, nil
}

func nodeStalls(n *network.Network) bool {
	return slices.ContainsFunc(n.Nodes, func(node network.Node) bool { return node.Stall.Length > 0 })
}

// features names what a case has.
func features(p *admission.Plan) map[string]int {
	n, has := p.Network, map[string]int{}
	for feature, present := range map[string]bool{
		"gaps": n.LongestGap() > 0, "node stalls": nodeStalls(n), "master stalls": n.Master.Stall.Length > 0, "drift": n.Drift > 0,
		"express": n.Has(network.Express), "sync": n.Has(network.Sync), "background": n.Has(network.Background),
		"deadlines": slices.ContainsFunc(n.Servers, func(s network.Server) bool { return s.Deadline > 0 }),
		"legacy":    len(n.Legacy) > 0, "errors": n.Errors.Interval > 0,
		"CAN FD": n.DataBitrate > 0, "masks": n.HasRanges(), "shared identifiers": n.HasShared(),
	} {
		if present {
			has[feature] = 1
		}
	}
	return has
}

func unaccounted(r *sim.Result) string {
	for i, s := range slices.Concat(r.Servers, r.Legacy) {
		if s.Offered != s.Delivered+s.Dropped+s.Pending {
			return fmt.Sprintf("stream %d: offered %d, but delivered %d, dropped %d and pending %d", i, s.Offered, s.Delivered, s.Dropped, s.Pending)
		}
	}
	return ""
}
