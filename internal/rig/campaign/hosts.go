package campaign

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// draftNode is what the rest of a draft must know of a node's host. Times are in bits.
type draftNode struct {
	latency, gap int
	priority     bool
	stall        string

	// shares is set if it sends a shared identifier, and master if it carries one.
	shares, master bool
}

// drawNodes gives the nodes their hosts. Ideal ones answer within the one guard.
func (d *draft) drawNodes(guard int) {
	gaps, stalls := d.realHosts && d.chance(0.5), d.realHosts && d.chance(0.5)
	d.nodes = make([]draftNode, 2+d.IntN(5))
	for i := range d.nodes {
		n := &d.nodes[i]
		n.latency, n.priority = pick(d.Rand, guard, guard, d.IntN(guard+1)), d.realHosts && d.chance(0.4)
		if d.ownGuards {
			n.latency = pick(d.Rand, 0, 20, 50, 100, 100, 300, 1000)
		}
		if gaps && d.chance(0.5) {
			n.gap = pick(d.Rand, 1, 3, 20, 70, 200, 400)
		}
		if stalls && d.chance(0.4) {
			n.stall = d.stall()
		}
	}
}

func (d *draft) stall() string {
	length := 100 << d.IntN(8)
	return fmt.Sprintf(", stall: {length: %s, interval: %s}", d.bits(length), d.bits((length+3000)*(10+d.IntN(60))))
}

// drawMaster returns the master's line, and the bits that it adds to a cycle.
func (d *draft) drawMaster() (line string, bits int) {
	latency, gap, stall := pick(d.Rand, 5, 25, 100, 400), pick(d.Rand, 0, 0, 3, 50), ""
	if d.chance(0.4) {
		stall = d.stall()
	}
	d.masterGap = gap > 0
	return fmt.Sprintf("master: {latency: %s, gap: %s%s}\n", d.bits(latency), d.bits(gap), stall), 2 * max(latency, gap)
}

func (d *draft) nodeLines(control string) (lines string) {
	for i, n := range d.nodes {
		keys := n.stall
		if d.ownGuards && n.master {
			keys += ", profile: rt-linux" // The same but for its figures, and its master may have leases.
		} else if d.ownGuards {
			keys += ", profile: mcu"
		}
		if n.master {
			keys += ", master: true"
		}
		if n.priority {
			keys += ", controller: priority"
		}
		if n.priority || !d.express {
			keys += control
		}
		fallback := pick(d.Rand, "hold", "native")
		if n.shares {
			fallback = "hold"
		}
		lines += fmt.Sprintf("  - {name: n%d, latency: %s, gap: %s, fallback: %s, cpu: 90%%%s}\n",
			i, d.bits(n.latency), d.bits(n.gap), fallback, keys)
	}
	return lines
}

func (d *draft) hasGaps() bool {
	return d.masterGap || slices.ContainsFunc(d.nodes, func(n draftNode) bool { return n.gap > 0 || n.priority })
}

func (d *draft) hasStalls() bool {
	return slices.ContainsFunc(d.nodes, func(n draftNode) bool { return n.stall != "" })
}

// Blindness names what the analysis is not told of, to show that the campaign can fail.
type Blindness string

// What can be left out of the analysis.
const (
	Gaps         Blindness = "gaps"
	NodeStalls   Blindness = "stalls"
	MasterStalls Blindness = "master-stalls"
	Drift        Blindness = "drift"
	Ranges       Blindness = "ranges"
)

// blind returns the plan of a network without what b names, to be run on the true hosts.
func blind(n *network.Network, b Blindness) *admission.Plan {
	ideal := *n
	ideal.Nodes = slices.Clone(n.Nodes)
	for i := range ideal.Nodes {
		switch b {
		case Gaps:
			ideal.Nodes[i].Gap = 0
		case NodeStalls:
			ideal.Nodes[i].Stall = network.Pause{}
		}
	}
	if b == MasterStalls {
		ideal.Master.Stall = network.Pause{}
	}
	if b == Drift {
		ideal.Drift = 0
	}
	ideal.Legacy = slices.Clone(n.Legacy)
	for i := range ideal.Legacy {
		if l := &ideal.Legacy[i]; b == Ranges {
			l.ID, l.Open = l.Range().Last(), 0
		}
	}
	p := *admission.NewPlan(&ideal)
	p.Network = n
	return &p
}
