package dbc

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

func (p *parser) applyAttributes() {
	p.file.FD = strings.Contains(p.ofBus(busType), "FD")
	protocol := p.ofBus(protocolType)
	hasTransport := strings.Contains(protocol, "J1939") || strings.Contains(protocol, "NMEA") || strings.Contains(protocol, "ISO11783")
	for i := range p.file.Messages {
		if p.file.Messages[i].Flaw == "" {
			p.complete(i, hasTransport)
		}
	}
	p.warnOfOrphans()
	for _, from := range []scope{ofBus, timingLine, byDefault} {
		if values := p.values[owner{attribute: baudrate, scope: from}]; len(values) > 0 {
			p.file.Bitrate = p.bitrate(p.last(baudrate, values), values[len(values)-1].line)
			break
		}
	}
}

// ofBus returns an attribute of the bus, in capitals.
func (p *parser) ofBus(a attribute) string {
	return strings.ToUpper(p.last(a, slices.Concat(p.values[owner{attribute: a, scope: byDefault}], p.values[owner{attribute: a, scope: ofBus}])))
}

// complete gives a message its attributes. With a transport protocol, a long message is several classic frames.
func (p *parser) complete(i int, hasTransport bool) {
	m := &p.file.Messages[i]
	text := func(a attribute) string {
		values, _ := p.valuesOf(a, i)
		return p.last(a, values)
	}
	// BO_ and BU_ lines cut names at 32 characters.
	m.Name = cmp.Or(p.last(longName, p.own(longName, i)), m.Name)
	senders := slices.Concat(m.Senders, p.senders[m.ID])
	for j, name := range senders {
		senders[j] = cmp.Or(p.longNodes[name], name)
	}
	m.Senders, m.SendType = addSenders(nil, senders), text(sendType)

	values, isDefault := p.valuesOf(cycleTime, i)
	m.Cycle = p.shortest(values, true)
	m.CycleIsDefault = isDefault && m.Cycle > 0
	m.FastCycle = p.shortest(p.own(fastCycleTime, i), false)

	// Without its list of names, the attribute has Vector's numbers.
	format := strings.ToUpper(text(frameFormat))
	m.FD = strings.Contains(format, "FD") || format == "14" || format == "15" ||
		m.Size > can.MaxDataLength && m.Size <= wire.MaxFDSize && !hasTransport && !strings.Contains(format, "J1939")
	m.BRS = m.FD && text(rateSwitch) != "0"
}

// shortest returns the least of the cycle times that is not 0. It warns of each only once.
func (p *parser) shortest(values []*setting, shouldAgree bool) (least time.Duration) {
	for _, s := range values {
		d, ok := millis(s.text)
		switch {
		case s.used:
		case !ok:
			p.warnf(s.line, "cycle time %.40q is not a number of milliseconds; it is ignored", s.text)
		case shouldAgree && d > 0 && least > 0 && d != least:
			p.warnf(s.line, "cycle time %s contradicts the %s given before; the shorter is used", units.Duration(d), units.Duration(least))
		}
		s.used = true
		if d > 0 && (least == 0 || d < least) {
			least = d
		}
	}
	return least
}

// warnOfOrphans reports the cycle times that no message has taken.
func (p *parser) warnOfOrphans() {
	type orphan struct {
		owner
		*setting
	}
	var orphans []orphan
	for o, values := range p.values {
		for _, s := range values {
			if d, ok := millis(s.text); o.attribute == cycleTime && o.scope != byDefault && !s.used && (d > 0 || !ok) {
				orphans = append(orphans, orphan{o, s})
			}
		}
	}
	slices.SortFunc(orphans, func(a, b orphan) int { return cmp.Compare(a.order, b.order) })
	for _, o := range orphans {
		if o.scope == ofBus {
			p.warnf(o.line, "this cycle time names no message, and is ignored; write it like BA_ \"GenMsgCycleTime\" BO_ 288 10;")
			continue
		}
		hint := ""
		if twins := p.twins[wire.Extended(o.id.Value())]; len(twins) > 0 && !o.id.IsExtended() {
			m := p.file.Messages[twins[0]]
			hint = "; if it is meant for the 29-bit message on line " + strconv.Itoa(m.Line) + ", write " + m.Number
		}
		p.warnf(o.line, "no message has the identifier %d (%s), so its cycle time is ignored%s", uint32(o.id), units.ID(o.id), hint)
	}
}

func millis(text string) (time.Duration, bool) {
	if number, err := strconv.ParseFloat(text, 64); text == "" || err == nil && number == 0 {
		return 0, true
	} else if err == nil {
		text = strings.TrimPrefix(text, "+") + "ms"
	}
	d, err := units.ParseDuration(text)
	return d, err == nil
}

func (p *parser) bitrate(stated string, line int) wire.Bitrate {
	text := stated
	if number, err := strconv.ParseFloat(text, 64); text == "" || err == nil && number == 0 {
		return 0
	} else if err == nil && number <= 1000 { // No bus is that slow, so these are kbit/s.
		text += "k"
	}
	rate, err := units.ParseBitrate(text)
	if err != nil {
		p.warnf(line, "bit rate %.40q is not one of classic CAN; it is ignored", stated)
	}
	return rate
}
