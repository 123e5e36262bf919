package network

import (
	"cmp"
	"slices"

	"go.yaml.in/yaml/v3"
)

// master reads the host of a master that has a controller of its own, or that there is no master.
func (p *parser) master(v value, n *Network) {
	if v.present() && v.node.Kind == yaml.ScalarNode && v.node.Value == "none" {
		n.NoMaster = true
		return
	}
	n.Master = p.mapping(v, hostKeys...).host(0)
}

// joinMasters makes [Network.Master] as slow as any host that carries one. A master passes through
// its host twice in a cycle: from STOP to the trigger, and from the last frame to STOP.
func (p *parser) joinMasters(own value, cycle mapping, n *Network) {
	for _, node := range n.Nodes {
		if !node.Master {
			continue
		}
		h := &n.Master
		if !own.present() && !n.MasterOnNodes {
			n.MasterOnNodes, h.Profile = true, node.Profile
		}
		h.Latency, h.Gap = max(h.Latency, node.Latency), max(h.Gap, node.Gap)
		if node.Stall.Length > 0 {
			h.Stall = Pause{max(h.Stall.Length, node.Stall.Length), min(cmp.Or(h.Stall.Interval, node.Stall.Interval), node.Stall.Interval)}
		}
		if h.Stall.Length >= h.Stall.Interval && h.Stall.Length > 0 {
			p.failf(1, "one master stalls for as long as another runs between two stalls, and the bounds must hold for the worst of both; leave master off node %s", node.Name)
		}
	}
	if !cycle.get("turnaround").present() {
		n.Cycle.Turnaround = max(cmp.Or(2*n.Master.Latency, n.Cycle.Turnaround), 2*n.Master.Gap)
	}
}

// OwnStall returns how a node can stall while the cycles go on. One that carries the only master cannot.
func (n *Network) OwnStall(node int) Pause {
	others := func(other Node) bool { return other.Master && other.Name != n.Nodes[node].Name }
	// A priority controller gets such a server's frames one by one, so STOP can pass them after a stall.
	holds := func(s Server) bool { return s.Node == node && s.HasManyIDs() && n.Nodes[node].Controller == Priority }
	if n.node(node).Master && n.MasterOnNodes && !slices.ContainsFunc(n.Nodes, others) && !slices.ContainsFunc(n.Servers, holds) {
		return Pause{}
	}
	return n.node(node).Stall
}

// masters counts those on nodes and those on hosts of their own.
func (n *Network) masters() (count int) {
	for _, node := range n.Nodes {
		if node.Master {
			count++
		}
	}
	if !n.MasterOnNodes && !n.NoMaster {
		count++
	}
	if n.Standby {
		count++
	}
	return count
}

// checkMasters refuses what the file's masters, or the lack of one, cannot serve.
func (p *parser) checkMasters(file mapping, n *Network) {
	if n.MasterOnNodes && n.Standby {
		file.get("standby").failf("the masters are on nodes, so a standby is a second node with master: true; remove standby")
	}
	if i := slices.IndexFunc(n.Nodes, func(node Node) bool { return node.Master && node.Profile == MCU }); i >= 0 && n.Reservations > 0 {
		file.get("nodes").failf("node %s is a microcontroller with a master, and the C master has no leases; set reservations: 0", n.Nodes[i].Name)
	}
	if count := n.masters(); count > 2 {
		p.warnf(1, "of %d masters, one that misses a takeover can take the leader's trigger identifier, and their frames can collide; two masters cannot", count)
	}
	if !n.NoMaster {
		return
	}
	for _, s := range n.Servers {
		if !s.Kind.Limited() {
			p.failf(s.Line, "with master: none nobody grants %s server %s; use kind: express, or give the bus a master", s.Kind, s.Name)
		}
	}
	if n.Reservations > 0 || len(n.Applications) > 0 || n.masters() > 0 {
		file.get("master").failf("with master: none there are no reservations, applications, standby or nodes with master: true; remove those, or this")
	}
}
