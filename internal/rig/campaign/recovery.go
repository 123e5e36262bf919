package campaign

import (
	"context"
	"fmt"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// Recovery runs one case with faults on a bus that has room, and checks that each stream is within
// its bound again in the time that docs/bound.md states.
func Recovery(ctx context.Context, seed uint64) (Tally, error) {
	const mostCycles, watched = 20_000, 500
	c, calm, err := generateFaulty(seed, 0.5, seed%4 == 0)
	if err != nil {
		return Tally{}, err
	}
	p, t := c.Plan, Tally{}
	if p.Utilization > 0.9*p.Capacity {
		return t, nil // The generator overshot.
	}
	served := calm + RecoveryCycles*p.Patience
	limits, lastLate := make([]time.Duration, len(p.Servers)), make([]time.Duration, len(p.Servers))
	lastOverPeriod := make([]time.Duration, len(p.Servers))
	var duration time.Duration
	for i := range limits {
		limits[i] = recoveryTime(p, i, served)
		duration = max(duration, min(limits[i], mostCycles*p.Cycle))
	}
	duration += served + watched*p.Cycle
	_, err = sim.Run(ctx, p, sim.Options{Duration: duration, Seed: seed, VaryHosts: c.VariesHosts(), OnDelivery: func(m sim.Delivery) {
		if bound := p.Servers[m.Stream].Bound; m.Covered && bound > 0 && m.End-m.Arrival > bound {
			lastLate[m.Stream] = max(lastLate[m.Stream], m.Arrival)
			if m.End-m.Arrival > p.Servers[m.Stream].Interval {
				lastOverPeriod[m.Stream] = max(lastOverPeriod[m.Stream], m.Arrival)
			}
		}
	}})
	if err != nil {
		return t, err
	}
	t.Cases = 1
	for i, limit := range limits {
		switch took := lastLate[i] - served; {
		case took <= 0:
		case limit == network.Forever:
			t.excuse("express servers with no room to catch up, as check says")
		case took > limit && p.Network.Servers[i].Kind.Polled() && lastOverPeriod[i]-served <= limit:
			t.excuse("polled servers that stayed over a bound shorter than their period, and within that period")
		case took > limit:
			t.Failures = []Failure{{c, duration, fmt.Sprintf("server %s was still late %v after service was back, and not by %v", p.Network.Servers[i].Name, took, limit)}}
		case limit > mostCycles*p.Cycle && lastLate[i] > duration-watched*p.Cycle:
			t.excuse("servers whose time to recover is longer than the run")
		default:
			t.Recovery = max(t.Recovery, float64(took)/float64(limit))
		}
	}
	return t, nil
}

// recoveryTime returns how long a server's messages may still be late after an outage.
func recoveryTime(p *admission.Plan, server int, outage time.Duration) time.Duration {
	const grantsToSeeABacklog = 48
	g := p.Servers[server]
	switch p.Network.Servers[server].Kind {
	case network.Sync, network.Background:
		return g.Interval + p.Patience
	case network.Express:
		if g.Peak == g.Interval {
			return network.Forever
		}
		return 16*outage + g.Bound
	}
	var slots time.Duration
	for _, other := range p.Servers {
		slots += other.Slot
	}
	backlog := float64(outage+g.Bound) / float64(g.Interval)
	return grantsToSeeABacklog*g.Interval + time.Duration(2*backlog*float64(slots)/(p.Capacity-p.Utilization))
}
