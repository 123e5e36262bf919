// Package socketcan attaches to a Linux CAN interface, physical or vcan.
//
// An attachment keeps at most eight frames in the kernel and counts them off by their echo;
// past that, Send returns [bus.ErrBusy]. A frame with no echo after half a second is reported
// as [bus.Discarded], and from then on frames go one at a time, and only into an empty kernel
// queue, until one is echoed. So a bus that was dead gets no flood of old frames. The few that
// the kernel already held cannot be taken back, and may still be sent. A single
// frame that is lost on its way out is reported 20 ms after a later one is echoed, since Linux
// can swap echoes.
//
// When the interface goes down or away, the attachment reports [bus.LinkDown] and looks for
// it by name from within Receive. It takes it back only if [Inspect] finds nothing fatal, and
// otherwise reports [bus.Unfit]. Without [Options.FD], a CAN FD frame is reported as [bus.FDFrame],
// without its content.
// [bus.Event.At] comes from the kernel's software timestamp, never from the controller's. So does
// [bus.Event.Overtaken], which stays 0 for 100 ms after the socket is opened or the wall clock is set.
//
// Some USB adapters echo a frame before it is on the wire: [bus.Sent] is not proof of delivery.
// Serial adapters give no echo at all: see [bus.Event.Local].
package socketcan

import (
	"errors"

	"github.com/servercan/servercan/wire"
)

// Options changes how an interface is opened. The zero value suits a scheduled bus.
type Options struct {
	// Plain suits the application side of a gateway: a large receive buffer, no limit on
	// frames in the kernel, and no [bus.Sent] or [bus.Discarded] events.
	Plain bool

	// Bitrate is what an interface that comes back must be set to. 0 matches any.
	Bitrate wire.Bitrate

	// FD makes the attachment send and deliver CAN FD frames too. DataBitrate is then like Bitrate.
	FD          bool
	DataBitrate wire.Bitrate
}

// ErrUnsupported means that this system has no SocketCAN.
var ErrUnsupported = errors.New("this kernel has no SocketCAN (AF_CAN)")
