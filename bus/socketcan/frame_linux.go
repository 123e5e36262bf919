package socketcan

import (
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

// fdMTU is the size of the kernel's struct canfd_frame.
const fdMTU = 8 + wire.MaxFDSize

// rawFrame is that struct: identifier and flags, length at 4, FD flags at 5, data at 8. Its first
// CAN_MTU bytes are a struct can_frame. Only the size of a read or write tells the two apart.
type rawFrame [fdMTU]byte

// encode returns the bytes to write. The controller sets ESI, so that is left out.
func (raw *rawFrame) encode(f *wire.Frame) []byte {
	id := f.ID.Value()
	if f.ID.IsExtended() {
		id |= unix.CAN_EFF_FLAG
	}
	if f.IsRemote() {
		id |= unix.CAN_RTR_FLAG
	}
	*raw = rawFrame{4: f.Length}
	binary.NativeEndian.PutUint32(raw[:], id)
	copy(raw[8:], f.Payload())
	if !f.IsFD() {
		return raw[:unix.CAN_MTU]
	}
	raw[4], raw[5] = uint8(wire.FieldSize(int(f.Length))), uint8(f.Flags&^wire.ESI)
	return raw[:]
}

// tagAt is a padding byte, which never reaches the wire. The echo is a copy of what was written,
// so a tag there tells equal frames apart.
const tagAt = 6

func (raw *rawFrame) id() uint32 { return binary.NativeEndian.Uint32(raw[:]) }

func (raw *rawFrame) isError() bool { return raw.id()&unix.CAN_ERR_FLAG != 0 }

// frame zeroes the bytes past the length. A DLC of 9 to 15 means 8 bytes on classic CAN.
func (raw *rawFrame) frame(fd bool) (f wire.Frame) {
	id := raw.id()
	f.ID = wire.Standard(id)
	if id&unix.CAN_EFF_FLAG != 0 {
		f.ID = wire.Extended(id)
	}
	if fd {
		f.Flags = wire.FD | wire.Flags(raw[5])&(wire.BRS|wire.ESI)
	} else if id&unix.CAN_RTR_FLAG != 0 {
		f.Flags = wire.Remote
	}
	f.Length = min(raw[4], uint8(f.Flags.MaxSize()))
	copy(f.Payload(), raw[8:])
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
