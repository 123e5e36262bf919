package campaign

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

var (
	serverLine = regexp.MustCompile(`^  - \{name: \w+,.* messages: `)
	periodKey  = regexp.MustCompile(`(?m)^(  - \{name: s\d+, period: )([^,]+)`)
	lengthKey  = regexp.MustCompile(`(mode: \w+), length: [^,]+`)
)

// edit returns a file with its servers shuffled. Each line goes through change, and is dropped if that returns "".
func (d *draft) edit(text string, change func(line string) string) string {
	lines := slices.Collect(strings.Lines(text))
	var at []int
	for i, line := range lines {
		if serverLine.MatchString(line) {
			at, lines[i] = append(at, i), change(line)
		}
	}
	d.Shuffle(len(at), func(i, j int) { lines[at[i]], lines[at[j]] = lines[at[j]], lines[at[i]] })
	return strings.Join(lines, "")
}

// before returns a file as it might have been with fewer servers, and perhaps without one node.
func (d *draft) before(text string) string {
	share, node := pick(d.Rand, 0.1, 0.3, 0.7), fmt.Sprintf("n%d,", d.IntN(2*len(d.nodes)))
	text = d.edit(text, func(line string) string {
		if d.chance(share) || strings.Contains(line, "node: "+node) {
			return ""
		}
		return line
	})
	return regexp.MustCompile(`(?m)^  - \{name: `+node+`.*\n`).ReplaceAllStringFunc(text, func(line string) string {
		if strings.Contains(line, "master: true") {
			return line // The simulator plays the masters' hosts at the last file's figures from the start.
		}
		return ""
	})
}

// after returns a file with some servers removed and some slowed down.
func (d *draft) after(text string) string {
	share := pick(d.Rand, 0, 0.1, 0.4)
	return d.edit(text, func(line string) string {
		switch {
		case strings.Contains(line, "kind: express") || !d.chance(share):
			return line
		case d.chance(0.5):
			return ""
		}
		return slower(line, 1.5)
	})
}

// slower lengthens the periods of the polled servers in some lines of a file.
func slower(lines string, factor float64) string {
	return periodKey.ReplaceAllStringFunc(lines, func(key string) string {
		parts := periodKey.FindStringSubmatch(key)
		period, _ := time.ParseDuration(parts[2])
		return parts[1] + scaled(period, factor)
	})
}

// retimed returns a file with another cycle length, or with none given.
func (d *draft) retimed(text string, cycle time.Duration) string {
	text = lengthKey.ReplaceAllString(text, "$1")
	if d.chance(0.3) {
		return text
	}
	return strings.Replace(text, ", skip_stop", ", length: "+scaled(cycle, d.between(0.5, 1.5))+", skip_stop", 1)
}

// admitted returns the first of a few drawn files that is admitted, and has the protocol's identifiers of whole.
func admitted(whole Case, draw func() string) (Case, bool) {
	for range 4 {
		if c, err := plan(whole.Seed, draw()); err == nil && c.Plan.Admitted() && c.Plan.SameBus(whole.Plan) == nil {
			return c, true
		}
	}
	return Case{}, false
}

// reloadTo gives a file to the nodes whose servers it adds or changes, and to a few others.
func (d *draft) reloadTo(from, to *admission.Plan, at time.Duration) sim.Reload {
	r, old, n := sim.Reload{At: at, Plan: to, Standby: true}, from.Network, to.Network
	for _, s := range n.Servers {
		if d.chance(0.05) || !slices.ContainsFunc(old.Servers, func(o network.Server) bool { return old.ServerDigest(o) == n.ServerDigest(s) }) {
			r.Nodes = append(r.Nodes, n.Nodes[s.Node].Name)
		}
	}
	return r
}

// Reloads runs one case with hostile traffic, in which servers and nodes are added, then changed
// and removed, and the cycle's length changes. No message of an untouched stream may be lost, or
// take longer than the greatest bound that the stream has had since it came.
func Reloads(ctx context.Context, seed uint64, cycles int) (Tally, error) {
	d, whole, err := generate(seed, shape{maxServers: 24, outside: true, hostile: true, leases: seed%4 == 0}, func(d *draft) float64 {
		return pick(d.Rand, d.between(0.2, 0.8), d.between(0.7, 0.95))
	})
	if err != nil {
		return Tally{}, err
	}
	applications := ""
	if seed%4 == 0 {
		applications = d.applications(whole.Plan)
	}
	first, ok := admitted(whole, func() string { return d.before(whole.Text) + applications })
	if !ok {
		first = whole
	}
	files, duration := []Case{first, whole}, time.Duration(cycles)*first.Plan.Cycle
	add := func(draw func(last Case) string) {
		if c, ok := admitted(whole, func() string { return draw(files[len(files)-1]) }); ok {
			files = append(files, c)
		}
	}
	retime := func(last Case) string { return d.retimed(last.Text, first.Plan.Cycle) }
	add(retime)
	add(func(last Case) string { return d.after(last.Text) })
	add(retime)
	add(retime)
	if seed%3 > 0 {
		first.Margin = 8 * first.Plan.Silence // Without one, few files may lengthen the cycle.
	}
	for i, c := range files[1:] {
		at := time.Duration(float64(duration) * (float64(i) + d.between(0.5, 1)) / float64(len(files)))
		first.add(d.reloadTo(files[i].Plan, c.Plan, at), c.Text)
	}
	return runBounded(ctx, first, duration)
}

// add gives a case one more reload. Its text shows the file as a comment.
func (c *Case) add(r sim.Reload, text string) {
	c.Reloads = append(c.Reloads, r)
	c.Text += fmt.Sprintf("# reloaded at %v:\n# %s\n", r.At, strings.ReplaceAll(text, "\n", "\n# "))
}

// nodes returns those that the master of a run has come to know, in its order.
func (c Case) nodes(r *sim.Result) []network.Node {
	nodes := slices.Clone(c.Plan.Network.Nodes)
	for i, refusal := range r.Refusals {
		for _, node := range c.Reloads[i].Plan.Network.Nodes {
			if refusal == "" && !slices.ContainsFunc(nodes, func(known network.Node) bool { return known.Name == node.Name }) {
				nodes = append(nodes, node)
			}
		}
	}
	return nodes
}

func (t *Tally) countReloads(r *sim.Result) {
	for _, refusal := range r.Refusals {
		if refusal == "" {
			t.Reloads++
		} else {
			t.Refused++
		}
	}
}

// ReloadFaults runs one case whose file is reloaded amid random faults. It checks what [Faults]
// does, and that added servers are served in the end unless the file was refused.
func ReloadFaults(ctx context.Context, seed uint64) (Tally, error) {
	const cyclesToTell = 600 // A node that has restarted with the new file must hear the roster.
	d, whole, err := generate(seed, shape{maxServers: 16, ideal: seed%2 == 0}, func(d *draft) float64 { return d.between(0.2, 0.7) })
	if err != nil {
		return Tally{}, err
	}
	calm := faultyCycles * whole.Plan.Cycle
	first, ok := admitted(whole, func() string { return d.before(whole.Text) + d.faults(calm) })
	next, nextOK := admitted(whole, func() string { return d.after(whole.Text) })
	if !ok || !nextOK {
		return Tally{Excused: map[string]int{"seeds with no admitted pair of files": 1}}, nil
	}
	first.add(d.reloadTo(first.Plan, next.Plan, time.Duration(d.Int64N(int64(calm)))), next.Text)
	return runFaulty(ctx, first, lasting(whole.Plan, first.Plan, next.Plan), calm, calm+cyclesToTell*max(first.Plan.Patience, next.Plan.Patience))
}

// checkAdded checks that the servers from index first on have begun, if the last reload went through.
func (w *witness) checkAdded(r *sim.Result, first int) {
	for i := first; i < len(r.Servers) && len(r.Refusals) > 0 && r.Refusals[len(r.Refusals)-1] == ""; i++ {
		switch s := w.Plan.Network.Servers[i]; {
		case r.Servers[i].Offered > 0:
		case s.Kind != network.Background && max(s.Traffic.Period, s.Traffic.Mean) < w.calm:
			w.failf("the added server %s never began", s.Name)
		default:
			w.tally.excuse("added servers whose traffic is too rare to show that they began")
		}
	}
}

// lasting lists the streams of a run over two versions of whole, for a witness. Those that the second
// has unchanged or new get a loose bound, since the running bus may have another cycle than either file.
func lasting(whole, first, next *admission.Plan) *admission.Plan {
	named := func(p *admission.Plan, name string) int {
		return slices.IndexFunc(p.Network.Servers, func(s network.Server) bool { return s.Name == name })
	}
	n := *whole.Network
	n.Servers = nil
	var bounds []admission.Guarantee
	for i, s := range slices.Concat(first.Network.Servers, next.Network.Servers) {
		old, at := named(first, s.Name), named(next, s.Name)
		var bound time.Duration
		switch {
		case old < 0:
			bound = next.Servers[at].Bound
		case i > old:
			continue
		case at >= 0 && first.Network.ServerDigest(s) == next.Network.ServerDigest(next.Network.Servers[at]):
			bound = max(first.Servers[old].Bound, next.Servers[at].Bound)
		}
		n.Servers, bounds = append(n.Servers, whole.Network.Servers[named(whole, s.Name)]), append(bounds, admission.Guarantee{Bound: 2 * bound})
	}
	all := admission.NewPlan(&n)
	all.Servers = bounds
	return all
}
