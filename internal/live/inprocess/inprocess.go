// Package inprocess runs a whole network in one process, in real time: a virtual bus, the master,
// every node with its generated traffic, and the devices that have no node.
package inprocess

import (
	"errors"
	"slices"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/node"
)

// Network is a running network.
type Network struct {
	masters []*master.Master
	nodes   []*node.Node

	// stops are called last first, so the nodes finish while the master still serves them.
	stops []func() error
}

// Start runs a network until Close.
func Start(plan *admission.Plan, options master.Options) (_ *Network, err error) {
	hub, err := virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate, DataBitrate: plan.Network.DataBitrate})
	if err != nil {
		return nil, err
	}
	n := &Network{nodes: make([]*node.Node, len(plan.Network.Nodes)), stops: []func() error{hub.Close}}
	add := func(start func(bus.Bus) (stop func() error, err error)) {
		if err != nil {
			return
		}
		var b bus.Bus
		var stop func() error
		b, err = hub.Attach()
		if err == nil {
			stop, err = start(b)
			if err != nil {
				stop = b.Close
			}
			n.stops = append(n.stops, stop)
		}
	}
	if len(plan.Network.Legacy) > 0 || plan.Network.HasReplies() {
		add(func(b bus.Bus) (func() error, error) {
			loop := drive.New(b, plan.Network.Bitrate, options.Logger)
			loop.Start(newDevices(plan))
			return loop.Close, nil
		})
	}
	if !plan.Network.NoMaster && !plan.Network.MasterOnNodes {
		add(func(b bus.Bus) (func() error, error) {
			m, err := master.Start(plan, b, options)
			n.masters = append(n.masters, m)
			return m.Close, err
		})
	}
	quiet := options.Logger.WithOptions(zap.IncreaseLevel(max(zap.WarnLevel, options.Logger.Level())))
	for _, carries := range []bool{true, false} {
		for i, spec := range plan.Network.Nodes {
			if spec.Master != carries {
				continue
			}
			add(func(b bus.Bus) (_ func() error, err error) {
				n.nodes[i], err = node.Start(plan, spec.Name, b, node.Options{
					Margin: options.Margin, Inbox: -1, Generate: true, Logger: quiet.With(zap.String("node", spec.Name)),
				})
				if err == nil && carries {
					n.masters = append(n.masters, n.nodes[i].Master())
				}
				return n.nodes[i].Close, err
			})
		}
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Status returns that of the leading master, or else of the first if there is one, and of each node.
func (n *Network) Status() (master.Status, []node.Status) {
	nodes := make([]node.Status, len(n.nodes))
	for i, each := range n.nodes {
		nodes[i] = each.Status()
	}
	var leader master.Status
	for i, each := range n.masters {
		if s := each.Status(); i == 0 || s.Role == ec.Leading && leader.Role != ec.Leading {
			leader = s
		}
	}
	return leader, nodes
}

// Done is closed when the first master has stopped, or with none the first node.
func (n *Network) Done() <-chan struct{} {
	if len(n.masters) == 0 {
		return n.nodes[0].Done()
	}
	return n.masters[0].Done()
}

// Close stops everything.
func (n *Network) Close() (err error) {
	for _, stop := range slices.Backward(n.stops) {
		err = errors.Join(err, stop())
	}
	return err
}
