package status

import (
	"cmp"
	"math"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/node"
)

// Network is the status of a master and all its nodes in one process. Its servers are as their
// nodes see them.
type Network struct {
	Master
	Embedded bool     `json:"embedded"`
	Servers  []Server `json:"servers"`
}

// noMaster is the role in the status of a network with master: none.
const noMaster = "none"

// Network describes a master, if the file has one, and its nodes, which are in the order of the file.
func (r Run) Network(m master.Status, nodes []node.Status) *Network {
	if r.Plan.Network.NoMaster {
		m = master.Status{Role: noMaster, Plan: r.Plan, Link: nodes[0].Link}
		m.Findings.Nodes = make([]ec.NodeRecord, len(nodes))
		for i := range nodes {
			m.Problem = cmp.Or(m.Problem, nodes[i].Problem)
		}
	}
	for i := range nodes {
		addOwnFindings(&m.Findings, i, &nodes[i].Findings)
	}
	n := &Network{Master: *r.Master(m), Embedded: true}
	next := make([]int, len(nodes))
	for _, s := range r.Plan.Network.Servers {
		n.Servers = append(n.Servers, NewServer(&nodes[s.Node].Servers[next[s.Node]]))
		next[s.Node]++
	}
	return n
}

// Text returns the status for a terminal.
func (n *Network) Text() string {
	return table.Join(serverTable(n.Servers, anyWidth), n.details(anyWidth), n.Assumptions.text(n.calibration(true, "")))
}

// anyWidth is for text that is printed once, in which every name stays whole.
const anyWidth = math.MaxInt

// fit leaves out spare columns, in their order. Text that is printed once keeps all but the first two.
func fit(t *summary.Table, width int, spare ...string) string {
	if width == anyWidth {
		return t.Text(spare[:2]...)
	}
	return t.Within(width, spare...)
}

// Within returns the status for a screen of the given width, with fewer columns if need be.
func (n *Network) Within(width int) string {
	return table.Wrap(table.Join(serverTable(n.Servers, width), n.details(width), n.Assumptions.Verdict+"\n"), width)
}

// Metrics adds the metrics of the master and of each server.
func (n *Network) Metrics(out *Metrics) {
	n.Master.Metrics(out)
	for _, s := range n.Servers {
		s.metrics(out)
	}
}
