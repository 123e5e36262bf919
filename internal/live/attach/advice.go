package attach

import (
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/network"
)

// directLatency is the most that a file assumes of a host if it says nothing.
const directLatency = 200 * time.Microsecond

// AdviseMaster warns if the interface's driver is slower than the network file says of the master.
func (a Attachment) AdviseMaster(log *zap.Logger, n *network.Network) {
	a.advise(log, n.Master, "under 'master'")
}

// AdviseNode does the same for the named node, if there is one.
func (a Attachment) AdviseNode(log *zap.Logger, n *network.Network, name string) {
	if i, err := n.FindNode(name); err == nil {
		a.advise(log, n.Nodes[i].Host(), "for the node "+name)
	}
}

func (a Attachment) advise(log *zap.Logger, host network.Host, entry string) {
	var trait, keys string
	switch d := a.driver; {
	case host.Gap > 0:
		return
	case d.NoEcho && d.OneBuffer:
		trait = "sends one frame at a time over a serial line, and gives no echo"
		keys = "'profile: usb' and the line's time for a frame ('gap: 2500us' at 115200 baud)"
	case d.OneBuffer && d.SPI:
		trait, keys = "has one transmit buffer, so there is a gap after each frame", "'profile: spi'"
	case d.OneBuffer:
		trait, keys = "has one transmit buffer, so there is a gap after each frame", "'gap: 140us'"
	case d.USB && host.Latency <= directLatency:
		trait, keys = "is a USB adapter, which adds about 1 ms and may echo a frame before it is sent", "'profile: usb'"
	default:
		return
	}
	log.Warn(fmt.Sprintf("%s (%s) %s; the bounds do not allow for that: declare %s %s in the network file, and run 'mserver check'",
		a.name, a.driver.Name, trait, keys, entry))
}
