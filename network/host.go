package network

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
)

// Host says how quickly a computer and its CAN controller act.
type Host struct {
	// Profile supplies the other fields where the file leaves them out.
	Profile Profile

	// Latency is the longest that it takes, outside a stall, from a frame's end on the bus until
	// its answer is in the controller.
	Latency time.Duration

	// Gap is the longest pause between two frames that it was given together. A controller with
	// one transmit buffer has one, since the host must refill it.
	Gap time.Duration

	Stall Pause
}

// Pause is a rare stop of a host: for at most Length, and at most once in each Interval.
// The zero value is none.
type Pause struct{ Length, Interval time.Duration }

// Profile names a usual sort of host.
type Profile string

// The profiles. Their figures are for planning, and are no measurements.
const (
	MCU     Profile = "mcu"      // a microcontroller with a transmit FIFO
	RTLinux Profile = "rt-linux" // a real-time kernel, and a controller with a transmit FIFO
	SPI     Profile = "spi"      // an MCP2515 under a stock kernel
	USB     Profile = "usb"      // a USB adapter under a stock kernel
)

var stockKernel = Pause{Length: 20 * time.Millisecond, Interval: 10 * time.Second}

var profiles = map[Profile]Host{
	MCU:     {Profile: MCU, Latency: 100 * time.Microsecond},
	RTLinux: {Profile: RTLinux, Latency: 300 * time.Microsecond},
	SPI:     {Profile: SPI, Latency: 500 * time.Microsecond, Gap: 100 * time.Microsecond, Stall: stockKernel},
	USB:     {Profile: USB, Latency: time.Millisecond, Stall: stockKernel},
}

// Controller says which of its waiting frames a controller offers to arbitration.
type Controller string

// The kinds of controller.
const (
	FIFO     Controller = "fifo"     // the oldest
	Priority Controller = "priority" // the one with the best identifier
)

// Host returns the node's host.
func (node Node) Host() Host { return Host{node.Profile, node.Latency, node.Gap, node.Stall} }

// Guard returns the time that the node with this index gets after a trigger to queue its frames.
func (n *Network) Guard(node int) time.Duration { return cmp.Or(n.node(node).Guard, n.Cycle.Guard) }

// node returns the node with an index, or one with no faults if there is none.
func (n *Network) node(index int) *Node {
	if index < 0 || index >= len(n.Nodes) {
		return new(Node)
	}
	return &n.Nodes[index]
}

// Gap returns the longest pause after a frame of the server. A controller that sends by priority
// would reorder a server's identifiers, so its node hands them over one by one.
func (n *Network) Gap(s *Server) time.Duration {
	if s == nil {
		return 0
	}
	node := n.node(s.Node)
	if node.Controller == Priority && s.HasManyIDs() {
		return max(node.Gap, n.Guard(s.Node))
	}
	return node.Gap
}

// Hastened returns the time in which a clock that is fast by the whole drift counts d.
func (n *Network) Hastened(d time.Duration) time.Duration {
	return d - time.Duration(float64(d)*n.Drift)
}

// Slowed is the inverse of [Network.Hastened]: what such a clock counts in the time d.
func (n *Network) Slowed(d time.Duration) time.Duration {
	return d + time.Duration(float64(d)*n.Drift/(1-n.Drift))
}

// HostsKeepUp reports whether every node's latency is within its guard, and the master's within
// the turnaround.
func (n *Network) HostsKeepUp() bool {
	for i := range n.Nodes {
		if n.Nodes[i].Latency > n.Guard(i) {
			return false
		}
	}
	return 2*max(n.Master.Latency, n.Master.Gap) <= n.Cycle.Turnaround
}

var hostKeys = []string{"profile", "latency", "gap", "stall"}

func (m mapping) host(latency time.Duration) Host {
	h := Host{Latency: latency}
	if profile := m.get("profile"); profile.present() {
		h = profiles[choice(profile, MCU, RTLinux, SPI, USB)]
	}
	h.Latency = m.get("latency").duration(h.Latency, 0, maxCycle)
	h.Gap = m.get("gap").duration(h.Gap, 0, maxCycle)
	if v := m.get("stall"); v.present() {
		h.Stall = m.p.pause(v)
	}
	return h
}

func (p *parser) pause(v value) Pause {
	m := p.mapping(v, "length", "interval")
	length := m.require("length", "20ms").duration(0, 0, maxCycle)
	if length == 0 {
		return Pause{}
	}
	interval := m.require("interval", "1s").duration(MaxPeriod, MinPeriod, maxSpan)
	if interval <= length {
		v.failf("a stall of %s in each %s leaves the host no time to run; make the interval longer than the length",
			units.Duration(length), units.Duration(interval))
	}
	return Pause{length, interval}
}

// deriveGuards gives each node its own guard unless the file sets one for all, and leaves the
// longest in the cycle. Nodes of a file from before there were profiles keep the default.
func (p *parser) deriveGuards(cycle mapping, n *Network) {
	guards := make([]time.Duration, len(n.Nodes))
	for i, node := range n.Nodes {
		guards[i] = n.Cycle.Guard
		if !cycle.get("guard").present() {
			needed := node.Latency
			if slices.ContainsFunc(n.Servers, func(s Server) bool { return s.Kind.Ticked() && s.Node == i }) {
				needed *= 2 // The application has one latency to answer its tick, and the host another.
			}
			if node.Profile != "" {
				guards[i] = time.Microsecond
			}
			guards[i] = min(max(guards[i], needed), maxCycle)
		}
		guards[i] = cmp.Or(node.Guard, guards[i])
	}
	if len(guards) == 0 {
		return
	}
	n.Cycle.Guard = slices.Max(guards)
	for i, guard := range guards {
		n.Nodes[i].Guard = 0
		if guard < n.Cycle.Guard {
			n.Nodes[i].Guard = max(guard, 1)
		}
	}
}

// warnOfHosts notices a file that describes real nodes and forgets their master.
func (p *parser) warnOfHosts(master value, cycle mapping, n *Network) {
	described := slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.Profile != "" || node.Stall.Length > 0 })
	if described && !master.present() && !n.MasterOnNodes && !cycle.get("turnaround").present() {
		p.warnf(1, "the nodes' hosts are described and the master's is not, so it gets only %s in a cycle; add master: {profile: ...}",
			units.Duration(n.Cycle.Turnaround))
	}
}
