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

	// InOrder says that the host never swaps frames. The node then tries to put none right, like the C node.
	InOrder bool
}

// Node is the agent of one ECU. It queues its applications' messages, sends them when they
// are granted, and decodes the messages of the other nodes.
//
// It joins parts that each own their state. They know a server by its [admission.Plan.Seat].
type Node struct {
	plan    *admission.Plan
	options NodeOptions

	// self is the node's entry in the network file, at index. controlSeat is -1 if there is none.
	self               network.Node
	index, controlSeat int

	journal  journal
	link     link
	queues   queues
	outbox   outbox
	receiver receiver
	ticker   ticker
	leases   *lease.Client
	ear      ear
	lag      lag

	// grants holds this node's seats in the newest trigger, until Step obeys it.
	grants []int

	// now is the time of the last step.
	now time.Duration
}

// NewNode returns the node with the given index in the network's nodes, started at now.
// With an index that no node has, it only receives.
func NewNode(plan *admission.Plan, index int, options NodeOptions, now time.Duration) *Node {
	options.Margin, now = margin(options.Margin), instant(now)
	n := &Node{options: options, now: now, ear: newEar(plan), lag: newLag(options.WatchLag, max(options.Margin, plan.Silence))}
	n.journal.observer = options.Observer
	n.link = newLink((*linkOwner)(n), now)
	n.leases = lease.NewClient(plan, index, (*leaseHost)(n), options.Seed)
	n.startAfresh()
	n.takePlan(plan, index)
	if plan.Network.NoMaster {
		n.link.state, n.link.quietSince = Masterless, -farthestInstant
	}
	return n
}

// State returns the node's state.
func (n *Node) State() State { return n.link.state }

// Missed tells the node that received frames were lost.
func (n *Node) Missed() {
	n.journal.note(LostFrames, n.link.heardAt)
	n.lag.miss()
	n.receiver.forget()
}

// Behind tells the node that it does not know what the bus has carried lately, as after it was
// held up. It drops its stale grants, and counts a master's silence from now.
func (n *Node) Behind(now time.Duration) {
	if n.link.state != Masterless {
		n.dropGrants()
		n.link.quietSince = instant(now)
	}
}

// Reset tells the node that it was cut off from the bus. It drops its grants and keeps its
// messages. Call it when the link goes down, and again when it is back.
func (n *Node) Reset(now time.Duration) {
	n.ticker.latest = instant(now)
	n.lag.miss()
	n.receiver.forget()
	n.outbox.recall(func(*outgoing) bool { return false })
	n.link.reset(instant(now))
}

// Step does what is due at now, and returns when it next wants to run. Call it also after an
// Offer that is [Node.Urgent].
func (n *Node) Step(now time.Duration) time.Duration {
	now = instant(now)
	n.now, n.ticker.latest = now, now
	if n.lag.step(now) {
		n.Behind(now)
	}
	next := n.link.step(now)
	switch {
	case next != Never && len(n.grants)+len(n.queues.ordered) > 0:
		n.obey(now)
	case n.link.state == Masterless && next == Never:
		next = n.fallBack(now)
	}
	if len(n.queues.timed) == 0 {
		return next
	}
	return min(next, n.stepTimed(now))
}

// ReceivedWire takes a frame that another attachment sent. If that completes a message for the
// applications, it returns the message, decoded, and else nil. A legacy frame is returned as it
// is. The message holds until the next call. For sync messages, see [NodeOptions.Ticks].
func (n *Node) ReceivedWire(at time.Duration, f *wire.Frame) (message *wire.Frame) {
	if f == nil {
		return nil
	}
	at = instant(at)
	n.ticker.latest = at
	n.journal.hear(at)
	if n.lag.hear(at) {
		n.Behind(at)
	}
	switch route := n.plan.Route(f.ID); route.Use {
	case admission.Trigger:
		n.hearWord(at, route.Index, f)
	case admission.Stop:
		if f.Length == 0 && f.Flags == 0 {
			n.link.hearStop(at)
		}
	case admission.Claim:
		if digest, ok := readClaim(f); ok {
			n.link.hearClaim(at, digest)
		} else {
			n.journal.stats.Undecodable++
		}
	case admission.Control:
	default:
		return n.hearData(at, f, route)
	}
	return nil
}

func (n *Node) hearData(at time.Duration, f *wire.Frame, route admission.Route) *wire.Frame {
	if n.estranged() {
		n.journal.stats.Withheld++
		return nil
	}
	if n.isReply(f, route) {
		return n.hearReply(at, f, route)
	}
	message := n.receiver.decode(at, f, route, n.link.epoch)
	if message == nil || route.Use == admission.Scheduled && !f.IsRemote() && n.ticker.withhold(at, n.plan.Seat(route.Index), message, n.link.bareStops > 0) {
		return nil
	}
	n.journal.stats.Received++
	return message
}

// estranged reports whether the master has another file than this node. A node that has the file in
// force is mismatched too until the roster has told it its seats, but needs none for express messages.
func (n *Node) estranged() bool {
	return n.link.state == Mismatched && (!n.ear.hasFile || n.ear.file != n.plan.Afresh().Digest())
}

func (n *Node) hearWord(at time.Duration, side int, f *wire.Frame) {
	switch w, ok := n.link.memo.Word(wordFormat(n.plan), f); {
	case !ok:
		n.journal.stats.BrokenTriggers++
	case w.IsRoster():
		if n.ear.hearWord(w) {
			n.journal.observer.tell(Event{Kind: LineageHeard})
		}
	case w.IsControl():
		if n.link.state == Scheduled {
			n.leases.Receive(at, w)
		}
	case at < n.ticker.tick.At && n.journal.overtaken:
		n.journal.lostTrigger = false // It was not lost, but read after the next trigger.
		n.journal.unsorted(at)
	default:
		n.hearTriggerWord(at, side, w)
	}
}

func (n *Node) hearTriggerWord(at time.Duration, side int, w trigger.Word) {
	j, reader, patience := &n.journal, &n.link.readers[side], n.plan.Patience
	if n.options.InOrder {
		patience = -1
	}
	unfinished := reader.Unfinished(w)
	switch t, result := reader.ReadAnyOrder(n.link.memo, w, at, patience); result {
	case trigger.Broken:
		j.stats.BrokenTriggers++
	case trigger.Sorted:
		j.stats.Sorted, j.overtaken = j.stats.Sorted+1, true
		n.hearTrigger(max(at, reader.EndedAt()), side, t)
	case trigger.Complete:
		n.hearTrigger(at, side, t)
	}
	j.lostTrigger = j.lostTrigger || unfinished && n.link.state == Scheduled
}

// hearTrigger keeps a trigger's grants, if the node is scheduled for it.
func (n *Node) hearTrigger(at time.Duration, side int, t trigger.Trigger) {
	j := &n.journal
	if j.lostTrigger {
		j.note(LostFrames, n.ticker.tick.At)
	}
	j.lostTrigger = false
	if n.ear.hearTrigger(t) {
		j.observer.tell(Event{Kind: LineageHeard})
	}
	steady := n.link.hearTrigger(at, side, t)
	if n.link.state != Scheduled {
		return
	}
	if len(n.grants) > 0 {
		j.stats.StaleTriggers++
	}
	n.recall()
	n.dropGrants()
	for _, seat := range t.Grants {
		if seat == n.controlSeat || n.queues.bySeat.at(seat) != nil {
			n.grants = append(n.grants, seat)
		}
	}
	if len(n.grants) > 0 {
		j.owe(at, j.overtaken)
	}
	n.ticker.announce(at, t)
	// Only a master with sync servers leaves out cycle numbers, and a later file may have some.
	j.lostTrigger = steady && n.ticker.tick.Skipped > 0 && len(n.plan.Standing) == 0 && n.plan.Roster() == nil
}

// linkOwner is the node as its link sees it.
type linkOwner Node

func (o *linkOwner) distrusted() {
	o.ticker.lose()
	(*Node)(o).dropGrants()
}

func (o *linkOwner) masterMayBeNew(at, quiet time.Duration) {
	o.ear.doubt()
	o.leases.Renew(at, quiet > lease.Term(o.plan)/2)
}

func (o *linkOwner) entered(state State, at time.Duration) {
	switch state {
	case Scheduled:
		o.leases.Renew(at, false)
		o.journal.observer.tell(Event{Kind: Joined})
	case Masterless:
		if !o.plan.Network.NoMaster {
			o.journal.observer.tell(Event{Kind: Orphaned})
		}
	case Mismatched:
		o.journal.observer.tell(Event{Kind: Mismatch})
		(*Node)(o).recall()
	case Joining:
		(*Node)(o).recall()
	}
}
