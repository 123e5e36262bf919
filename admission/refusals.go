package admission

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// advisedServers limits the search for periods, each step of which is a new plan.
const advisedServers = 8

// Err returns nil if the network is admitted, and otherwise an error with its [Plan.Refusals].
func (p *Plan) Err() error {
	if p.Admitted() {
		return nil
	}
	return fmt.Errorf("the network is not admitted:\n%v", network.Problems(p.Refusals()).Error())
}

// Refusals says why the network is not admitted, and what would be. Every remedy that it
// names has been planned and found to work, so it takes much longer than [Plan.Admitted].
func (p *Plan) Refusals() (refusals []network.Problem) {
	if !p.Valid() {
		return p.whyInvalid()
	}
	n := p.Network
	refuse := func(line int, format string, args ...any) {
		refusals = append(refusals, network.Problem{File: n.File, Line: line, Message: fmt.Sprintf(format, args...)})
	}
	for _, node := range slowNodes(n) {
		refuse(0, "node %s takes %s to answer, longer than the guard of %s, so no bound holds; set cycle.guard to at least that",
			node.Name, units.Duration(node.Latency), units.Duration(n.Cycle.Guard))
	}
	if p.Overloaded() {
		refuse(0, "overload: the servers reserve %s of the bus, and cycles can carry %s%s; %s",
			units.Percent(p.Utilization), units.Percent(p.Capacity), p.shortCycleCause(), p.overloadAdvice())
	}
	if len(refusals) > 0 {
		return refusals
	}
	for i, s := range n.Servers {
		switch {
		case !p.missesDeadline(i):
		case n.Policy == scheduler.Published:
			refuse(s.Line, "server %s has a deadline, but policy published has no bound; use policy: holdoff or remove the deadline", s.Name)
		default:
			advice := "shorten its period"
			if len(refusals) < advisedServers {
				advice = p.deadlineAdvice(i)
			}
			refuse(s.Line, "server %s: its bound of %sms is longer than its deadline of %s; %s",
				s.Name, units.Millis(p.Servers[i].Bound), units.Duration(s.Deadline), advice)
		}
	}
	return refusals
}

// Warnings names what the file allows but the plan makes unwise.
func (p *Plan) Warnings() []network.Problem {
	if !p.Valid() {
		return nil
	}
	n := p.Network
	warnings := slices.Clone(n.Warnings)
	for i, s := range n.Servers {
		g := p.Servers[i]
		// A burst is queued whole, also where a budget sends it faster than one in an interval.
		needed := s.Burst - 1 + int((s.Period+s.Jitter+g.lateness+g.Interval-1)/g.Interval)
		if g.Bound > 0 && s.Queue < needed && s.Overflow != network.KeepLatest {
			warnings = append(warnings, network.Problem{File: n.File, Line: s.Line, Message: fmt.Sprintf(
				"server %s may drop messages that keep to its reservation; queue: %d would hold them all", s.Name, needed)})
		}
	}
	return warnings
}

// variant plans a changed copy of the network. It returns nil if the file would be invalid.
func (p *Plan) variant(change func(*network.Network)) *Plan {
	n := *p.Network
	n.Servers = slices.Clone(n.Servers)
	change(&n)
	if n.Cycle.Length != 0 && n.Cycle.Length < n.Overhead(1)+n.LongestSlot() {
		return nil
	}
	return layOut(&n)
}

// shortCycleCause names a server whose period keeps the cycle so short that overhead takes much of it.
func (p *Plan) shortCycleCause() string {
	n := p.Network
	fastest := slices.MinFunc(n.Servers, func(a, b network.Server) int { return cmp.Compare(a.Period, b.Period) })
	if n.Cycle.Length != 0 || p.Cycle+n.LongestSlot() <= fastest.Period || 4*p.Room > 3*p.Cycle {
		return ""
	}
	return fmt.Sprintf(", since the period of server %s (%s) keeps them short", fastest.Name, units.Duration(fastest.Period))
}

func (p *Plan) overloadAdvice() string {
	var remedies []string
	try := func(remedy string, change func(*network.Network)) bool {
		v := p.variant(change)
		fits := v != nil && !v.Overloaded()
		if fits {
			remedies = append(remedies, remedy)
		}
		return fits
	}
	n := p.Network
	if n.Cycle.Length != 0 {
		try("the default cycle length", func(n *network.Network) { n.Cycle.Length = 0 })
	}
	if n.Cycle.Mode == network.Fixed {
		try("mode: reclaim", func(n *network.Network) { n.Cycle.Mode = network.Reclaim })
	}
	if p.Capacity > 0 {
		percent := math.Ceil(100 * (p.Utilization/p.Capacity - 1))
		try(fmt.Sprintf("all periods %.0f%% longer", percent), func(n *network.Network) {
			for i := range n.Servers {
				n.Servers[i].Period = time.Duration(min(float64(n.Servers[i].Period)*(1+percent/100), 1<<50))
			}
		})
	}
	try("codec: plain for all messages", func(n *network.Network) { recode(n, n.Bitrate, codec.Plain) })
	for _, rate := range []wire.Bitrate{50_000, 125_000, 250_000, 500_000, 1_000_000} {
		if rate > n.Bitrate && try("a bit rate of "+units.Bitrate(rate), func(n *network.Network) { recode(n, rate, nil) }) {
			break
		}
	}
	if largest := p.largestServer(); len(n.Servers) > 1 {
		try("server "+n.Servers[largest].Name+" left out", func(n *network.Network) {
			n.Servers = slices.Delete(n.Servers, largest, largest+1)
		})
	}
	if len(remedies) == 0 {
		return "no single change would do, so take traffic off this bus"
	}
	return "it would fit with " + strings.Join(remedies, ", or with ")
}

func (p *Plan) largestServer() (largest int) {
	for i, g := range p.Servers {
		if g.Share > p.Servers[largest].Share {
			largest = i
		}
	}
	return largest
}

// recode changes the bit rate, and the codec of all messages unless c is nil.
func recode(n *network.Network, rate wire.Bitrate, c codec.Codec) {
	n.Bitrate = rate
	for i := range n.Servers {
		s := &n.Servers[i]
		s.Messages = slices.Clone(s.Messages)
		for j := range s.Messages {
			if c != nil {
				s.Messages[j].Codec = c
			}
		}
		slot := rate.Time(s.Slot())
		if s.Bandwidth > 0 {
			s.Period = time.Duration(float64(slot) / s.Bandwidth)
		}
		if s.Kind == network.CBS {
			s.Budget = max(s.Budget, slot)
			s.Period = max(s.Period, s.Budget)
		}
	}
}

// deadlineAdvice looks for a period, as long as may be, with which server i meets its deadline.
func (p *Plan) deadlineAdvice(i int) string {
	const tries = 12
	s, g := p.Network.Servers[i], p.Servers[i]
	periods := float64(g.Bound-g.lateness-s.Jitter) / float64(s.Period)
	period := time.Duration(float64(s.Deadline-g.lateness-s.Jitter) / periods)
	if p.Network.Cycle.Length == 0 {
		period = max(period, time.Duration(float64(s.Deadline-s.Jitter)/periods/2)) // The cycle may shrink.
	}
	for range tries {
		period = period.Truncate(lengthStep)
		if period < max(p.Network.Cycle.Length, g.Slot) {
			break
		}
		changed := s
		changed.Period = period
		advice := "period: " + units.Duration(period)
		if s.Kind == network.CBS {
			changed.Budget = min(max(g.Slot, time.Duration(float64(s.Budget)*float64(period)/float64(s.Period)).Round(time.Microsecond)), period)
			advice += " with budget: " + units.Duration(changed.Budget)
		} else if s.Bandwidth > 0 {
			advice += " in place of its bandwidth"
		}
		if v := p.variant(func(n *network.Network) { n.Servers[i] = changed }); v != nil && !v.missesDeadline(i) {
			return advice + " would meet it"
		}
		period -= period / 8
	}
	return fmt.Sprintf("no period would meet it, since cycles add %sms to every bound; shorten the cycle or the guard, or lengthen the deadline",
		units.Millis(g.lateness))
}
