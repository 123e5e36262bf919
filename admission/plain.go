package admission

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
)

// The plain count is for a file that the usual one does not admit: see "The plain count" in docs/bound.md.
// Its bounds are mostly longer, but it takes less of the bus where nodes stall often. It is the only
// one that earlier releases had, so it must not come out any longer than it does.

// eitherCount lays out a network by the usual count, unless only the plain one admits it or its applications.
func (s seating) eitherCount(n *network.Network, frames int) *Plan {
	usual := s.model(n, frames, false)
	plain := sync.OnceValue(func() *Plan {
		m := s.model(n, frames, false)
		m.plain = true
		return newPlan(m.choose())
	})
	// Nodes of earlier releases count on the length that the plain count gives a fixed cycle.
	fixed := n.Cycle.Mode == network.Fixed
	if fixed && usual.onlyLength == 0 && plain().Admitted() {
		usual.onlyLength = plain().Cycle
	}
	p := newPlan(usual.choose())
	if (fixed || usual.anyStalls()) && (!p.Admitted() || s.denials(p) > 0) && plain().Admitted() && (!p.Admitted() || s.denials(plain()) < s.denials(p)) {
		return plain()
	}
	return p
}

// solvePlainly is [layout.solve] with the plain count, in which calm includes stall traffic.
func (l layout) solvePlainly(all []reserved) outcome {
	const rounds = 8
	l.stalls = stalls{}
	o := l.evaluate(all)
	for round := 0; o.load <= 1; round++ {
		var needed time.Duration
		if slices.ContainsFunc(l.senders, func(s sender) bool { return s.stall.Length > 0 && s.requests }) {
			needed = o.cycles.LeastLateness()
		}
		for i, r := range o.reserved {
			if l.senders[r.node].stall.Length > 0 {
				needed = max(needed, o.cycles.LeastLateness(), o.services[i].Proved+o.cycles.Trigger)
			}
		}
		if needed <= l.calm {
			break
		}
		if round == rounds {
			o.load, o.hopeless = math.Inf(1), true
			break
		}
		l.calm = needed + needed/64<<min(round, 4)
		o = l.evaluate(all)
	}
	return o
}

// plainLateFrames returns those of one node as the cycles meet them. That is two whole cycles in the
// first stall. In each further one the clocks pay for all but two slots of each server.
func (l *layout) plainLateFrames(node int) []analysis.Source {
	var slots time.Duration
	for _, r := range l.served {
		if r.node == node {
			slots += r.slot
		}
	}
	unpaid := l.granted()
	if l.net.Cycle.Mode != network.Fixed {
		unpaid = min(unpaid, slots)
	}
	return []analysis.Source{l.eachStall(l.senders[node].stall, 2*unpaid), once(2 * (l.granted() - unpaid))}
}

// denials counts the file's applications that a plan denies if all are launched in their order. A bus
// that was reloaded has its leases checked instead.
func (s seating) denials(p *Plan) (count int) {
	ledger := NewLedger(p)
	for i := 0; s.roster == nil && i < len(p.Network.Applications); i++ {
		if _, err := ledger.Admit(p.Network.Applications[i]); err != nil {
			count++
		}
	}
	return count
}
