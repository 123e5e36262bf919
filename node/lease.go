package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// DeniedError is the answer to a request that was not admitted.
type DeniedError struct{ Reason string }

func (e *DeniedError) Error() string { return "denied: " + e.Reason }

// ErrNoLease means that the node holds no such reservation or application.
var ErrNoLease = errors.New("this node holds no such lease")

// Reservation asks for a server with one message.
type Reservation struct {
	ID wire.ID

	// Size is the most bytes of a message, and Period the least time between messages.
	Size   int
	Period time.Duration

	// Burst is the most messages that come at once. 0 means 1.
	Burst int

	// Deadline is the longest bound to accept. 0 accepts any.
	Deadline time.Duration

	// Codec is the payload code. nil means [codec.ZS].
	Codec codec.Codec

	// FD makes it a CAN FD message, of up to 64 bytes. The bus must be an FD bus.
	FD bool
}

// Lease is an admitted reservation or application. It lasts until it is released, one of its
// jobs ends, or one of its nodes stops.
type Lease struct {
	*admission.Lease
	state *lease
}

// Wait waits for the end of the lease, and returns why it ended.
func (l Lease) Wait(ctx context.Context) (reason string, err error) {
	if l.state == nil {
		return "", ErrNoLease
	}
	select {
	case <-l.state.life.Done():
		return l.state.reason, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// lease is a request of this node, or a lease that it holds a part of.
type lease struct {
	*admission.Lease // nil until it is admitted
	isReady          bool
	jobs             []*runner

	// reason is set before life ends.
	reason string
	life   context.Context
	end    context.CancelFunc
}

// Reserve asks the master for a new server. Once it returns, Send takes the identifier, and the
// other nodes decode it. A denial is a [*DeniedError]. If ctx ends first, the request is withdrawn.
func (n *Node) Reserve(ctx context.Context, r Reservation) (Lease, error) {
	stream := network.Stream{Message: network.Message{ID: r.ID, Size: r.Size, FD: r.FD, Codec: cmp.Or(r.Codec, codec.ZS)}, Period: r.Period}
	return n.Launch(ctx, admission.Reservation(n.Plan().Afresh().Network.NodeIndex(n.name()), stream, cmp.Or(r.Burst, 1), r.Deadline))
}

// Launch asks the master to admit an application, such as one of the network file's, and waits
// until all its jobs run. A denial is a [*DeniedError]. If ctx ends first, the request is withdrawn.
func (n *Node) Launch(ctx context.Context, app network.Application) (Lease, error) {
	n.loop.Lock()
	defer n.loop.Unlock()
	if n.stopped() {
		return Lease{}, ErrClosed
	}
	token, err := n.machine.Request(bus.Now(), n.plan.Renumber(app))
	if err != nil {
		return Lease{}, &DeniedError{err.Error()}
	}
	l := n.hold(token)
	if err := n.loop.Await(ctx, func() bool { return l.isReady || l.reason != "" }); err != nil {
		n.machine.End(bus.Now(), token, "the request was withdrawn")
		return Lease{}, n.unanswered(err)
	}
	if !l.isReady && n.loop.Err() != nil {
		return Lease{}, ErrClosed
	}
	if !l.isReady {
		return Lease{}, &DeniedError{l.reason}
	}
	return Lease{l.Lease, l}, nil
}

// Release gives back a reservation of this node, once its queued messages are sent.
// If ctx ends first, the node goes on trying.
func (n *Node) Release(ctx context.Context, id wire.ID) error {
	return n.end(ctx, units.ID(id), "it was released", func(first network.Job) bool { return first.Name == "" })
}

// Stop ends an application that this node has launched or runs a job of, on all its nodes.
// If ctx ends first, the node goes on trying.
func (n *Node) Stop(ctx context.Context, application string) error {
	return n.end(ctx, application, "it was stopped", func(first network.Job) bool { return first.Name != "" })
}

func (n *Node) end(ctx context.Context, name, reason string, kind func(first network.Job) bool) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	for token, l := range n.leases {
		if l.Lease != nil && l.Name() == name && kind(l.Application.Jobs[0]) {
			n.machine.End(bus.Now(), token, reason)
			return n.unanswered(n.loop.Await(ctx, func() bool { return l.reason != "" }))
		}
	}
	return fmt.Errorf("%s: %w", name, ErrNoLease)
}

// unanswered explains why a wait for the master has failed. It passes nil on.
func (n *Node) unanswered(err error) error {
	if err == nil {
		return nil
	}
	why := cmp.Or(problems[n.machine.State()], "the bus may have no spare room for requests; set control_period for this node")
	return fmt.Errorf("no answer from the master: %s (%w)", why, err)
}

func (n *Node) hold(token ec.Token) *lease {
	if n.leases[token] == nil {
		l := new(lease)
		l.life, l.end = context.WithCancel(context.Background())
		n.leases[token] = l
	}
	return n.leases[token]
}

// opened takes this node's part in a lease, if it has one.
func (n *Node) opened(token ec.Token, admitted *admission.Lease) {
	if n.leases[token] == nil && !slices.Contains(admitted.Nodes, n.index) {
		return
	}
	l := n.hold(token)
	l.Lease = admitted
	n.openBooks()
	n.startJobs(token, l)
}

func (n *Node) ready(token ec.Token) {
	if l := n.leases[token]; l != nil {
		l.isReady = true
		for _, r := range l.jobs {
			close(r.ready)
		}
	}
}

// finishAll ends every lease, and so its jobs, once the node has stopped for whatever cause.
func (n *Node) finishAll() {
	<-n.Done()
	n.loop.Lock()
	defer n.loop.Unlock()
	for token := range n.leases {
		n.finish(token, "the node has stopped")
	}
}

// finish forgets a lease that has ended, or a request that was denied.
func (n *Node) finish(token ec.Token, reason string) {
	l := n.leases[token]
	if l == nil {
		return
	}
	delete(n.leases, token)
	l.reason = reason
	l.end()
}
