package network

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
)

// Digest returns a fingerprint of what a master and a node must agree on: the bit rates, the
// protocol's identifiers and codec, and each server's place, node, reservation and messages.
// Comments, server names, queues, traffic and the cycle's timing are no part of it.
//
// It is part of the protocol: the same file has the same digest in every release.
func (n *Network) Digest() uint32 {
	h := sha256.New()
	c := n.Cycle
	fmt.Fprintf(h, "bus %d %s %s %s %s %d\n", n.Bitrate, c.TriggerID, c.StandbyID, c.StopID, orZS(c.Codec).Name(), n.Reservations)
	if n.DataBitrate > 0 {
		fmt.Fprintf(h, "data %d %t\n", n.DataBitrate, c.FD)
	}
	for _, node := range n.Nodes {
		fmt.Fprintf(h, "node %x %t %s\n", node.Name, node.HasControl, node.ControlID)
	}
	for _, s := range n.Servers {
		period := s.Period
		if s.Bandwidth > 0 {
			period = 0 // Derived from a worst length, which a release may compute more tightly.
		}
		fmt.Fprintf(h, "server %d %s %d %d %.0f\n", s.Node, s.Kind, period, s.Budget, math.Round(s.Bandwidth*1e9))
		for _, m := range s.Messages {
			fmt.Fprintf(h, "message %s %d %s\n", m.Range(), m.Size, orZS(m.Codec).Name())
			if m.FD {
				fmt.Fprintln(h, "fd")
			}
			if m.Shared {
				fmt.Fprintln(h, "shared")
			}
		}
		for _, r := range s.Replies {
			fmt.Fprintf(h, "reply %d %s %d %t\n", r.To, r.Message().Range(), r.Size, r.FD)
		}
	}
	return binary.BigEndian.Uint32(h.Sum(nil))
}

// BusDigest is the digest of the network without its nodes and servers.
func (n *Network) BusDigest() uint32 {
	bus := *n
	bus.Nodes, bus.Servers = nil, nil
	return bus.Digest()
}

// ServerDigest is the digest of a network of one server and the name of its node. It does not
// depend on where the server stands in the file, or on what else is there.
func (n *Network) ServerDigest(s Server) uint32 {
	node := Node{Name: n.node(s.Node).Name}
	s.Node = 0
	return (&Network{Nodes: []Node{node}, Servers: []Server{s}}).Digest()
}
