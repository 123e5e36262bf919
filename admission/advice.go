package admission

import (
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
	if p.Capacity > 0 {
		percent := math.Ceil(100 * (p.Utilization/p.Capacity - 1))
		try(fmt.Sprintf("all periods %.0f%% longer", percent), func(n *network.Network) {
			for i := range n.Servers {
				s := &n.Servers[i]
				s.Period, s.Bandwidth = time.Duration(min(float64(s.Period)*(1+percent/100), float64(network.MaxPeriod))), s.Bandwidth/(1+percent/100)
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

// deadlineAdvice says what would meet the deadlines that are missed.
func (p *Plan) deadlineAdvice() string {
	n := p.Network
	if n.Policy == scheduler.Published {
		return "policy published has no bound, so use policy: holdoff or remove the deadline"
	}
	var remedies []string
	try := func(remedy string, change func(*network.Network)) bool {
		v := p.variant(change)
		works := v != nil && v.Admitted()
		if works {
			remedies = append(remedies, remedy)
		}
		return works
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
	for _, factor := range []float64{1.25, 1.5, 2, 4} {
		longer := func(d time.Duration) time.Duration { return time.Duration(factor * float64(d)) }
		if try(fmt.Sprintf("a deadline %g times as long", factor), func(n *network.Network) {
			eachMissed(func(s *network.Server) { s.Deadline = longer(s.Deadline) })(n)
			for i := range n.Legacy {
				if l := &n.Legacy[i]; misses(p.Legacy[i].Bound, l.Deadline) {
					l.Deadline = longer(l.Deadline)
				}
			}
		}) {
			break
		}
	}
	if len(remedies) == 0 {
		return "'mserver tune' finds the kinds and the cycle that meet the most deadlines; beyond that, lengthen them or give such streams better identifiers"
	}
	return "it would be admitted with " + strings.Join(remedies, ", or with ") + "; 'mserver tune' chooses the kinds and the cycle for you"
}
