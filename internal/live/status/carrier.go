package status

import (
	"cmp"
	"slices"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/node"
)

// Carrier is the status of a node and the master that it carries. It is a master's, whose
// health and verdict cover the node too.
type Carrier struct {
	Master
	Node *Node `json:"own_node"`
}

// Carrier describes both. lost is as for [Run.Node].
func (r Run) Carrier(m master.Status, n node.Status, lost map[string]uint64) *Carrier {
	if i := m.Plan.Network.NodeIndex(n.Name); i >= 0 {
		addOwnFindings(&m.Findings, i, &n.Findings)
	}
	m.Problem = cmp.Or(m.Problem, n.Problem)
	return &Carrier{*r.Master(m), r.Node(n, lost)}
}

// Text returns the status for a terminal.
func (c *Carrier) Text() string {
	n := c.Node
	return table.Join(serverTable(n.Servers, anyWidth), n.syncTable(), n.totals(), c.grantTable(), c.details(anyWidth),
		c.Assumptions.text(c.calibration(false, " --node "+textfile.ShellWord(n.Node))))
}

// Metrics adds the metrics of both.
func (c *Carrier) Metrics(out *Metrics) {
	c.Master.Metrics(out)
	c.Node.ownMetrics(out)
	for _, s := range c.Node.Servers {
		if !slices.ContainsFunc(c.Servers, func(known grantedServer) bool { return known.Name == s.Name }) {
			out.bound(s.Name, s.Bound)
		}
	}
}
