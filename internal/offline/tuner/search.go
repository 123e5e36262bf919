package tuner

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

const (
	// A phase of the search makes effort / servers plans, within these limits. Counting plans, and
	// not seconds, gives every machine the same result.
	effort                = 8000
	leastPlans, mostPlans = 12, 160

	// together is how many plans are made at once.
	together = 4

	// ruinous is the part of the cycles' capacity above which the polls for short deadlines are
	// worth a change of kind, though they meet them.
	ruinous = 1.0 / 3
)

// trial is a choice with its plan.
type trial struct {
	choice
	plan            *admission.Plan
	missed, changes int

	// next holds the choices near it that have yet to be tried, once expanded is set.
	next     []choice
	expanded bool
}

// compare puts first what fits the bus, then what misses least.
func (t *trial) compare(other *trial) int {
	overload := func(t *trial) int {
		if t.plan.Overloaded() {
			return 1
		}
		return 0
	}
	return cmp.Or(overload(t)-overload(other), t.missed-other.missed)
}

func (t *trial) solved() bool { return t.missed == 0 && !t.plan.Overloaded() }

type search struct {
	ctx    context.Context
	before *admission.Plan
	net    *network.Network
	given  choice

	// free lists the servers whose kind may change. kept says why another's may not.
	free []int
	kept map[int]string

	// cheaper marks the servers that became express only to save polls.
	cheaper map[int]bool

	// tried holds nil for a choice that makes no valid network. trials has the others, best first.
	tried  map[string]*trial
	trials []*trial

	// left counts the plans that this phase may still make.
	left int
}

func newSearch(ctx context.Context, before *admission.Plan) *search {
	n := before.Network
	s := &search{ctx: ctx, before: before, net: n, kept: map[int]string{}, cheaper: map[int]bool{}, tried: map[string]*trial{}}
	s.given.length = n.Cycle.Length
	for i := range n.Servers {
		s.given.express = append(s.given.express, n.Servers[i].Kind == network.Express)
	}
	s.findFree()
	s.record(s.given, before)
	return s
}

func (s *search) run() *trial {
	if !s.net.HostsKeepUp() || s.net.NoMaster { // With no master there is no other kind, and no cycle.
		return s.trials[0]
	}
	plans := min(max(effort/len(s.net.Servers), leastPlans), mostPlans)
	s.left = plans
	s.explore()
	s.left = plans / 2
	return s.savePolls(s.prune(s.trials[0]))
}

func (s *search) spent() bool { return s.left <= 0 || s.ctx.Err() != nil }

func key(c choice) string { return fmt.Sprint(c.express, c.length) }

func (s *search) record(c choice, plan *admission.Plan) {
	s.tried[key(c)] = nil
	if !plan.Valid() {
		return
	}
	t := &trial{choice: c, plan: plan, missed: plan.Missed(), changes: len(s.changed(c))}
	if c.length != s.given.length {
		t.changes++
	}
	s.tried[key(c)], s.trials = t, append(s.trials, t)
	slices.SortStableFunc(s.trials, func(a, b *trial) int { return cmp.Or(a.compare(b), a.changes-b.changes) })
}

// try plans the first few choices that are new, and returns those after them.
func (s *search) try(choices ...choice) (rest []choice) {
	var batch []choice
	for ; len(choices) > 0 && len(batch) < together; choices = choices[1:] {
		if _, known := s.tried[key(choices[0])]; !known {
			batch, s.tried[key(choices[0])] = append(batch, choices[0]), nil
		}
	}
	plans := make([]*admission.Plan, len(batch))
	var planning sync.WaitGroup
	for i, c := range batch {
		planning.Go(func() { plans[i] = admission.NewPlan(s.network(c)) })
	}
	planning.Wait()
	for i, c := range batch {
		s.record(c, plans[i])
	}
	s.left -= len(batch)
	return choices
}

// explore tries the seeds, and then always what is near the best trial that has neighbours left.
func (s *search) explore() {
	for seeds := s.seeds(); len(seeds) > 0 && !s.trials[0].solved() && !s.spent(); {
		seeds = s.try(seeds...)
	}
	for !s.trials[0].solved() && !s.spent() {
		best := slices.IndexFunc(s.trials, func(t *trial) bool { return !t.expanded || len(t.next) > 0 })
		if best < 0 {
			return
		}
		t := s.trials[best]
		if !t.expanded {
			t.next, t.expanded = s.neighbours(t), true
		}
		t.next = s.try(t.next...)
	}
}

// asGood returns the trial of a choice if it does as well as t, and otherwise nil.
func (s *search) asGood(c choice, t *trial) *trial {
	s.try(c)
	if other := s.tried[key(c)]; other != nil && other.compare(t) <= 0 {
		return other
	}
	return nil
}

// prune takes back the changes that gain nothing, in ever smaller groups. It begins with the
// longest deadlines, which polling meets most easily.
func (s *search) prune(t *trial) *trial {
	for size := max(t.changes/4, 1); size > 0; size /= 2 {
		changed := s.byDeadline(s.changed(t.choice))
		slices.Reverse(changed)
		for group := range slices.Chunk(changed, size) {
			c := t.with(false)
			for _, i := range group {
				c.express[i] = s.given.express[i]
			}
			if s.spent() {
				break
			}
			if other := s.asGood(c, t); other != nil {
				t = other
			} else if len(changed) > s.left {
				break // The plans that are left do more good on smaller groups.
			}
		}
	}
	return cmp.Or(s.asGood(choice{t.express, s.given.length}, t), t)
}

// savePolls makes the fewest servers express that end a ruinous cost of polling, if there is one.
func (s *search) savePolls(t *trial) *trial {
	used := func(t *trial) float64 { return t.plan.Utilization / t.plan.Capacity }
	hurried := s.byDeadline(where(s.free, func(i int) bool {
		server := &s.net.Servers[i]
		return !t.express[i] && server.Deadline > 0 && 2*server.Deadline <= server.Period
	}))
	if t.plan.Overloaded() || used(t) < ruinous {
		return t
	}
	for _, group := range prefixes(hurried) {
		if other := s.asGood(t.with(true, group...), t); other != nil && used(t)-used(other) >= ruinous {
			for _, i := range group {
				s.cheaper[i] = true
			}
			return other
		}
	}
	return t
}
