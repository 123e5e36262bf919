package network

import (
	"fmt"
	"math"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// defaultQueue is ample for a stream that sends so many messages in a period.
func defaultQueue(messages int) int { return min(max(64, 4*messages), maxQueue) }

// server returns a server, and its phase for [parser.phases].
func (p *parser) server(v value, n *Network) (Server, value) {
	m := p.mapping(v, "name", "node", "period", "kind", "bandwidth", "budget", "deadline", "burst", "jitter",
		"queue", "overflow", "messages", "traffic", "max_age", "phase", "codec")
	s := Server{
		Name:     m.require("name", "brake").name(fmt.Sprintf("on line %d", v.line())),
		Deadline: m.get("deadline").duration(0, 1, maxSpan),
		MaxAge:   m.get("max_age").duration(0, 1, maxSpan),
		Arrivals: m.arrivals(),
		Overflow: choice(m.get("overflow"), Refuse, DropOldest, KeepLatest),
		Line:     v.line(),
	}
	m.key = "server " + s.Name
	p.unique(m.get("name"), "server name "+s.Name)
	s.Node = p.addNode(m.get("node").name(s.Name), max(m.get("node").line(), s.Line), n)
	code := scalar(m.get("codec"), p.defaultCodec, p.codec)
	for _, item := range m.require("messages", "[{id: 0x120, size: 6}]").items(1, maxIdentifiers) {
		before := len(p.problems)
		mm := p.mapping(item, "id", "size", "codec", "fd", "extended", "mask", "shared", "replies")
		message := mm.message(code)
		if len(p.problems) == before {
			s.Messages = append(s.Messages, message)
			p.replies(mm.get("replies"), &s)
		}
		if ids, valid := mm.quietly().ids(); valid {
			p.ids = append(p.ids, idUse{Range: ids, line: mm.get("id").line(), owner: "server " + s.Name, beatsStop: true, sender: &sender{message, s.Node}})
		}
	}
	perPeriod := p.reservation(m, &s, n)
	s.Queue = m.get("queue").integer(defaultQueue(s.Burst+perPeriod), 1, maxQueue)
	s.Traffic = p.traffic(m.get("traffic"), s.Period, s.Arrivals)
	return s, m.get("phase")
}

// reservation reads the server's kind and share, and returns its messages in a period.
func (p *parser) reservation(m mapping, s *Server, n *Network) int {
	slot := max(n.BusTime(s), n.rate().BitTime())
	s.Kind = choice(m.get("kind"), TBS, CBS, Express, Sync, Background)
	if !m.get("kind").present() && m.get("budget").present() {
		s.Kind = CBS
	}
	if !s.Kind.Polled() {
		p.unpolled(m, s, n)
		return 1
	}
	if bandwidth := m.get("bandwidth"); s.Kind == TBS && bandwidth.present() {
		m.get("period").refuse("a tbs server has a period or a bandwidth, not both; remove one")
		m.get("budget").refuse("budget is for a cbs server; remove it")
		s.Bandwidth, s.Period = bandwidth.share(1), MaxPeriod
		if period := math.Floor(float64(slot) / s.Bandwidth); period <= float64(MaxPeriod) {
			s.Period = time.Duration(period)
		} else {
			bandwidth.failf("this bandwidth pays for less than one message an hour; raise it")
		}
		return 1
	}
	s.Period = m.require("period", "10ms").duration(MaxPeriod, MinPeriod, MaxPeriod)
	if s.Kind == TBS {
		m.get("budget").refuse("budget is for a cbs server; remove it or set kind: cbs")
		return 1
	}
	m.get("bandwidth").refuse("a cbs server has a budget and a period; remove bandwidth")
	budget := m.require("budget", "1ms")
	s.Budget = budget.duration(slot, 0, s.Period)
	slot = max(n.budgetTime(s), n.rate().BitTime())
	if s.Budget < slot {
		budget.failf("budget %s cannot pay for the server's longest message; make it at least %s",
			units.Duration(s.Budget), units.Duration(slot))
	}
	return int(s.Budget / slot)
}

// quietly returns the mapping for a second reading, which reports nothing.
func (m mapping) quietly() mapping {
	m.p = &parser{budget: -1}
	return m
}

func (m mapping) arrivals() Arrivals {
	return Arrivals{Burst: m.get("burst").integer(1, 1, MaxBurst), Jitter: m.get("jitter").duration(0, 0, MaxPeriod)}
}

func (m mapping) message(fallback codec.Codec) Message {
	fd := m.fd()
	message := Message{Size: m.size(fd), FD: fd, Codec: scalar(m.get("codec"), fallback, m.p.codec)}
	ids, _ := m.ids()
	message.ID, message.Open, message.Shared = ids.ID, ids.Open, m.get("shared").flag()
	if err := codec.Check(message.Codec, message.Flags()); err != nil {
		m.failf("codec %v", err)
	} else if limit := codec.MaxSize(message.Codec, message.Flags()); message.Size > limit {
		m.failf("codec %s carries at most %d bytes, not %d; lower size, or use zs or plain", message.Codec.Name(), limit, message.Size)
	}
	return message
}

const noID = math.MaxUint32

func (m mapping) id() (id wire.ID, valid bool) {
	v, extended := m.require("id", "0x120"), m.get("extended").flag()
	switch number := scalar(v, noID, units.ParseID); {
	case number == noID:
		return 0, false
	case extended:
		return wire.Extended(number), true
	case number > can.MaxID:
		v.failf("identifier 0x%X does not fit in 11 bits; add extended: true", number)
		return 0, false
	default:
		return wire.Standard(number), true
	}
}
