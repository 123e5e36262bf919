package canlog

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"math/bits"
	"strconv"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// The link types of a capture that can hold SocketCAN frames.
const (
	linkCooked    = 113 // Linux's "any" interface
	linkSocketCAN = 227
	linkExported  = 252 // what Wireshark makes of other logs
	linkCooked2   = 276
)

// Linux's protocol numbers.
const (
	protocolCAN = 0x0C
	protocolFD  = 0x0D
	protocolXL  = 0x0E
)

// packets finds the frame in each packet of a capture.
type packets struct {
	order   binary.ByteOrder // of the file, and so of the host that captured it
	number  [10]byte         // the channel in writing
	swapped bool             // the identifiers are not in the order that their link type has
	vote    *orderVote

	outgoing, unnamed bool // each has been warned of
}

// newPackets looks at the start of a capture. It waits for that on a pipe.
func newPackets(r *Reader, in *bufio.Reader) packets {
	head, _ := in.Peek(in.Size()) // An error comes again when the packets are read.
	return packets{swapped: r.settleOrder(head), vote: r.vote}
}

func (p *packets) packet(r *Reader, e *entry, link uint16, data []byte) error {
	const outgoing = 4
	var protocol uint16
	var direction byte
	switch {
	case link == linkSocketCAN:
		return p.socketCAN(e, data, binary.BigEndian, false)
	case link == linkExported:
		return p.exported(e, data)
	case link == linkCooked && len(data) >= 16:
		protocol, direction, data = binary.BigEndian.Uint16(data[14:]), data[1], data[16:]
	case link == linkCooked2 && len(data) >= 20:
		e.channel = strconv.AppendUint(p.number[:0], uint64(binary.BigEndian.Uint32(data[4:])), 10)
		protocol, direction, data = binary.BigEndian.Uint16(data), data[10], data[20:]
	}
	switch {
	case protocol == protocolXL:
		return errXL
	case protocol != protocolCAN && protocol != protocolFD:
		return errOtherBus
	case direction == outgoing && !p.outgoing:
		p.outgoing = true
		r.warn("the capture has outgoing packets, so the host's own frames may be in it twice: tshark -Y 'sll.pkttype != 4' leaves them out")
	}
	if link == linkCooked && !p.unnamed {
		p.unnamed = true
		r.warnOfFile("this kind of capture does not name its interfaces, so several buses are read as one, with too short periods; " +
			"if the host has several, capture one, or give tcpdump -y LINUX_SLL2")
	}
	return p.socketCAN(e, data, p.order, protocol == protocolFD)
}

// exported reads tags that name the protocol, and then the frame.
func (p *packets) exported(e *entry, data []byte) error {
	const end, protocolName = 0, 12
	var name []byte
	for tag := uint16(protocolName); tag != end; {
		if len(data) < 4 || len(data) < 4+int(binary.BigEndian.Uint16(data[2:])) {
			return errShort
		}
		size := 4 + int(binary.BigEndian.Uint16(data[2:]))
		tag = binary.BigEndian.Uint16(data)
		if tag == protocolName {
			name = bytes.TrimRight(data[4:size], "\x00")
		}
		data = data[size:]
	}
	switch string(name) {
	case "can-bigendian":
		return p.socketCAN(e, data, binary.BigEndian, false)
	case "can-hostendian", "canfd":
		return p.socketCAN(e, data, p.order, string(name) == "canfd")
	}
	return errOtherBus
}

// socketCAN reads the kernel's can_frame or canfd_frame.
func (p *packets) socketCAN(e *entry, data []byte, order binary.ByteOrder, fd bool) error {
	const header, xlFlag = 8, 0x80
	if len(data) < header {
		return errShort
	}
	id, size, flags := order.Uint32(data), data[4], data[5]
	if size&xlFlag != 0 {
		return errXL
	}
	if p.vote != nil {
		p.vote.add(id)
	} else if p.swapped {
		id = bits.ReverseBytes32(id)
	}
	switch {
	case !isPossible(id):
		return errByteOrder
	case id&errorFlag != 0:
		e.Kind = Error
		return nil
	}
	e.Frame.ID, e.Frame.IsExtended = id&can.MaxExtendedID, id&extendedFlag != 0
	// Old captures have no FDF flag, and may have anything in the bytes that hold it now.
	flagged := flags&fdfFlag != 0 && flags <= fdfFlag|brsFlag|esiFlag && data[6]|data[7] == 0
	switch {
	case fd, flagged, size > can.MaxDataLength, len(data) == header+wire.MaxFDSize:
		e.setFDFlags(flags&brsFlag != 0, flags&esiFlag != 0)
		if err := e.setFD(uint64(size)); err != nil {
			return err
		}
	case id&remoteFlag != 0:
		e.Kind, e.Frame.IsRemote, e.Frame.Length = Remote, true, size
		return nil
	default:
		e.Frame.Length = size
	}
	if len(data) < header+int(size) {
		return errShort
	}
	copy(e.payload(), data[header:])
	return nil
}
