// Package node connects a Go program to a servercan network as one of its nodes.
//
// A [Node] queues the messages that it is given, sends each when the master grants its server
// a slot, and hands over the decoded messages of the other nodes. It drives [ec.Node], the same
// state machine that the simulator runs. Messages are plain [can.Frame] values: the payload code,
// and the second frame of a long message, do not show here.
//
// A node whose entry in the network file says master: true also runs the master: see [Node.Master].
//
// On a CAN FD bus, [Node.SendWire] and [Node.ReceiveMessage] carry up to 64 bytes. The network file
// says which messages go as FD frames, so one of at most 8 bytes may be sent and received either way.
package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"go.einride.tech/can"
	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/protocol/succession"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	defaultInbox, maxInbox = 1 << 14, 1 << 22

	// closeTime is how long Close waits for queued messages and for leases to end.
	closeTime = time.Second
)

// Why a message is refused. Each refusal is counted.
var (
	ErrNotOwned  = ec.ErrNotOwned
	ErrTooLong   = ec.ErrTooLong
	ErrRemote    = ec.ErrRemote
	ErrQueueFull = ec.ErrQueueFull
)

// ErrClosed is returned once the node is closed.
var ErrClosed = bus.ErrClosed

// Options configures a [Node]. The zero value is fit for use.
type Options struct {
	// Margin is that of the masters: see master.Options. 0 means 50 ms.
	Margin time.Duration

	// Inbox is how many received messages wait for [Node.Receive]; the oldest makes room, and is
	// counted. 0 means 16384, and the most is 4,194,304. With a negative number none are kept,
	// for a node that only sends.
	Inbox int

	// Generate makes the node send the traffic that the network file describes for its servers.
	Generate bool

	// TickFrame, if set, is received at each tick, after that tick's sync messages. It is for
	// programs that know only frames, and never goes on the bus: see [CheckTickFrame].
	TickFrame *wire.Frame

	// Jobs are the programs that the master may have this node run: see [network.LoadJobs].
	Jobs []network.Program

	// These are for the master that the node carries, if it does: see [master.Options].
	Standby                bool
	StateFile, NetworkFile string

	// Logger is called from the goroutine that serves the bus, so it should not block.
	Logger *zap.Logger
}

// Node is a running node. Its methods may be called from any goroutine.
type Node struct {
	ownName string
	options Options
	log     *zap.Logger
	fd      bool
	carried *master.Master

	// reloading guards files.
	reloading sync.Mutex
	files     succession.Files

	// stirred wakes [Node.attend].
	stirred chan struct{}

	// loop guards all that follows it.
	loop    *drive.Loop
	plan    *admission.Plan
	index   int
	machine *ec.Node
	news    drive.News
	closing bool
	generator
	inbox
	ticks
	deliveries
	leases map[ec.Token]*lease

	// unsent counts the lines of jobs that were not sent, and invalid the messages that no bus could carry.
	unsent, invalid uint64

	// running counts the goroutines beside the loop.
	running sync.WaitGroup
}

// Open loads a network file and starts the named node on a bus, which is an interface such as
// "can0", or "unix:PATH".
func Open(networkFile, name, busName string, options Options) (*Node, error) {
	net, err := network.Load(networkFile)
	if err != nil {
		return nil, err
	}
	b, err := attach.Open(busName, net.Rates())
	if err != nil {
		return nil, err
	}
	log := cmp.Or(options.Logger, zap.NewNop())
	b.Log(log)
	b.AdviseNode(log, net, name)
	n, err := Start(admission.NewPlan(net), name, b.Bus, options)
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return n, nil
}

// Start runs the named node on b, which it then owns, until Close. It fails if the plan is not
// admitted. The node waits for a master, so programs may start in any order.
func Start(plan *admission.Plan, name string, b bus.Bus, options Options) (*Node, error) {
	if plan == nil || plan.Network == nil {
		return nil, drive.ErrNoPlan
	}
	index, err := plan.Network.FindNode(name)
	err = cmp.Or(err, plan.Err())
	if err == nil && b == nil {
		err = drive.ErrNoBus
	}
	if err == nil && options.TickFrame != nil {
		options.TickFrame = new(*options.TickFrame)
		err = CheckTickFrame(plan, *options.TickFrame)
	}
	if err != nil {
		return nil, err
	}
	n := &Node{plan: plan, index: index, options: options, log: cmp.Or(options.Logger, zap.NewNop()), leases: map[ec.Token]*lease{}}
	n.fd = plan.Network.DataBitrate > 0
	n.news = drive.News{Plan: plan, Reports: plan.Polls(index), Log: n.log}
	margin := cmp.Or(options.Margin, drive.DefaultMargin)
	n.machine = ec.NewNode(plan, index, ec.NodeOptions{
		Margin: margin, WatchLag: true, Seed: rand.Uint64(), Observer: n.news.Observe, Ticks: (*driver)(n),
	}, bus.Now())
	if size := cmp.Or(options.Inbox, defaultInbox); size > 0 {
		n.messages = make(chan Message, min(size, maxInbox))
	}
	n.ticked = make(chan struct{}, 1)
	n.ownName, n.stirred = plan.Network.Nodes[index].Name, make(chan struct{}, 1)
	n.openBooks()
	n.loop = drive.New(b, plan.Network.Bitrate, n.log)
	if plan.Network.NoMaster {
		n.startTraffic()
	}
	if err := n.start(b); err != nil {
		return nil, err
	}
	n.running.Go(n.finishAll)
	n.running.Go(n.attend)
	return n, nil
}

// Send queues a message for the server that owns its identifier, without blocking. If the queue
// is full, the server's overflow choice applies; with refuse, the error is [ErrQueueFull].
func (n *Node) Send(message can.Frame) error {
	if err := message.Validate(); err != nil {
		return n.refuse(err)
	}
	return n.SendWire(wire.FromCAN(message))
}

// SendWire is Send for a message of up to 64 bytes. One of more than 8 needs the flag [wire.FD].
func (n *Node) SendWire(message wire.Frame) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	return n.offer(&message, bus.Now())
}

// SendWait is Send, but waits for room in a queue that would refuse the message.
// If ctx ends first, the message is not taken and not counted.
func (n *Node) SendWait(ctx context.Context, message can.Frame) error {
	if err := message.Validate(); err != nil {
		return n.refuse(err)
	}
	return n.SendWireWait(ctx, wire.FromCAN(message))
}

// SendWireWait is SendWait for a message of up to 64 bytes.
func (n *Node) SendWireWait(ctx context.Context, message wire.Frame) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	if err := n.loop.Await(ctx, func() bool { return n.closing || !n.machine.Full(message.ID) }); err != nil {
		return err
	}
	return n.offer(&message, bus.Now())
}

// WaitJoined waits until the node obeys a master, if the bus has one. Messages may be sent before that, but they
// wait, and no bound covers them. If ctx ends first, the error says what is in the way.
func (n *Node) WaitJoined(ctx context.Context) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	err := n.loop.Await(ctx, func() bool { return n.machine.State() == ec.Scheduled || n.plan.Network.NoMaster })
	switch {
	case n.stopped():
		return ErrClosed
	case err != nil:
		return fmt.Errorf("node %s: %s (%w)", n.name(), n.problem(), err)
	}
	return nil
}

// Flush waits until every queued message has left the node.
func (n *Node) Flush(ctx context.Context) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	return n.loop.Await(ctx, n.flushed)
}

// IsFD reports whether the network's bus is a CAN FD bus.
func (n *Node) IsFD() bool { return n.fd }

// Done is closed when the node has stopped, by Close or by a failure that Close returns.
func (n *Node) Done() <-chan struct{} { return n.loop.Done() }

// Close stops the node and its jobs, and detaches from the bus. While a master serves it, it
// first takes up to a second to send what is queued and to give its leases back. Express messages
// get that time with no master too. Messages that are left then stay counted as pending.
func (n *Node) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTime)
	defer cancel()
	n.loop.Lock()
	n.closing = true
	for token := range n.leases {
		n.machine.End(bus.Now(), token, fmt.Sprintf("node %s has stopped", n.name()))
	}
	_ = n.loop.Await(ctx, func() bool { // What is left after the wait is counted, or lapses.
		state := n.machine.State()
		return n.flushed() && len(n.leases) == 0 || state == ec.Masterless && !n.expressWaits() || state == ec.Mismatched
	})
	n.loop.Unlock()
	err := n.loop.Close()
	if n.carried != nil {
		_ = n.carried.Close() // It has the same loop, and so the same failure.
	}
	n.running.Wait()
	return err
}

func (n *Node) stopped() bool { return n.closing || n.loop.Err() != nil }

func (n *Node) name() string { return n.ownName }
