package gateway

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

// Gateway is the application side of a node.
type Gateway struct {
	node *node.Node
	log  *zap.Logger

	// stopInput runs before the node closes, and stopOutput after.
	stopInput, stopOutput func()

	done chan struct{}
	end  func(error)
	err  error // set before done is closed

	unreadable, overrun, unwritten, fdFrames, noClient atomic.Uint64

	// mu guards the gates.
	mu sync.Mutex

	// Each cause of a refusal has its own gate, so that a flood hides no other.
	gates map[error]*drive.Gate
}

func newGateway(n *node.Node, log *zap.Logger) *Gateway {
	g := &Gateway{node: n, log: log, done: make(chan struct{}), gates: map[error]*drive.Gate{}}
	var once sync.Once
	g.end = func(err error) {
		once.Do(func() {
			g.err = err
			close(g.done)
		})
	}
	for _, cause := range []error{node.ErrNotOwned, node.ErrTooLong, node.ErrRemote, node.ErrQueueFull} {
		g.gates[cause] = new(drive.Gate)
	}
	go func() {
		<-n.Done()
		g.end(nil)
	}()
	return g
}

// Done is closed when the node has stopped, or the application side cannot go on.
func (g *Gateway) Done() <-chan struct{} { return g.done }

// Lost counts, by cause, what was lost between the applications and the node.
func (g *Gateway) Lost() map[string]uint64 {
	return map[string]uint64{
		"unreadable_lines": g.unreadable.Load(), "app_overrun": g.overrun.Load(), "unwritten": g.unwritten.Load(),
		"fd_frames": g.fdFrames.Load(), "no_client": g.noClient.Load(),
	}
}

// Close closes the node too, and hands over what it has received.
func (g *Gateway) Close() error {
	g.stopInput()
	err := g.node.Close()
	g.stopOutput()
	<-g.done
	return errors.Join(err, g.err)
}

// mayLog reports whether a trouble may have another line in the log.
func (g *Gateway) mayLog(gate *drive.Gate) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return gate.Open(bus.Now())
}

// sendWait waits for room in the message's queue. Once ctx has ended it no longer does, so that
// what is left in the input is counted as dropped.
func (g *Gateway) sendWait(ctx context.Context, message wire.Frame) error {
	err := g.node.SendWireWait(ctx, message)
	if errors.Is(err, context.Canceled) {
		err = g.node.SendWire(message)
	}
	if errors.Is(err, node.ErrClosed) {
		g.overrun.Add(1)
	}
	return err
}

// refused logs why the node did not take a message. The node has counted it.
func (g *Gateway) refused(message wire.Frame, err error, fields ...zap.Field) {
	if gate := g.gates[err]; gate != nil && g.mayLog(gate) {
		g.log.Warn("a message was not sent: "+err.Error()+g.remedy(err), append(fields, zap.String("id", units.ID(message.ID)))...)
	}
}

// remedy says what a full queue means for a sender that got no error.
func (g *Gateway) remedy(err error) string {
	if !errors.Is(err, node.ErrQueueFull) {
		return ""
	}
	var dropped uint64
	for _, s := range g.node.Status().Servers {
		dropped += s.Dropped
	}
	return fmt.Sprintf(" (this node has dropped %d so far). A transfer that it was part of has failed, whatever its sender reports; "+
		"raise that server's queue in the network file to hold a whole transfer", dropped)
}

// receive passes the node's messages to write until the node is closed and has none left.
func (g *Gateway) receive(write func(node.Message)) {
	for {
		message, err := g.node.ReceiveMessage(context.Background())
		if err != nil {
			return
		}
		write(message)
	}
}
