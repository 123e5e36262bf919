//go:build release

package release

import (
	"slices"
	"time"

	"github.com/servercan/servercan/network"
)

// correction is a bound that a release gave too short. It is the only excuse for refusing a file
// that the release admitted, and holds only if the file has the feature and today's code admits
// it when [eased] by the margin. It never excuses a file that does not open, or another digest.
type correction struct {
	cause  string
	has    func(*network.Network) bool
	margin float64
}

// shortBounds are in the order of their margins, since a file is counted for the first that excuses it.
var shortBounds = []correction{
	{"an FD frame has two more nominal bits", features["fd"], 0.05},
	{"drift counts twice for an express server", func(n *network.Network) bool { return n.Has(network.Express) && n.Drift > 0 }, 0.05},
	{"a legacy range is its own rival", hasLegacyRange, 0.05},
	{"an express message can wait before its node's stall and after it", hasStallingExpress, 1},
}

func hasStallingExpress(n *network.Network) bool {
	return slices.ContainsFunc(n.Servers, func(s network.Server) bool { return s.Kind == network.Express && n.Nodes[s.Node].Stall.Length > 0 })
}

var features = map[string]func(*network.Network) bool{
	"fd":         func(n *network.Network) bool { return n.DataBitrate > 0 },
	"sync":       func(n *network.Network) bool { return n.Has(network.Sync) },
	"express":    func(n *network.Network) bool { return n.Has(network.Express) },
	"background": func(n *network.Network) bool { return n.Has(network.Background) },
	"drift":      func(n *network.Network) bool { return n.Drift > 0 },
	"gaps":       func(n *network.Network) bool { return n.LongestGap() > 0 },
	"ranges":     (*network.Network).HasRanges,
	"shared":     (*network.Network).HasShared,
	"stalls": func(n *network.Network) bool {
		return slices.ContainsFunc(n.Nodes, func(node network.Node) bool { return node.Stall.Length > 0 })
	},
}

func hasLegacyRange(n *network.Network) bool {
	return slices.ContainsFunc(n.Legacy, func(l network.Legacy) bool { return l.Open != 0 })
}

// excuse returns the cause for which a network may now be refused, if there is one.
func (r release) excuse(n *network.Network) (cause string, excused bool) {
	for _, c := range r.corrected {
		if c.has(n) && admit(eased(n, c.margin)) == nil {
			return c.cause, true
		}
	}
	return "", false
}

// eased returns a network whose deadlines are longer by the margin, and whose polled servers and applications reserve
// that much less. If it is admitted, n is within the margin of its deadlines and of capacity.
func eased(n *network.Network, margin float64) *network.Network {
	longer := func(d *time.Duration) { *d += min(time.Duration(float64(*d)*margin), max(0, network.MaxPeriod-*d)) }
	e := *n
	e.Servers, e.Legacy, e.Applications = slices.Clone(n.Servers), slices.Clone(n.Legacy), slices.Clone(n.Applications)
	for i := range e.Servers {
		s := &e.Servers[i]
		longer(&s.Deadline)
		if s.Kind.Polled() {
			longer(&s.Period)
			s.Bandwidth /= 1 + margin
		}
	}
	for i := range e.Legacy {
		longer(&e.Legacy[i].Deadline)
	}
	for i := range e.Applications {
		app := &e.Applications[i]
		longer(&app.Deadline)
		longer(&app.Period)
		app.Jobs = slices.Clone(app.Jobs)
		for j, job := range app.Jobs {
			if job.Output != nil {
				app.Jobs[j].Output = new(*job.Output)
				longer(&app.Jobs[j].Output.Period)
			}
		}
	}
	return &e
}
