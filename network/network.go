package network

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// Network describes one bus.
type Network struct {
	// File is the name under which the network was loaded.
	File string

	Bitrate wire.Bitrate
	Errors  ErrorRate
	Cycle   Cycle
	Policy  scheduler.Policy
	Nodes   []Node
	Servers []Server
	Legacy  []Legacy

	// Master is the host of the master, and of any standby. Where nodes carry masters, it is as slow as the slowest.
	Master Host

	// MasterOnNodes is set if every master shares a node's host and controller: see [Node.Master].
	// NoMaster is set for a bus that has none, and only express servers.
	MasterOnNodes, NoMaster bool

	// Avoid lists identifiers that devices act on. No frame of the protocol or of a lease takes one.
	Avoid []wire.Range

	// Drift is the most by which a sender's clock runs faster than the master's, as a fraction.
	Drift float64

	// DataBitrate makes it a CAN FD bus, which carries classic frames too. It is 0 for a classic bus.
	DataBitrate wire.Bitrate

	// Reservations is the most servers that can be added at run time.
	Reservations int

	Applications []Application

	// Standby and Faults are for the simulator only.
	Standby bool
	Faults  []Fault

	// Warnings name what is allowed but unwise.
	Warnings []Problem

	// seal is the fingerprint with which the network was last found valid.
	seal [sha256.Size]byte
}

// ErrorRate is the rate of corrupted frames that bounds allow for: at most Burst at once,
// and otherwise one in each Interval. The zero value allows for none.
type ErrorRate struct {
	Interval time.Duration
	Burst    int
}

// Mode says what happens to the time that a cycle leaves unused.
type Mode string

// The cycle modes.
const (
	Reclaim Mode = "reclaim" // the next cycle starts at once
	Carry   Mode = "carry"   // the next cycle starts at once and is that much longer
	Fixed   Mode = "fixed"   // the bus idles, so cycles keep a strict period
)

// Cycle describes the elementary cycle.
type Cycle struct {
	// Length is the nominal length with all overhead, or 0 if the file leaves it open.
	Length time.Duration

	Mode Mode

	// MinLength pads a cycle in which nothing is waiting, so that a quiet bus carries fewer triggers.
	MinLength time.Duration

	// Guard is the longest time that a node gets after the trigger to queue its frames.
	// See [Network.Guard].
	Guard time.Duration

	// Turnaround is the time that the master may lose in one cycle.
	Turnaround time.Duration

	// TriggerID is the identifier of a master's triggers, and StandbyID that of the master
	// that takes over from it.
	TriggerID, StandbyID wire.ID

	StopID wire.ID

	// Codec is that of the trigger: [codec.ZS] or [codec.Plain].
	Codec codec.Codec

	// SkipStop lets the master leave out STOP when every grant was used.
	SkipStop bool

	// FD is set if triggers and control words go in FD frames.
	FD bool
}

// Fallback says what a node does while there is no master.
type Fallback string

// The fallbacks.
const (
	Hold   Fallback = "hold"   // keep the queues
	Native Fallback = "native" // send without grants, at the reserved rate
)

// Node is one ECU.
type Node struct {
	Name string

	// Latency is the time from the end of a trigger until the node has queued its frames.
	Latency time.Duration

	// Profile, Gap and Stall are those of its [Host].
	Profile Profile
	Gap     time.Duration
	Stall   Pause

	// Guard is set if it is shorter than [Cycle.Guard].
	Guard time.Duration

	Controller Controller

	// Master is set if it carries a master, on the same host and controller.
	Master bool

	Fallback Fallback

	// ControlID carries the node's requests to the master, if HasControl is set.
	ControlID  wire.ID
	HasControl bool

	// ControlPeriod reserves one control frame in each period. With 0, the node is polled in
	// spare room only.
	ControlPeriod time.Duration

	// CPU is the share of one processor that placed jobs may reserve.
	CPU float64
}

// Legacy is a message of a device that does not take part in the protocol.
type Legacy struct {
	Name string
	ID   wire.ID
	Size int
	Arrivals
	Traffic Traffic
	Line    int

	// FD is set for a CAN FD frame, and NoBRS too if all of it goes at the nominal bit rate.
	FD, NoBRS bool

	// Period is the time between the device's messages.
	Period time.Duration

	// Deadline is the longest bound that the user accepts, or 0.
	Deadline time.Duration

	// Open has the bits that the file's mask leaves out: see [Legacy.Range].
	Open uint32
}

// Arrivals says how far a stream may stray from one message in each interval.
type Arrivals struct {
	// Burst is the most messages that come at once.
	Burst int

	// Jitter is how much later than its due time a message may come.
	Jitter time.Duration
}

// NodeIndex returns the index in Nodes of the node with that name, or -1.
func (n *Network) NodeIndex(name string) int {
	return slices.IndexFunc(n.Nodes, func(node Node) bool { return node.Name == name })
}
