package socketcan

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/wire"
)

// readLinks asks the kernel for all network interfaces, which needs no privilege.
func readLinks() ([]link, error) {
	fd, err := rawSocket()
	if err != nil {
		return nil, err
	}
	unix.Close(fd)

	dump, err := syscall.NetlinkRIB(unix.RTM_GETLINK, unix.AF_UNSPEC)
	if err != nil {
		return nil, fmt.Errorf("list interfaces: %w", err)
	}
	messages, err := syscall.ParseNetlinkMessage(dump)
	if err != nil {
		return nil, fmt.Errorf("list interfaces: %w", err)
	}
	var links []link
	for _, m := range messages {
		if m.Header.Type == unix.RTM_NEWLINK && len(m.Data) >= unix.SizeofIfInfomsg {
			links = append(links, parseLink(m.Data))
		}
	}
	return links, nil
}

func parseLink(b []byte) link {
	top := parseAttributes(b[unix.SizeofIfInfomsg:])
	info := parseAttributes(top[unix.IFLA_LINKINFO])
	flags := binary.NativeEndian.Uint32(b[8:])
	l := link{
		name:        unix.ByteSliceToString(top[unix.IFLA_IFNAME]),
		isCAN:       binary.NativeEndian.Uint16(b[2:]) == unix.ARPHRD_CAN,
		up:          flags&unix.IFF_UP != 0,
		echoes:      flags&unix.IFF_ECHO != 0,
		parentBus:   unix.ByteSliceToString(top[unix.IFLA_PARENT_DEV_BUS_NAME]),
		kind:        unix.ByteSliceToString(info[unix.IFLA_INFO_KIND]),
		qdisc:       unix.ByteSliceToString(top[unix.IFLA_QDISC]),
		carriesFD:   top.word(unix.IFLA_MTU, 0) >= fdMTU,
		queueLength: int(top.word(unix.IFLA_TXQLEN, 0)),
	}
	if l.kind == "can" {
		data := parseAttributes(info[unix.IFLA_INFO_DATA])
		l.bitrate = wire.Bitrate(data.word(unix.IFLA_CAN_BITTIMING, 0))
		l.restarts = data.word(unix.IFLA_CAN_RESTART_MS, 0) > 0
		l.busOff = data.word(unix.IFLA_CAN_STATE, 0) == unix.CAN_STATE_BUS_OFF
		l.controller = unix.ByteSliceToString(data[unix.IFLA_CAN_BITTIMING_CONST]) // its first field
		l.longestSegment = data.word(unix.IFLA_CAN_BITTIMING_CONST, 5)             // tseg1_max
		l.compatible, l.memoryLayout = deviceProperty(l.name, "compatible"), deviceProperty(l.name, "bosch,mram-cfg")
		mode := data.word(unix.IFLA_CAN_CTRLMODE, 1)
		l.dataBitrate = wire.Bitrate(data.word(unix.IFLA_CAN_DATA_BITTIMING, 0))
		l.knowsFD, l.nonISO = len(data[unix.IFLA_CAN_DATA_BITTIMING_CONST])+len(data[unix.IFLA_CAN_DATA_BITRATE_CONST]) > 0, mode&unix.CAN_CTRLMODE_FD_NON_ISO != 0
		l.listenOnly = mode&unix.CAN_CTRLMODE_LISTENONLY != 0
		l.loopback = mode&unix.CAN_CTRLMODE_LOOPBACK != 0
		l.oneShot = mode&unix.CAN_CTRLMODE_ONE_SHOT != 0
	}
	return l
}

// deviceProperty returns what the device tree says of an interface's controller, or "".
func deviceProperty(name, property string) string {
	value, _ := os.ReadFile(filepath.Join("/sys/class/net", name, "device/of_node", property)) // Most hosts have no tree.
	return string(value)
}

type attributes map[uint16][]byte

func parseAttributes(b []byte) attributes {
	found := attributes{}
	for len(b) >= unix.SizeofRtAttr {
		size := int(binary.NativeEndian.Uint16(b))
		if size < unix.SizeofRtAttr || size > len(b) {
			break
		}
		found[binary.NativeEndian.Uint16(b[2:])&^unix.NLA_F_NESTED] = b[unix.SizeofRtAttr:size]
		b = b[min((size+3)&^3, len(b)):]
	}
	return found
}

// word returns an attribute's 32-bit word with the given index, or 0.
func (a attributes) word(kind uint16, index int) uint32 {
	if len(a[kind]) < 4*(index+1) {
		return 0
	}
	return binary.NativeEndian.Uint32(a[kind][4*index:])
}
