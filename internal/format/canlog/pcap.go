package canlog

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"time"

	"github.com/servercan/servercan/internal/base/textfile"
)

const (
	pcapMicros = 0xA1B2C3D4
	pcapNanos  = 0xA1B23C4D
)

// pcapOrder returns the byte order of a pcap file, or nil if head is not of one.
func pcapOrder(head []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(head) >= 4 && (order.Uint32(head) == pcapMicros || order.Uint32(head) == pcapNanos) {
			return order
		}
	}
	return nil
}

type pcapSource struct {
	blocks
	packets
	link uint16
	unit time.Duration
}

func openPcap(r *Reader, in *bufio.Reader) (*pcapSource, error) {
	const header = 24
	s := &pcapSource{blocks: blocks{r, in, header}, packets: newPackets(r, in), unit: time.Microsecond}
	head, err := in.Peek(header)
	if err != nil {
		return nil, cutShort(err)
	}
	s.order = pcapOrder(head)
	s.link = uint16(s.order.Uint32(head[20:]))
	if s.order.Uint32(head) == pcapNanos {
		s.unit = time.Nanosecond
	}
	return s, nil
}

func (s *pcapSource) next(e *entry) error {
	const header = 16
	head, ok := s.start(header)
	if !ok {
		return errNoFrame
	}
	// An empty packet is how the NULs after a power cut read.
	packet, ok := s.take(header+uint64(s.order.Uint32(head[8:])), header+1)
	if !ok {
		return errNoFrame
	}
	e.Time, e.HasTime = time.Duration(s.order.Uint32(packet))*time.Second+time.Duration(s.order.Uint32(packet[4:]))*s.unit, true
	return s.packet(s.r, e, s.link, packet[header:])
}

// The types of pcapng block.
const (
	ngSection   = 0x0A0D0D0A
	ngInterface = 1
	ngOldPacket = 2
	ngSimple    = 3
	ngStatistic = 5
	ngPacket    = 6

	ngOrderMagic  = 0x1A2B3C4D
	maxInterfaces = 4096
)

var errInterface = errors.New("its interface is not described in the file")

func isPcapng(head []byte) bool {
	return len(head) >= 8 && little.Uint32(head) == ngSection && bytes.IndexByte(head[4:], 0) >= 0
}

type pcapngSource struct {
	blocks
	packets
	interfaces []pcapInterface
}

type pcapInterface struct {
	link      uint16
	name      []byte
	perSecond uint64 // ticks; 0 if there are too many to count
	offset    int64  // seconds
}

func (s *pcapngSource) next(e *entry) error {
	const frame = 12 // the type, and the size before and after
	head, ok := s.start(frame)
	if !ok {
		return errNoFrame
	}
	if little.Uint32(head) == ngSection {
		s.order, s.interfaces = binary.BigEndian, nil
		if little.Uint32(head[8:]) == ngOrderMagic {
			s.order = binary.LittleEndian
		}
	}
	kind, size := s.order.Uint32(head), s.order.Uint32(head[4:])
	block, ok := s.take(uint64(size), frame)
	if ok && len(block) == int(size) && s.order.Uint32(block[size-4:]) != size {
		ok = s.fail(fmt.Errorf("%w (a block's two sizes differ)", textfile.ErrCut))
	}
	if !ok {
		return errNoFrame
	}
	body := block[8 : len(block)-4]
	switch kind {
	case ngPacket, ngOldPacket:
		return s.timedPacket(e, kind, body)
	case ngSimple:
		if len(body) < 4 || len(s.interfaces) == 0 {
			return errInterface
		}
		e.channel = s.interfaces[0].name
		return s.packet(s.r, e, s.interfaces[0].link, prefix(body[4:], s.order.Uint32(body)))
	case ngInterface:
		s.addInterface(body)
	case ngStatistic:
		s.warnOfDrops(body)
	}
	s.r.line-- // Packets keep the numbers that Wireshark shows.
	return errNoFrame
}

func prefix(data []byte, n uint32) []byte { return data[:min(uint64(n), uint64(len(data)))] }

// options calls take for each option of a block, which has so many bytes before them.
func (s *pcapngSource) options(body []byte, fixed int, take func(code uint16, value []byte)) {
	for rest := body[min(fixed, len(body)):]; len(rest) >= 4; {
		size := int(s.order.Uint16(rest[2:]))
		take(s.order.Uint16(rest), prefix(rest[4:], uint32(size)))
		rest = rest[min(4+(size+3)&^3, len(rest)):]
	}
}

func (s *pcapngSource) addInterface(body []byte) {
	const name, resolution, offset = 2, 9, 14
	if len(body) < 8 || len(s.interfaces) == maxInterfaces {
		s.r.err = fmt.Errorf("an interface is malformed, or there are more than the limit of %d", maxInterfaces)
		return
	}
	added := pcapInterface{link: s.order.Uint16(body), name: []byte(strconv.Itoa(len(s.interfaces))), perSecond: 1e6}
	s.options(body, 8, func(code uint16, value []byte) {
		switch text := bytes.TrimRight(prefix(value, 256), "\x00"); {
		case code == name && len(text) > 0:
			added.name = bytes.Clone(text)
		case code == resolution && len(value) == 1:
			added.perSecond = ticksPerSecond(value[0])
		case code == offset && len(value) == 8:
			added.offset = int64(s.order.Uint64(value))
		}
	})
	s.interfaces = append(s.interfaces, added)
}

// ticksPerSecond reads a power of ten or, with the top bit, of two.
func ticksPerSecond(resolution byte) uint64 {
	if resolution >= 0x80 {
		return 1 << (resolution - 0x80)
	} else if resolution > 19 {
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}

func (s *pcapngSource) warnOfDrops(body []byte) {
	const byInterface, bySystem = 5, 7
	s.options(body, 12, func(code uint16, value []byte) {
		if (code == byInterface || code == bySystem) && len(value) == 8 && s.order.Uint64(value) > 0 {
			s.r.warn(fmt.Sprintf("the capture says that it dropped packets, %d so far: capture again with a larger buffer", s.order.Uint64(value)))
		}
	})
}

func (s *pcapngSource) timedPacket(e *entry, kind uint32, body []byte) error {
	const header, maxSeconds = 20, int64(latest / time.Second)
	if len(body) < header {
		return errShort
	}
	index := s.order.Uint32(body)
	if kind == ngOldPacket {
		index = uint32(s.order.Uint16(body))
	}
	if index >= uint32(len(s.interfaces)) {
		return errInterface
	}
	from := &s.interfaces[index]
	ticks := uint64(s.order.Uint32(body[4:]))<<32 | uint64(s.order.Uint32(body[8:]))
	if from.perSecond == 0 || ticks/from.perSecond >= uint64(maxSeconds) {
		return errTime
	}
	whole := int64(ticks/from.perSecond) + from.offset
	if whole >= maxSeconds || whole < int64(earliest/time.Second) {
		return errTime
	}
	high, low := bits.Mul64(ticks%from.perSecond, 1e9)
	nanos, _ := bits.Div64(high, low, from.perSecond)
	e.Time, e.HasTime, e.channel = time.Duration(whole)*time.Second+time.Duration(nanos), true, from.name
	return s.packet(s.r, e, from.link, prefix(body[header:], s.order.Uint32(body[12:])))
}
