package socketcan

import (
	"encoding/binary"
	"time"

	"go.einride.tech/can"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
)

// rawFrame is the kernel's struct can_frame: identifier and flags, length at 4, data at 8.
type rawFrame [unix.CAN_MTU]byte

func encode(f can.Frame) (raw rawFrame) {
	id := f.ID
	if f.IsExtended {
		id |= unix.CAN_EFF_FLAG
	}
	if f.IsRemote {
		id |= unix.CAN_RTR_FLAG
	} else {
		copy(raw[8:], f.Data[:f.Length])
	}
	binary.NativeEndian.PutUint32(raw[:], id)
	raw[4] = f.Length
	return raw
}

// tagAt is a padding byte, which never reaches the wire. The echo is a copy of what was written,
// so a tag there tells equal frames apart.
const tagAt = 6

func (raw *rawFrame) id() uint32 { return binary.NativeEndian.Uint32(raw[:]) }

func (raw *rawFrame) isError() bool { return raw.id()&unix.CAN_ERR_FLAG != 0 }

// frame zeroes the bytes past the length. A DLC of 9 to 15 means 8 bytes on classic CAN.
func (raw *rawFrame) frame() can.Frame {
	id := raw.id()
	f := can.Frame{
		ID:         id & unix.CAN_EFF_MASK,
		Length:     min(raw[4], can.MaxDataLength),
		IsExtended: id&unix.CAN_EFF_FLAG != 0,
		IsRemote:   id&unix.CAN_RTR_FLAG != 0,
	}
	if !f.IsExtended {
		f.ID &= unix.CAN_SFF_MASK
	}
	if !f.IsRemote {
		copy(f.Data[:f.Length], raw[8:])
	}
	return f
}

// classify pushes an event for each thing that an error frame reports.
func (raw *rawFrame) classify(events *poll.Events, at time.Duration) {
	class, location := raw.id(), raw[8+3]
	var controller, protocol byte
	if class&unix.CAN_ERR_CRTL != 0 {
		controller = raw[8+1]
	}
	if class&unix.CAN_ERR_PROT != 0 {
		protocol = raw[8+2]
	}
	// Some drivers announce a recovery as a protocol error with no fault in it.
	if protocol == unix.CAN_ERR_PROT_ACTIVE {
		class &^= unix.CAN_ERR_PROT
	}
	// Several drivers report a missing acknowledgement only as an error in the ACK slot.
	noAck := class&unix.CAN_ERR_ACK != 0 || class&unix.CAN_ERR_PROT != 0 && location == unix.CAN_ERR_PROT_LOC_ACK
	for _, report := range [...]struct {
		kind bus.Kind
		set  bool
	}{
		{bus.LostArbitration, class&unix.CAN_ERR_LOSTARB != 0},
		{bus.NoAck, noAck},
		{bus.BusError, !noAck && class&(unix.CAN_ERR_PROT|unix.CAN_ERR_BUSERROR|unix.CAN_ERR_TRX|unix.CAN_ERR_TX_TIMEOUT) != 0},
		{bus.ControllerOverrun, controller&unix.CAN_ERR_CRTL_RX_OVERFLOW != 0},
		{bus.ErrorPassive, controller&(unix.CAN_ERR_CRTL_RX_PASSIVE|unix.CAN_ERR_CRTL_TX_PASSIVE) != 0},
		{bus.ErrorActive, controller&unix.CAN_ERR_CRTL_ACTIVE != 0 || protocol&unix.CAN_ERR_PROT_ACTIVE != 0},
		{bus.BusOff, class&unix.CAN_ERR_BUSOFF != 0},
		{bus.Restarted, class&unix.CAN_ERR_RESTARTED != 0},
	} {
		if report.set {
			events.Push(bus.Event{Kind: report.kind, At: at})
		}
	}
}
