package attach

import (
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

// claimApp keeps other nodes of a network off an application interface. Each would take what the
// other delivers for an application's message, and send it again for ever. Nodes of different
// networks may share one, as a bridge.
//
// The claim is the name of an abstract socket, which is never read. Like an interface, it
// belongs to the network namespace and not to a user, and it goes with its process.
func claimApp(name string, digest uint32) (io.Closer, error) {
	claim, err := net.ListenPacket("unixgram", fmt.Sprintf("@servercan/app/%08x/%s", digest, name))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("another node of this network has %s as its --app, and the two would pass a message round for ever; "+
			"give each node its own interface (under systemd, set APP in node-NAME.conf)", name)
	} else if err != nil {
		return nil, fmt.Errorf("claim %s: %w", name, err)
	}
	return claim, nil
}

// claimed is an interface that gives up its claim when it is closed.
type claimed struct {
	bus.Bus
	claim io.Closer
}

func (c claimed) Close() error {
	defer c.claim.Close()
	return c.Bus.Close()
}

func (c claimed) SendWire(f *wire.Frame) error { return bus.Send(c.Bus, f) }
