package network

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// Range returns the identifiers that the message can have.
func (m Message) Range() wire.Range { return wire.Range{ID: m.ID, Open: m.Open} }

// Range returns the identifiers that the message can have.
func (l Legacy) Range() wire.Range { return wire.Range{ID: l.ID, Open: l.Open} }

// Shares reports whether the server has an identifier that other nodes may send too.
func (s *Server) Shares() bool {
	return slices.ContainsFunc(s.Messages, func(m Message) bool { return m.Shared })
}

// HasShared reports whether a server has a shared identifier.
func (n *Network) HasShared() bool {
	return slices.ContainsFunc(n.Servers, func(s Server) bool { return s.Shares() })
}

// HasRanges reports whether a server's or a legacy message has a mask.
func (n *Network) HasRanges() bool {
	return slices.ContainsFunc(n.Legacy, func(l Legacy) bool { return l.Open != 0 }) || slices.ContainsFunc(n.Servers, func(s Server) bool {
		return slices.ContainsFunc(s.Messages, func(m Message) bool { return m.Open != 0 })
	})
}

// worstSize returns the size by which a range's worst length is found. With no data, a frame's
// length depends on the CRC of each identifier; one byte more covers them all.
func worstSize(r wire.Range, size int) int {
	if r.Open != 0 {
		return max(size, 1)
	}
	return size
}

// worstSpan returns a length that no message of the range exceeds at either rate, with a long
// acknowledgement for each FD frame.
func worstSpan(c codec.Codec, r wire.Range, flags wire.Flags, size int) (worst wire.Span) {
	for id := range r.Longest() {
		span := codec.WorstSpan(c, id, flags, worstSize(r, size))
		worst = wire.Span{Nominal: max(worst.Nominal, span.Nominal), Data: max(worst.Data, span.Data)}
	}
	return worst.Add(longAcks(c, flags, size))
}

func longAcks(c codec.Codec, flags wire.Flags, size int) wire.Span {
	switch {
	case flags&wire.FD == 0:
		return wire.Span{}
	case c == codec.ZS && size > zscodec.MaxFDFrameSize:
		return wire.Span{Nominal: 2 * wire.LongAck}
	}
	return wire.Span{Nominal: wire.LongAck}
}

// ids reads an identifier with its mask.
func (m mapping) ids() (r wire.Range, valid bool) {
	id, valid := m.id()
	all := wire.Range{ID: id}.Mask()
	v := m.get("mask")
	mask := scalar(v, all, func(text string) (uint32, error) {
		mask, err := units.ParseID(text)
		if err != nil {
			return 0, fmt.Errorf("%q is not a mask; write the bits of the identifier that must match, like 0x780, or 0x000000FF for 29 bits", text)
		}
		return mask, nil
	})
	if valid && mask > all {
		v.failf("mask 0x%X does not fit in 11 bits; add extended: true", mask)
	}
	return wire.Masked(id, mask), valid
}

// clash says what is wrong with two entries that have an identifier in common, unless they may share it.
func clash(first, second *idUse) string {
	id, _ := first.Common(second.Range)
	var remedy string
	switch a, b := first.sender, second.sender; {
	case first.reply && second.reply && first.Range == second.Range:
		return ""
	case a == nil || b == nil || a.node == b.node:
	case first.Range != second.Range:
		remedy = ", or if both nodes send it, give both entries one id and mask, and shared: true"
	case !a.Shared || !b.Shared:
		remedy = ", or if both nodes send it, add shared: true to both entries"
	case !sameFormat(a.Message, b.Message):
		return fmt.Sprintf("shared identifier %s is listed differently on line %d, and a receiver cannot tell who sent it; give both entries one size and codec, and make both FD or both classic",
			units.ID(id), first.line)
	default:
		return ""
	}
	var how string
	if first.Open != 0 {
		how = ", by its mask"
	}
	return fmt.Sprintf("duplicate identifier %s: %s has it on line %d%s; give %s another%s", units.ID(id), first.owner, first.line, how, second.owner, remedy)
}

func sameFormat(a, b Message) bool {
	sameCodec := a.Codec.Name() == b.Codec.Name()
	a.Codec, b.Codec = nil, nil
	return sameCodec && a == b
}

// checkSharing refuses a shared identifier that would be sent without the master's say.
func (p *parser) checkSharing(n *Network) {
	warned := map[int]bool{}
	for i := range n.Servers {
		s := &n.Servers[i]
		switch node := n.Nodes[s.Node]; {
		case !s.Shares():
		case s.Kind.Limited() || s.Kind.Ticked():
			p.failf(s.Line, "the master cannot hold %s server %s back while another node sends their shared identifier; move that to a tbs, cbs or background server", s.Kind, s.Name)
		case node.Fallback == Native:
			p.failf(s.Line, "with no master, node %s could send the shared identifier of server %s at the same time as another; use fallback: hold", node.Name, s.Name)
		case node.Stall.Length > 0 && !warned[s.Node]:
			warned[s.Node] = true
			p.warnf(s.Line, "after a stall, node %s may send a shared identifier in another node's turn; if both then have a message, they can collide as on native CAN, and no bound covers that",
				node.Name)
		}
	}
}

// TakesRemote reports whether the message's slot is sure to hold a remote frame. That has no data,
// but can have more stuff bits than a data frame with none, and take longer than an FD frame.
func (m Message) TakesRemote() bool { return !m.FD && (m.Size > 0 || m.Codec == codec.ZS) }

// OwnsID reports whether the protocol keeps an identifier for itself, so that a range leaves it out.
func (n *Network) OwnsID(id wire.ID) bool {
	c := &n.Cycle
	if id.IsExtended() {
		return id == c.StopID || id.Base() == c.TriggerID.Value()
	}
	return id == c.StopID || id == c.TriggerID || id == c.StandbyID ||
		slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.HasControl && node.ControlID == id })
}
