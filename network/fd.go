package network

import (
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// Rates returns the bit rates of the bus.
func (n *Network) Rates() wire.Rates { return wire.Rates{Nominal: n.rate(), Data: n.DataBitrate} }

// FrameTime returns the bus time of a frame, classic or FD. It is exact but for [wire.LongAck].
func (n *Network) FrameTime(f *wire.Frame) time.Duration { return n.Rates().FrameTime(f) }

// LongestFrame returns the bus time of the longest frame that the bus can carry.
func (n *Network) LongestFrame() time.Duration {
	longest := n.Rates().LongestTime()
	for i := 0; n.DataBitrate > 0 && i < len(n.Legacy); i++ {
		if l := &n.Legacy[i]; l.NoBRS {
			longest = max(longest, n.LegacyTime(l))
		}
	}
	return longest
}

// LegacyTime returns the bus time of a legacy message's longest frame.
func (n *Network) LegacyTime(l *Legacy) time.Duration {
	if l == nil {
		return 0
	}
	return n.Rates().Time(l.WorstSpan())
}

// WordTime returns the longest bus time of a frame that carries one of the protocol's words.
func (n *Network) WordTime(id wire.ID) time.Duration {
	return n.Rates().Time(n.words().WorstSpan(id))
}

// BareTriggerTime returns the least bus time of one frame of a trigger.
func (n *Network) BareTriggerTime() time.Duration { return n.Rates().Time(n.words().BareSpan()) }

func (n *Network) words() trigger.Format { return trigger.Format{Codec: n.Cycle.Codec, FD: n.Cycle.FD} }

// Flags returns those of the message's frames. An FD message always switches the bit rate.
func (m Message) Flags() wire.Flags {
	if m.FD {
		return wire.FD | wire.BRS
	}
	return 0
}

// WorstSpan returns a length that the message does not exceed, all its frames together.
func (m Message) WorstSpan() wire.Span {
	return worstSpan(orZS(m.Codec), m.Range(), m.Flags(), m.Size)
}

// Fit reports whether a payload is within the message's size. It first takes off the zeros with
// which an FD frame was padded past that size, as it must be on a bus or a local interface.
func (m *Message) Fit(f *wire.Frame) bool {
	if f == nil {
		return false
	}
	payload := f.Payload()
	if len(payload) <= m.Size {
		return true
	} else if !m.FD || m.Size < 0 || len(payload) != wire.FieldSize(m.Size) || slices.Max(payload[m.Size:]) != 0 {
		return false
	}
	f.Length = uint8(m.Size)
	return true
}

// Flags returns those of the message's frames.
func (l *Legacy) Flags() wire.Flags {
	switch {
	case !l.FD:
		return 0
	case l.NoBRS:
		return wire.FD
	}
	return wire.FD | wire.BRS
}

// WorstSpan returns a length that no frame of the message exceeds.
func (l *Legacy) WorstSpan() wire.Span { return worstSpan(codec.Plain, l.Range(), l.Flags(), l.Size) }

func (p *parser) dataBitrate(v value, n *Network) {
	p.fd = v.present()
	n.DataBitrate = scalar(v, 0, units.ParseDataBitrate)
	if n.DataBitrate != 0 && n.DataBitrate < n.Bitrate {
		v.failf("the data bit rate of %s is below the bit rate of %s; make it at least that", units.Bitrate(n.DataBitrate), units.Bitrate(n.Bitrate))
	}
}

// fdWords reads whether the protocol's words go in FD frames. By default they do where that
// saves bus time: 97 data bits then take the place of 82.
func (m mapping) fdWords(n *Network) bool {
	if m.get("fd").present() {
		return m.fd()
	}
	return n.DataBitrate > 0 && 4*n.DataBitrate >= 5*n.Bitrate
}

func (m mapping) fd() bool {
	v := m.get("fd")
	fd := v.flag()
	if fd && !m.p.fd {
		v.failf("a classic bus carries no FD frames; give the bus a data_bitrate, like {bitrate: 500k, data_bitrate: 2M}")
	}
	return fd
}

// noBRS reads whether a legacy device sends its FD frames all at the nominal rate.
func (m mapping) noBRS(fd bool) bool {
	v := m.get("brs")
	if !fd {
		v.refuse("brs is for an FD message; remove it or add fd: true")
		return false
	}
	return v.present() && !v.flag()
}

func (m mapping) size(fd bool) int {
	const classic = 8
	v := m.get("size")
	if !fd && !m.p.fd {
		return v.integer(classic, 0, classic)
	}
	size := v.integer(classic, 0, wire.MaxFDSize)
	if size > classic && !fd {
		v.failf("a classic frame has at most 8 bytes, not %d; add fd: true", size)
		return classic
	}
	return size
}
