package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// State is a node's relation to the master.
type State string

// The states of a node.
const (
	Joining    State = "joining"    // it has not yet seen the master's whole digest
	Scheduled  State = "scheduled"  // it obeys triggers
	Masterless State = "masterless" // it does what its fallback says
	Mismatched State = "mismatched" // the master has another file, so it neither sends nor decodes
)

// NodeOptions configures a [Node].
type NodeOptions struct {
	// Margin is the masters' [MasterOptions.Margin].
	Margin time.Duration

	// Seed must differ at each start of the node.
	Seed uint64

	Observer func(Event)

	// WatchLag makes the node call [Node.Behind] itself when all frames since its last step are old.
	// Its driver must then call Step after every batch of frames.
	WatchLag bool

	// Ticks gets the ticks, and with each the sync messages of the cycle before. If it is nil,
	// the node holds none: it returns them as they come, like any other message.
	Ticks TickListener
}

// Node is the agent of one ECU. It queues its applications' messages, sends them when they
// are granted, and decodes the messages of the other nodes.
type Node struct {
	plan     *admission.Plan
	index    int
	options  NodeOptions
	observer observer
	client   *lease.Client
	stats    NodeStats
	lag      lag
	ear      ear
	watch    selfWatch

	// self is the node's entry in the network file.
	self         network.Node
	controlPlace int

	// queues lists the node's own servers, and byPlace finds them.
	queues  []*queue
	byPlace window[queue]

	// timed lists those of the queues that act between triggers.
	timed []*queue

	// ordered lists those whose order the controller would not keep.
	ordered   []*queue
	steppedAt time.Duration

	// streams holds the file's messages by [admission.Route.Serial], each made on first use.
	streams window[stream]
	leased  map[wire.ID]*stream

	// legacyAt holds when each legacy message last came, once any has.
	legacyAt []time.Duration

	// heardAny is the latest time of any frame. overtaken is set if the frame in hand has an earlier one.
	heardAny  time.Duration
	overtaken bool

	// decoded is the message that was received last, and peeked the frame that was offered last.
	decoded wire.Frame
	peeked  WireOutgoing

	outbox []outgoing
	popped int
	turns  uint64

	state   State
	readers [2]trigger.Reader
	memo    *trigger.Memo
	seat    int

	// matched has a bit for each nibble of the digest that the master has confirmed.
	matched uint8

	// heardAt is the time of the master's last frame. quietSince also restarts with the link.
	heardAt, quietSince time.Duration

	// bareStops counts STOP frames since the last trigger. The last of all came at stopAt.
	bareStops int
	stopAt    time.Duration
	claims    uint64

	// grants holds this node's places in the newest trigger, until Step obeys it.
	grants    []int
	triggerAt time.Duration

	ticker
}

// NewNode returns the node with the given index in the network's nodes, started at now.
// With an index that no node has, it only receives.
func NewNode(plan *admission.Plan, index int, options NodeOptions, now time.Duration) *Node {
	options.Margin, now = margin(options.Margin), instant(now)
	n := &Node{
		plan: plan, index: index, options: options, observer: options.Observer,
		leased: map[wire.ID]*stream{},
		state:  Joining, heardAt: now, quietSince: now, stopAt: now, heardAny: -farthestInstant, lag: newLag(options.WatchLag, max(options.Margin, plan.Silence)),
	}
	n.controlPlace, n.ear, n.latest = -1, newEar(plan), now
	if index >= 0 && index < len(plan.Network.Nodes) {
		n.self, n.controlPlace = plan.Network.Nodes[index], plan.ControlPlace(index)
	}
	n.client = lease.NewClient(plan, index, (*leaseHost)(n), options.Seed)
	for i := range plan.Network.Servers {
		if s := &plan.Network.Servers[i]; s.Node == index {
			n.addQueue(i, s, plan.Servers[i])
		}
	}
	n.makeSlots()
	return n
}

// State returns the node's state.
func (n *Node) State() State { return n.state }

// Missed tells the node that received frames were lost.
func (n *Node) Missed() {
	n.watch.note(LostFrames, n.index, n.heardAt)
	n.forgetParts()
}

func (n *Node) forgetParts() {
	n.lag.miss()
	for _, s := range n.streams.items {
		s.forget()
	}
	for _, s := range n.leased {
		s.forget()
	}
}

// Behind tells the node that it does not know what the bus has carried lately, as after it was
// held up. It drops its stale grants, and counts a master's silence from now.
func (n *Node) Behind(now time.Duration) {
	if n.state != Masterless {
		n.dropGrants()
		n.quietSince = instant(now)
	}
}

// Reset tells the node that it was cut off from the bus. It drops its grants and keeps its
// messages. Call it when the link goes down, and again when it is back.
func (n *Node) Reset(now time.Duration) {
	n.latest = instant(now)
	n.forgetParts()
	n.recall(true)
	n.distrust()
	n.quietSince = instant(now)
	if n.state == Masterless {
		n.state = Joining
	}
}

// Step does what is due at now, and returns when it next wants to run. Call it also after an
// Offer that is [Node.Urgent].
func (n *Node) Step(now time.Duration) time.Duration {
	now = instant(now)
	n.steppedAt = now
	n.latest = now
	if n.lag.step(now) {
		n.Behind(now)
	}
	next := n.stepGrants(now)
	if len(n.timed) == 0 {
		return next
	}
	return min(next, n.stepTimed(now))
}

func (n *Node) stepGrants(now time.Duration) time.Duration {
	// A standby has taken over well within this time.
	orphanAt := n.quietSince + 2*n.silence()
	if now < orphanAt {
		if len(n.grants)+len(n.ordered) > 0 {
			n.obey(now)
		}
		return orphanAt
	}
	if n.state == Mismatched {
		return Never
	}
	if n.state != Masterless {
		n.distrust()
		n.state = Masterless
		n.observer.tell(Event{Kind: Orphaned})
	}
	return n.fallBack(now)
}

func (n *Node) silence() time.Duration { return n.plan.Silence + n.options.Margin }
