// Package node connects a Go program to a servercan network as one of its nodes.
//
// A [Node] queues the messages that it is given, sends each when the master grants its server
// a slot, and hands over the decoded messages of the other nodes. It drives [ec.Node], the same
// state machine that the simulator runs. Messages are plain [can.Frame] values: the payload code,
// and the second frame of a long message, do not show here.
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
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	defaultInbox = 16384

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
	// counted. 0 means 16384. With a negative number none are kept, for a node that only sends.
	Inbox int

	// Generate makes the node send the traffic that the network file describes for its servers.
	Generate bool

	// Jobs are the programs that the master may have this node run: see [network.LoadJobs].
	Jobs []network.Program

	// Logger is called from the goroutine that serves the bus, so it should not block.
	Logger *zap.Logger
}

// Node is a running node. Its methods may be called from any goroutine.
type Node struct {
	plan    *admission.Plan
	index   int
	options Options
	log     *zap.Logger

	// loop guards all that follows it.
	loop    *drive.Loop
	machine *ec.Node
	news    drive.News
	closing bool
	generator
	inbox
	deliveries
	leases map[ec.Token]*lease

	// unsent counts the lines of jobs that were not sent, and invalid the messages that no bus could carry.
	unsent, invalid uint64

	// running counts the goroutines of jobs.
	running sync.WaitGroup
}

// Open loads a network file and starts the named node on a bus, which is an interface such as
// "can0", or "unix:PATH".
func Open(networkFile, name, busName string, options Options) (*Node, error) {
	net, err := network.Load(networkFile)
	if err != nil {
		return nil, err
	}
	b, err := attach.Open(busName, net.Bitrate)
	if err != nil {
		return nil, err
	}
	b.Log(cmp.Or(options.Logger, zap.NewNop()))
	n, err := Start(admission.NewPlan(net), name, b.Bus, options)
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return n, nil
}

// Start runs the named node on b, which it then owns, until Close. It fails if the plan is not
// admitted. The node waits for a master, so programs may start in any order.
func Start(plan *admission.Plan, name string, b bus.Bus, options Options) (*Node, error) {
	index, err := plan.Network.FindNode(name)
	err = cmp.Or(err, plan.Err())
	if err != nil {
		return nil, err
	}
	n := &Node{plan: plan, index: index, options: options, log: cmp.Or(options.Logger, zap.NewNop()), leases: map[ec.Token]*lease{}}
	n.news = drive.News{Plan: plan, Log: n.log}
	margin := cmp.Or(options.Margin, drive.DefaultMargin)
	n.machine = ec.NewNode(plan, index, ec.NodeOptions{
		Margin: margin, Seed: rand.Uint64(), Observer: n.news.Observe,
	}, bus.Now())
	if size := cmp.Or(options.Inbox, defaultInbox); size > 0 {
		n.messages = make(chan can.Frame, size)
	}
	n.openBooks()
	n.loop = drive.New(b, plan.Network.Bitrate, n.log)
	n.loop.Start((*driver)(n))
	return n, nil
}

// Send queues a message for the server that owns its identifier, without blocking. If the queue
// is full, the server's overflow choice applies; with refuse, the error is [ErrQueueFull].
func (n *Node) Send(message can.Frame) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	return n.offer(message, bus.Now())
}

// SendWait is Send, but waits for room in a queue that would refuse the message.
// If ctx ends first, the message is not taken and not counted.
func (n *Node) SendWait(ctx context.Context, message can.Frame) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	if err := n.loop.Await(ctx, func() bool { return n.closing || !n.machine.Full(wire.IDOf(message)) }); err != nil {
		return err
	}
	return n.offer(message, bus.Now())
}

// Receive returns the next message of another node, or frame of a legacy device.
// After Close it returns those that are still waiting, and then [ErrClosed].
func (n *Node) Receive(ctx context.Context) (can.Frame, error) {
	select {
	case message := <-n.messages:
		return message, nil
	case <-ctx.Done():
		return can.Frame{}, ctx.Err()
	case <-n.Done():
	}
	select {
	case message := <-n.messages:
		return message, nil
	default:
		return can.Frame{}, ErrClosed
	}
}

// Flush waits until every queued message has left the node.
func (n *Node) Flush(ctx context.Context) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	return n.loop.Await(ctx, n.flushed)
}

// Done is closed when the node has stopped, by Close or by a failure that Close returns.
func (n *Node) Done() <-chan struct{} { return n.loop.Done() }

// Close stops the node and its jobs, and detaches from the bus. While a master serves it, it
// first takes up to a second to send what is queued and to give its leases back. Messages that
// are left then stay counted as pending.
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
		return n.flushed() && len(n.leases) == 0 || state == ec.Masterless || state == ec.Mismatched
	})
	n.loop.Unlock()
	err := n.loop.Close()

	n.loop.Lock()
	for token := range n.leases {
		n.finish(token, "the node has stopped")
	}
	n.loop.Unlock()
	n.running.Wait()
	return err
}

func (n *Node) name() string { return n.plan.Network.Nodes[n.index].Name }
