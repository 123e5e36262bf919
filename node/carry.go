package node

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Master returns the master that the node carries, or nil if its entry in the network file lacks
// master: true. It shares the node's attachment, and stops with it.
func (n *Node) Master() *master.Master { return n.carried }

// start starts the loop, with a master if the node carries one. All but the file's first master stand by.
func (n *Node) start(b bus.Bus) (err error) {
	net := n.plan.Network
	if !net.Nodes[n.index].Master {
		n.loop.Start((*driver)(n))
		return nil
	}
	guest := &drive.Guest{Bus: b, Loop: n.loop, Node: n.name()}
	first := slices.IndexFunc(net.Nodes, func(node network.Node) bool { return node.Master })
	n.carried, err = master.Start(n.plan, guest, master.Options{
		Standby: n.options.Standby || !net.MasterOnNodes || first != n.index, Margin: n.options.Margin, Logger: n.log,
		StateFile: n.options.StateFile, NetworkFile: n.options.NetworkFile,
	})
	if err != nil {
		return err
	}
	// A reload changes none of the master's identifiers.
	routes := n.plan
	n.loop.AnyEcho = true
	n.loop.Start(&drive.Pair{Loop: n.loop, Node: (*driver)(n), Master: guest.Machine, Owns: func(id wire.ID) bool {
		use := routes.Route(id).Use
		return use == admission.Trigger || use == admission.Stop || use == admission.Claim
	}})
	return nil
}

// ReloadWithMaster is [Node.Reload] for a node that carries a master, and returns what that has changed.
func (n *Node) ReloadWithMaster(file *admission.Plan) (master.Change, error) {
	if n.carried == nil {
		return master.Change{}, fmt.Errorf("node %s carries no master; use Reload", n.name())
	}
	change, _, err := n.reload(file)
	return change, err
}

// reloadMaster gives a file to the master that the node carries, if it does.
func (n *Node) reloadMaster(file *admission.Plan) (master.Change, error) {
	if carries := file.Network.Nodes[file.Network.NodeIndex(n.name())].Master; carries != (n.carried != nil) {
		return master.Change{}, fmt.Errorf("whether node %s carries a master cannot change while it runs; put that back, or restart it", n.name())
	}
	if n.carried == nil {
		return master.Change{}, nil
	}
	return n.carried.Reload(file)
}
