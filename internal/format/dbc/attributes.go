package dbc

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// attribute is one of those that we need.
type attribute uint8

const (
	cycleTime attribute = iota + 1
	otherCycleTime
	sendType
	longName
	baudrate
	busType
)

var attributes = map[string]attribute{
	"genmsgcycletime": cycleTime, "cycletime": otherCycleTime, "genmsgsendtype": sendType,
	"baudrate": baudrate, "bustype": busType, "systemmessagelongsymbol": longName,
}

// scope is what a value was given for.
type scope uint8

const (
	ofBus scope = iota
	ofMessage
	timingLine // BS_
	byDefault
)

type owner struct {
	attribute attribute
	scope     scope
	id        wire.ID
}

type setting struct {
	text string
	line int
}

// define reads `BO_ "Name" ENUM "a","b"`. The values of such an attribute are indexes.
func (p *parser) define(w []string) {
	if len(w) > 0 && strings.EqualFold(w[0], "BO_") {
		w = w[1:]
	}
	if len(w) > 2 && strings.EqualFold(w[1], "ENUM") {
		p.enums[attributes[strings.ToLower(w[0])]] = w[2:]
	}
}

// assign reads `"Name" value` or `"Name" BO_ 288 value`.
func (p *parser) assign(line int, s scope, w []string) {
	if len(w) == 0 {
		return
	}
	switch a := attributes[strings.ToLower(w[0])]; {
	case a == 0:
		return
	case len(w) == 2:
		p.values[owner{attribute: a, scope: s}] = setting{w[1], line}
		return
	case len(w) > 2 && slices.Contains([]string{"BU_", "SG_", "EV_"}, strings.ToUpper(w[1])):
		return
	case len(w) >= 4 && strings.EqualFold(w[1], "BO_"):
		// A malformed value is kept too, so that the default does not silently take its place.
		if number, ok := parseNumber(w[2]); ok {
			if id, ok := identifier(number); ok {
				p.values[owner{a, ofMessage, id}] = setting{strings.Join(w[3:], " "), line}
			}
			return
		}
	}
	p.warnf(line, "cannot read this value of %s; it is ignored", w[0])
}

func (p *parser) value(o owner) (setting, bool) {
	s, ok := p.values[o]
	if i, err := strconv.Atoi(s.text); err == nil && o.scope != byDefault && i >= 0 && i < len(p.enums[o.attribute]) {
		s.text = p.enums[o.attribute][i]
	}
	return s, ok
}

func (p *parser) applyAttributes() {
	var usual time.Duration
	for _, a := range []attribute{otherCycleTime, cycleTime} {
		if s, ok := p.value(owner{attribute: a, scope: byDefault}); ok {
			usual = p.millis(s)
		}
	}
	for i := range p.file.Messages {
		m := &p.file.Messages[i]
		if m.Flaw != "" {
			continue
		}
		m.Senders = addSenders(m.Senders, p.senders[m.ID])
		m.Cycle, m.CycleIsDefault = usual, usual > 0
		for _, a := range []attribute{otherCycleTime, cycleTime} {
			if s, ok := p.value(owner{a, ofMessage, m.ID}); ok {
				m.Cycle, m.CycleIsDefault = p.millis(s), false
			}
		}
		s, _ := p.value(owner{sendType, ofMessage, m.ID})
		m.SendType = s.text
		if s, _ := p.value(owner{longName, ofMessage, m.ID}); s.text != "" { // BO_ lines cut names at 32 characters.
			m.Name = s.text
		}
	}
	for _, from := range []scope{ofBus, timingLine, byDefault} {
		if s, ok := p.value(owner{attribute: baudrate, scope: from}); ok {
			p.file.Bitrate = p.bitrate(s)
			break
		}
	}
	for _, from := range []scope{byDefault, ofBus} {
		if s, ok := p.value(owner{attribute: busType, scope: from}); ok {
			p.file.FD = strings.Contains(strings.ToUpper(s.text), "FD")
		}
	}
}

func (p *parser) millis(s setting) time.Duration {
	text := s.text
	if number, err := strconv.ParseFloat(text, 64); text == "" || err == nil && number == 0 {
		return 0
	} else if err == nil {
		text = strings.TrimPrefix(text, "+") + "ms"
	}
	d, err := units.ParseDuration(text)
	if err != nil {
		p.warnf(s.line, "cycle time %.40q is not a number of milliseconds; it is ignored", s.text)
	}
	return d
}

func (p *parser) bitrate(s setting) wire.Bitrate {
	text := s.text
	if number, err := strconv.ParseFloat(text, 64); text == "" || err == nil && number == 0 {
		return 0
	} else if err == nil && number <= 1000 { // No bus is that slow, so these are kbit/s.
		text += "k"
	}
	rate, err := units.ParseBitrate(text)
	if err != nil {
		p.warnf(s.line, "bit rate %.40q is not one of classic CAN; it is ignored", s.text)
	}
	return rate
}
