// Package calibrate fits the hosts of a network file to what a running bus has shown.
//
// The same answers can be described by a short latency with frequent stalls, or by a long one with
// rare stalls. A latency costs every cycle, and a stall costs share and adds to the bounds, so the
// choice is left to admission.
package calibrate

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/netedit"
	"github.com/servercan/servercan/network"
)

// Measurement is what a master has measured in a run of some duration.
type Measurement struct {
	Digest   string
	Duration time.Duration
	Master   Samples

	Nodes   []Samples
	Replies []Replies
}

// Goal says how much of the bus is to stay usable. Capacity beyond that counts for nothing.
type Goal struct {
	Capacity float64

	// Firm keeps that capacity whatever it does to the bounds. Otherwise only twice the servers' load
	// is kept, and beyond that a tenth more of it is worth bounds that are a twentieth longer.
	Firm bool
}

// trial is the file with one description of its hosts.
type trial struct {
	text []byte
	plan *admission.Plan
}

// search looks for the best description.
type search struct {
	Measurement
	text []byte
	net  *network.Network

	before *admission.Plan
	goal   Goal

	// timing lists the keys of the file's cycle that follow from the hosts once they are removed.
	timing []string

	// freeLength is set once the file's cycle.length is given up.
	freeLength bool
}

// Calibrate returns the text of a plan's file with its hosts as they were measured. It seeks the
// fewest missed deadlines, and then short bounds and the goal's capacity, or the file's own if that is less.
func Calibrate(ctx context.Context, before *admission.Plan, text []byte, m Measurement, goal Goal) (*Result, error) {
	n := before.Network
	// A master that has reloaded lists its nodes in the order in which it came to know them.
	var named []Samples
	for _, node := range n.Nodes {
		if i := slices.IndexFunc(m.Nodes, func(s Samples) bool { return s.Name == node.Name }); i >= 0 {
			named = append(named, m.Nodes[i])
		}
	}
	if len(named) == len(n.Nodes) {
		m.Nodes = named
	}
	switch digest := units.Digest(n.Digest()); {
	case n.NoMaster:
		return nil, fmt.Errorf("%s has master: none, and only a master measures the hosts; calibrate a copy that has one", n.File)
	case digest != m.Digest || len(n.Nodes) != len(m.Nodes):
		return nil, fmt.Errorf("%s has digest %s, and the master ran a network with digest %s; give the file that it was started with or last reloaded", n.File, digest, m.Digest)
	case !m.Master.measured():
		return nil, errors.New("this master has measured nothing: it has not led the bus, or it is of an older release; ask the one that leads")
	}
	s := &search{Measurement: m, text: text, net: n, before: before, goal: goal}
	s.shareHosts()
	if err := s.fitReplies(); err != nil {
		return nil, err
	}
	s.goal.Capacity = min(goal.Capacity, before.Capacity)
	s.timing = slices.DeleteFunc([]string{"guard", "turnaround"}, func(key string) bool { return !s.has(key) })
	best, err := s.best(ctx)
	if (err != nil || !best.plan.Admitted()) && n.Cycle.Length > 0 {
		s.freeLength = true
		if freed, failure := s.best(ctx); failure == nil && (err != nil || slices.Compare(standing(freed.plan), standing(best.plan)) > 0) {
			best, err = freed, nil
		}
	}
	if err != nil {
		return nil, err
	}
	return s.result(best), nil
}

// shareHosts adds the master's answers to those of each node that may have carried it.
func (s *search) shareHosts() {
	if !s.net.MasterOnNodes {
		return
	}
	s.Nodes = slices.Clone(s.Nodes)
	alone := len(slices.DeleteFunc(slices.Clone(s.net.Nodes), func(node network.Node) bool { return !node.Master })) == 1
	for i, node := range s.net.Nodes {
		if !node.Master {
			continue
		}
		own := &s.Nodes[i]
		own.Complete = own.Complete || alone
		own.Floor, own.Longest = max(own.Floor, s.Master.Floor), slices.Concat(own.Longest, s.Master.Longest)
		own.Gaps, own.UsualGap, own.WideGap = own.Gaps+s.Master.Gaps, max(own.UsualGap, s.Master.UsualGap), max(own.WideGap, s.Master.WideGap)
		if alone {
			s.Master = *own
		}
	}
}

// best tries thresholds for the master and for the nodes in turn. The nodes share one, since a
// cycle waits for the slowest that it grants.
func (s *search) best(ctx context.Context) (best trial, err error) {
	ladders := [2][]time.Duration{ladder(s.Nodes), ladder([]Samples{s.Master})}
	var chosen [2]int
	tried := map[[2]int]bool{}
	for _, side := range []int{1, 0, 1, 0} {
		at := chosen
		for at[side] = range ladders[side] {
			if tried[at] {
				continue
			}
			if err := ctx.Err(); err != nil {
				return best, err
			}
			tried[at] = true
			t, failure := s.try(ladders[0][at[0]], ladders[1][at[1]])
			if failure != nil {
				err = failure
			} else if best.plan == nil || s.better(t.plan, best.plan) {
				best, chosen = t, at
			}
		}
	}
	if best.plan != nil {
		return best, nil
	}
	// Only a file that was changed and then does not load says something of the hosts.
	if _, invalid := errors.AsType[network.Problems](err); invalid {
		err = fmt.Errorf("the hosts are too slow to describe; measure again when they are less busy, or with --priority: %w", err)
	}
	return best, err
}

// ladder returns thresholds from the longest answer of some hosts down to what is known of them.
func ladder(hosts []Samples) []time.Duration {
	const rungs, ratio = 16, 0.75
	top, bottom := time.Duration(0), network.Forever
	for i := range hosts {
		if h := &hosts[i]; h.measured() {
			top, bottom = max(top, h.worst()), min(bottom, h.Floor)
		}
	}
	steps := []time.Duration{top}
	for len(steps) < rungs && top > bottom {
		top = max(bottom, scale(top, ratio))
		steps = append(steps, top)
	}
	return steps
}

func (s *search) try(nodes, master time.Duration) (trial, error) {
	n := s.net
	edits := []netedit.Edit{netedit.Cycle.Remove("turnaround"), netedit.Cycle.Remove("guard")}
	if s.freeLength {
		edits = append(edits, netedit.Cycle.Remove("length"))
	}
	describe := func(place netedit.Place, samples *Samples, old network.Host, threshold, cost time.Duration) {
		h, ok := samples.fit(threshold, s.Duration, cost)
		for !ok {
			threshold = scale(threshold, timeReserve) + 1
			h, ok = samples.fit(threshold, s.Duration, cost)
		}
		h.Gap = samples.gap(old.Gap, n.Bitrate.Time(1))
		if !samples.Complete {
			// What the bus showed is only a part, so it can add to the declaration and not take from it.
			h.Latency = max(h.Latency, old.Latency)
			if old.Stall.Length > 0 {
				h.Stall = network.Pause{Length: max(h.Stall.Length, old.Stall.Length), Interval: shorter(h.Stall.Interval, old.Stall.Interval)}
			}
		}
		edits = append(edits, hostEdits(place, old, h)...)
	}
	if !n.MasterOnNodes {
		describe(netedit.Master, &s.Master, n.Master, master, 0)
	}
	for i, node := range n.Nodes {
		place := netedit.Node(node.Name)
		if s.Nodes[i].measured() {
			threshold := nodes
			if node.Master && n.MasterOnNodes {
				threshold = master
			}
			describe(place, &s.Nodes[i], node.Host(), threshold, 2*s.shortestPeriod(i))
			edits = append(edits, place.Remove("guard"))
		} else if slices.Contains(s.timing, "guard") && n.Guard(i) > node.Latency {
			edits = append(edits, place.Set("latency", units.Duration(n.Guard(i)))) // It keeps the time that it had.
		}
	}
	text, edited, err := netedit.Apply(s.net.File, s.text, edits...)
	if err != nil {
		return trial{}, err
	}
	return s.resize(trial{text, admission.NewPlan(edited)}), nil
}

// resize gives a trial a longer cycle if that wins back the capacity that slow hosts take, or a
// shorter one if the bounds gain more. A fixed cycle is the applications' own, and stays. One that
// the file sets is never shortened.
func (s *search) resize(t trial) trial {
	const steps, ratio = 8, 1.15
	if s.net.Cycle.Mode == network.Fixed {
		return t
	}
	best := t
	walk := func(by float64, further func(*admission.Plan) bool) {
		for i, last := 0, t.plan; i < steps && last.HasBounds() && further(last); i++ {
			length := roundUp(scale(last.Cycle, by))
			text, edited, err := netedit.Apply(s.net.File, t.text, netedit.Cycle.Set("length", units.Duration(length)))
			if err != nil {
				return
			}
			last = admission.NewPlan(edited)
			if s.better(last, best.plan) {
				best = trial{text, last}
			}
		}
	}
	walk(ratio, func(p *admission.Plan) bool {
		return p.Capacity < s.goal.Capacity && (p == best.plan || !s.keeps(p))
	})
	if t.plan.Network.Cycle.Length == 0 {
		walk(1/ratio, func(p *admission.Plan) bool { return p == best.plan })
	}
	return best
}

// keeps reports whether a plan has the capacity that is not weighed against bounds.
func (s *search) keeps(p *admission.Plan) bool {
	const headroom = 2
	return p.Capacity >= s.goal.Capacity || !s.goal.Firm && p.Capacity >= headroom*p.Utilization
}

// has reports whether the file has a key under cycle.
func (s *search) has(key string) bool {
	without, _, err := netedit.Apply(s.net.File, s.text, netedit.Cycle.Remove(key))
	with, _, _ := netedit.Apply(s.net.File, s.text)
	return err != nil || !bytes.Equal(with, without)
}

// shorter returns the shorter of two times, of which the first may be unset.
func shorter(a, b time.Duration) time.Duration {
	if a == 0 {
		return b
	}
	return min(a, b)
}

// shortestPeriod returns that of a node's servers, but no more than is usual for a poll's deadline.
func (s *search) shortestPeriod(node int) time.Duration {
	shortest := 50 * time.Millisecond
	for i := range s.net.Servers {
		if server := &s.net.Servers[i]; server.Node == node && server.Period > 0 {
			shortest = min(shortest, server.Period)
		}
	}
	return shortest
}

// hostEdits writes a host. A profile stays, and these keys override it.
func hostEdits(place netedit.Place, old, h network.Host) []netedit.Edit {
	edits := []netedit.Edit{place.Set("latency", units.Duration(h.Latency))}
	if h.Gap != old.Gap {
		edits = append(edits, place.Set("gap", units.Duration(h.Gap)))
	}
	switch {
	case h.Stall == old.Stall:
	case h.Stall.Length > 0:
		edits = append(edits, place.Set("stall", fmt.Sprintf("{length: %s, interval: %s}", units.Duration(h.Stall.Length), units.Duration(h.Stall.Interval))))
	default:
		edits = append(edits, place.Set("stall", "{length: 0ms}"))
	}
	return edits
}

// standing ranks a plan by whether it has bounds, and then by the deadlines that it misses.
func standing(p *admission.Plan) []float64 {
	if !p.HasBounds() && !p.Admitted() {
		return []float64{0, 0}
	}
	return []float64{1, -float64(p.Missed())}
}

// better prefers the higher standing. Among equals it weighs capacity against bounds, in the same
// way whether or not a deadline is missed.
func (s *search) better(a, b *admission.Plan) bool {
	rank := func(p *admission.Plan) []float64 {
		if !p.HasBounds() && !p.Admitted() {
			return append(standing(p), 0, p.Capacity)
		}
		kept := 0.0
		if s.keeps(p) {
			kept = 1
		}
		return append(standing(p), kept, math.Sqrt(min(p.Capacity, max(s.goal.Capacity, p.Utilization)))/meanBound(p))
	}
	return slices.Compare(rank(a), rank(b)) > 0
}

// meanBound returns the mean of the bounds, each in units of its server's interval, plus a little
// so that it is never 0.
func meanBound(p *admission.Plan) float64 {
	sum, count := 1e-9, 0
	for _, g := range p.Servers {
		if g.Interval > 0 && g.Bound > 0 {
			sum, count = sum+float64(g.Bound)/float64(g.Interval), count+1
		}
	}
	return sum / float64(max(count, 1))
}
