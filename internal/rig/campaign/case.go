package campaign

import (
	"fmt"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// Case is one random network.
type Case struct {
	Seed uint64
	Text string
	Plan *admission.Plan

	// Reloads and Margin are those of [sim.Options].
	Reloads []sim.Reload
	Margin  time.Duration
}

// VariesHosts reports whether the case is run with [sim.Options.VaryHosts].
func (c Case) VariesHosts() bool { return c.Seed%3 == 0 }

// Monitors reports whether the case is run with [sim.Options.Monitor].
func (c Case) Monitors() bool { return c.Seed%2 == 0 }

func plan(seed uint64, text string) (Case, error) {
	n, err := network.Read(fmt.Sprintf("case-%d.yaml", seed), strings.NewReader(text))
	if err != nil {
		return Case{}, fmt.Errorf("generate a network: %w\n%s", err, text)
	}
	return Case{Seed: seed, Text: text, Plan: admission.NewPlan(n)}, nil
}

// fit scales the periods until the network uses about the given part of its capacity.
// It reports false if no admitted network came of it.
func (d *draft) fit(seed uint64, load float64) (c Case, ok bool, err error) {
	unit := 0.0
	for _, s := range d.servers {
		unit += float64(s.slot) / s.period / (0.7 * load)
	}
	for try := range 6 {
		c, err = plan(seed, d.text(unit))
		if err != nil || c.Plan.Capacity == 0 {
			return c, false, err
		}
		var unpolled float64
		for _, g := range c.Plan.Servers[len(d.servers):] {
			unpolled += g.Share
		}
		used := (c.Plan.Utilization - unpolled) / (c.Plan.Capacity - unpolled)
		if used <= 0 || !c.Plan.Admitted() && !c.Plan.Overloaded() {
			break
		}
		if c.Plan.Admitted() && (try >= 2 || used > load-0.01) {
			return c, true, nil
		}
		unit *= used / load * (1 + 0.002*float64(try))
	}
	return c, false, nil
}

// generate returns an admitted network. It draws again from the same seed until it has one.
func generate(seed uint64, s shape, load func(*draft) float64) (*draft, Case, error) {
	for attempt := uint64(0); ; attempt++ {
		d := newDraft(seed<<8|attempt, s)
		c, ok, err := d.fit(seed, load(d))
		if ok && !s.ideal && d.chance(0.35) {
			c, err = d.withDeadlines(c)
		}
		if ok || err != nil {
			return d, c, err
		}
	}
}
