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

// variant plans a changed copy of the network. It returns nil if the file would be invalid.
func (p *Plan) variant(change func(*network.Network)) *Plan {
	n := *p.Network
	n.Servers, n.Legacy, n.Nodes = slices.Clone(n.Servers), slices.Clone(n.Legacy), slices.Clone(n.Nodes)
	n.Applications = nil
	change(&n)
	if n.Validate() != nil {
		return nil
	}
	return seating{}.plan(&n, 0)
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
	if slices.ContainsFunc(n.Nodes, func(node network.Node) bool { return node.Stall.Length > 0 }) {
		try("nodes that do not stall, as under a real-time kernel", func(n *network.Network) {
			for i := range n.Nodes {
				n.Nodes[i].Stall = network.Pause{}
			}
		})
	}
	if n.Cycle.Mode == network.Fixed {
		try("mode: reclaim", func(n *network.Network) { n.Cycle.Mode = network.Reclaim })
	}
	ticked := func(s *network.Server) bool { return s.Kind.Ticked() }
	if n.Has(network.Sync) && slices.ContainsFunc(n.Servers, func(s network.Server) bool { return !s.Kind.Ticked() && !s.Kind.Spare() }) {
		remedies = append(remedies, p.longerPeriods("the sync periods", ticked)...)
	}
	remedies = append(remedies, p.longerPeriods("all periods", func(s *network.Server) bool { return !s.Kind.Spare() })...)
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

// leastPercent returns the least increase that works, to within a hundredth of the result, or 0 if
// none does up to most. Whatever it returns has been tried.
func leastPercent(most int, works func(percent int) bool) int {
	const first, growth = 16, 4
	low, high := 0, min(first, most)
	for !works(high) {
		if high >= most {
			return 0
		}
		low, high = high, min(growth*high, most)
	}
	for high-low > 1+low/100 {
		if middle := (low + high) / 2; works(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// longerBy is exact for whole microseconds, so sync periods keep their common tick.
func longerBy(d time.Duration, percent int) time.Duration {
	return time.Duration(min(math.Round(float64(d)*float64(100+percent)/100), float64(max(d, network.MaxPeriod))))
}

// longerPeriods returns the remedy of lengthening the chosen servers' periods, if that is one.
func (p *Plan) longerPeriods(which string, chosen func(*network.Server) bool) []string {
	const most = 100_000
	percent := leastPercent(most, func(percent int) bool {
		v := p.variant(func(n *network.Network) {
			if n.Has(network.Sync) {
				n.Cycle.Length = longerBy(n.Cycle.Length, percent) // It must divide their periods.
			}
			for i := range n.Servers {
				if s := &n.Servers[i]; chosen(s) {
					s.Period, s.Phase, s.Bandwidth = longerBy(s.Period, percent), longerBy(s.Phase, percent), s.Bandwidth*100/float64(100+percent)
				}
			}
		})
		return v != nil && !v.Overloaded()
	})
	if percent == 0 {
		return nil
	}
	n, shortest := p.Network, network.Forever
	for i := range n.Servers {
		if s := &n.Servers[i]; chosen(s) {
			shortest = min(shortest, s.Period)
		}
	}
	values := fmt.Sprintf("period: %s for %s", units.Duration(longerBy(shortest, percent)), units.Duration(shortest))
	if n.Has(network.Sync) && n.Cycle.Length > 0 {
		values += ", and cycle.length: " + units.Duration(longerBy(n.Cycle.Length, percent))
	}
	return []string{fmt.Sprintf("%s %d%% longer (%s)", which, percent, values)}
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
	if n.DataBitrate > 0 {
		n.DataBitrate = max(n.DataBitrate, rate)
	}
	for i := range n.Servers {
		s := &n.Servers[i]
		s.Messages = slices.Clone(s.Messages)
		for j := range s.Messages {
			if c != nil {
				s.Messages[j].Codec = c
			}
		}
		slot := n.BusTime(s)
		if s.Kind == network.CBS {
			s.Budget = max(s.Budget, slot)
			s.Period = max(s.Period, s.Budget)
		}
	}
}

// roundUp rounds to three digits, for a value that the user is to write.
func roundUp(d time.Duration) time.Duration {
	unit := time.Microsecond
	for d/unit >= 1000 {
		unit *= 10
	}
	return (d + unit - 1).Truncate(unit)
}

// withDeadlines plans the network with each missed deadline changed. bound gives that of the same
// stream in another plan. It returns nil unless the result is admitted.
func (p *Plan) withDeadlines(change func(deadline time.Duration, bound func(*Plan) time.Duration) time.Duration) *Plan {
	v := p.variant(func(n *network.Network) {
		for i := range n.Servers {
			if s := &n.Servers[i]; misses(p.Servers[i].Bound, s.Deadline) {
				s.Deadline = change(s.Deadline, func(other *Plan) time.Duration { return other.Servers[i].Bound })
			}
		}
		for i := range n.Legacy {
			if l := &n.Legacy[i]; misses(p.Legacy[i].Bound, l.Deadline) {
				l.Deadline = change(l.Deadline, func(other *Plan) time.Duration { return other.Legacy[i].Bound })
			}
		}
	})
	if v == nil || !v.Admitted() {
		return nil
	}
	return v
}

// eased returns the admitted plan whose missed deadlines are lengthened least, or nil if there is
// none. They grow by the same time, and if that works none beyond the bound that it has.
func (p *Plan) eased() *Plan {
	const most = 100_000_000
	shortest := network.Forever
	for i, s := range p.Network.Servers {
		if misses(p.Servers[i].Bound, s.Deadline) {
			shortest = min(shortest, s.Deadline)
		}
	}
	for i, l := range p.Network.Legacy {
		if misses(p.Legacy[i].Bound, l.Deadline) {
			shortest = min(shortest, l.Deadline)
		}
	}
	var least *Plan
	longer := func(percent int, limit *Plan) bool {
		v := p.withDeadlines(func(deadline time.Duration, bound func(*Plan) time.Duration) time.Duration {
			deadline = min(deadline+longerBy(shortest, percent)-shortest, max(deadline, network.MaxPeriod))
			if limit != nil && bound(limit) > 0 {
				deadline = min(deadline, bound(limit))
			}
			return roundUp(deadline)
		})
		least = cmp.Or(v, least)
		return v != nil
	}
	if !longer(most, nil) {
		return nil
	}
	percent := leastPercent(most, func(percent int) bool { return longer(percent, nil) })
	if !longer(percent, p) {
		longer(percent, least)
	}
	return least
}

// deadlineAdvice says what would meet the deadlines that are missed. longer is the remedy of
// lengthening them, if that is one.
func (p *Plan) deadlineAdvice(longer string) string {
	n := p.Network
	if n.Policy == scheduler.Published {
		return "policy published has no bound, so use policy: holdoff or remove the deadline"
	}
	var remedies []string
	try := func(remedy string, change func(*network.Network)) {
		if v := p.variant(change); v != nil && v.Admitted() {
			remedies = append(remedies, remedy)
		}
	}
	eachMissed := func(change func(*network.Server)) func(*network.Network) {
		return func(n *network.Network) {
			for i := range n.Servers {
				if p.missesDeadline(i) {
					change(&n.Servers[i])
				}
			}
		}
	}
	if n.Cycle.Length != 0 {
		try("the default cycle length", func(n *network.Network) { n.Cycle.Length = 0 })
	}
	try("kind: express", eachMissed(func(s *network.Server) { s.Kind, s.Bandwidth, s.Budget = network.Express, 0, 0 }))
	if longer != "" {
		remedies = append(remedies, longer)
	}
	if len(remedies) == 0 {
		return "'mserver tune' finds the kinds and the cycle that meet the most deadlines; beyond that, lengthen them or give such streams better identifiers"
	}
	return "it would be admitted with " + strings.Join(remedies, ", or with ") + "; 'mserver tune' chooses the kinds and the cycle for you"
}
