// Package inprocess runs a whole network in one process, in real time: a virtual bus, the master,
// every node with its generated traffic, and the legacy devices.
package inprocess

import (
	"errors"
	"slices"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/node"
)

// Network is a running network.
type Network struct {
	master *master.Master
	nodes  []*node.Node

	// stops are called last first, so the nodes finish while the master still serves them.
	stops []func() error
}

// Start runs a network until Close.
func Start(plan *admission.Plan, options master.Options) (_ *Network, err error) {
	hub, err := virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate, DataBitrate: plan.Network.DataBitrate})
	if err != nil {
		return nil, err
	}
	n := &Network{stops: []func() error{hub.Close}}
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
	add(func(b bus.Bus) (_ func() error, err error) {
		n.master, err = master.Start(plan, b, options)
		return n.master.Close, err
	})
	if len(plan.Network.Legacy) > 0 {
		add(func(b bus.Bus) (func() error, error) {
			loop := drive.New(b, plan.Network.Bitrate, options.Logger)
			loop.Start(newDevices(plan.Network))
			return loop.Close, nil
		})
	}
	quiet := options.Logger.WithOptions(zap.IncreaseLevel(max(zap.WarnLevel, options.Logger.Level())))
	for _, spec := range plan.Network.Nodes {
		add(func(b bus.Bus) (func() error, error) {
			started, err := node.Start(plan, spec.Name, b, node.Options{
				Margin: options.Margin, Inbox: -1, Generate: true, Logger: quiet.With(zap.String("node", spec.Name)),
			})
			n.nodes = append(n.nodes, started)
			return started.Close, err
		})
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Status returns that of the master and of each node.
func (n *Network) Status() (master.Status, []node.Status) {
	nodes := make([]node.Status, len(n.nodes))
	for i, each := range n.nodes {
		nodes[i] = each.Status()
	}
	return n.master.Status(), nodes
}

// Done is closed when the master has stopped.
func (n *Network) Done() <-chan struct{} { return n.master.Done() }

// Close stops everything.
func (n *Network) Close() (err error) {
	for _, stop := range slices.Backward(n.stops) {
		err = errors.Join(err, stop())
	}
	return err
}
