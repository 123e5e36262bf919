package dbc

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/wire"
)

// attribute is one of those that we need.
type attribute uint8

const (
	cycleTime attribute = iota + 1
	fastCycleTime
	sendType
	longName
	longNodeName
	frameFormat
	rateSwitch
	baudrate
	busType
	protocolType
)

var attributes = map[string]attribute{
	"genmsgcycletime": cycleTime, "cycletime": cycleTime, "genmsgsendtype": sendType,
	"genmsgcycletimefast": fastCycleTime, "genmsgcycletimeactive": fastCycleTime, "genmsgfastcycletime": fastCycleTime, "gensigcycletime": fastCycleTime,
	"systemmessagelongsymbol": longName, "systemnodelongsymbol": longNodeName, "vframeformat": frameFormat, "canfd_brs": rateSwitch,
	"baudrate": baudrate, "bustype": busType, "protocoltype": protocolType,
}

// maxSettings is the most values that are kept of one attribute of one owner.
const maxSettings = 64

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

// place is where a statement stands. A file that was joined from several has a part for each.
type place struct{ part, order int }

type setting struct {
	place
	text string
	line int
	used bool
}

type enumKey struct {
	attribute attribute
	part      int
}

// define reads `BO_ "Name" ENUM "a","b"`. The values of such an attribute are indexes.
func (p *parser) define(w []string) {
	if len(w) > 0 && strings.EqualFold(w[0], "BO_") {
		w = w[1:]
	}
	if len(w) > 2 && strings.EqualFold(w[1], "ENUM") {
		a := attributes[strings.ToLower(w[0])]
		p.enums[enumKey{a, p.part}], p.enums[enumKey{a, anyPart}] = w[2:], w[2:]
	}
}

const anyPart = -1

// assign reads `"Name" value` or `"Name" BO_ 288 value`.
func (p *parser) assign(line int, s scope, w []string) {
	if len(w) == 0 {
		return
	}
	a := attributes[strings.ToLower(w[0])]
	about := ""
	if len(w) > 2 {
		about = keywordOf(w[1])
	}
	switch {
	case a == 0:
		return
	case len(w) == 2:
		p.set(owner{attribute: a, scope: s}, w[1], line)
		return
	case about == "BU_" && a == longNodeName && len(w) == 4:
		p.longNodes[w[2]] = w[3]
		return
	case about == "BO_" && len(w) >= 4, about == "SG_" && a == fastCycleTime && len(w) == 5:
		if about == "SG_" {
			w = slices.Delete(w, 3, 4)
		}
		// A malformed value is kept too, so that the default does not silently take its place.
		if number, ok := parseNumber(w[2]); ok {
			if id, ok := identifier(number); ok {
				p.set(owner{a, ofMessage, id}, strings.Join(w[3:], " "), line)
			} else if a == cycleTime && !p.flawed[number] {
				p.warnf(line, "no message has the identifier %d, so its cycle time is ignored", number)
			}
			return
		}
	case about != "" && a != cycleTime:
		return
	}
	p.warnf(line, "cannot read this value of %.40q; it is ignored", w[0])
}

func (p *parser) set(o owner, text string, line int) {
	all := p.values[o]
	switch {
	case o.attribute == fastCycleTime && slices.ContainsFunc(all, func(s *setting) bool { return s.text == text && s.part == p.part }):
	case len(all) == maxSettings:
		p.warnf(line, "more than %d values of one attribute; this one is ignored", maxSettings)
	default:
		p.values[o] = append(all, &setting{place: p.place, text: text, line: line})
	}
}

// own returns the values that are meant for message i, and not for another with its identifier.
func (p *parser) own(a attribute, i int) []*setting {
	id, at := p.file.Messages[i].ID, p.places[i]
	twins := p.twins[id]
	var own []*setting
	for _, s := range p.values[owner{a, ofMessage, id}] {
		if s.part != at.part && p.inPart[partID{s.part, id}] {
			continue
		}
		// A value is of the twins that stand last before it. Further values of theirs may come first.
		last := twins[max(0, p.twinsBefore(twins, s.order)-1)]
		if len(own) == 0 && (s.order > at.order || len(twins) == 1) || last == i {
			own = append(own, s)
		}
	}
	return own
}

func (p *parser) twinsBefore(twins []int, order int) int {
	n, _ := slices.BinarySearchFunc(twins, order, func(i, order int) int { return cmp.Compare(p.places[i].order, order) })
	return n
}

// defaults returns the default values that hold in a part: its own, and those of parts with no message.
func (p *parser) defaults(a attribute, part int) []*setting {
	return slices.DeleteFunc(slices.Clone(p.values[owner{attribute: a, scope: byDefault}]), func(s *setting) bool {
		return s.part != part && p.filledParts[s.part]
	})
}

// valuesOf returns a message's own values, or else the defaults.
func (p *parser) valuesOf(a attribute, i int) (values []*setting, isDefault bool) {
	if own := p.own(a, i); len(own) > 0 {
		return own, false
	}
	return p.defaults(a, p.places[i].part), true
}

// last returns the last of the values in words, or "".
func (p *parser) last(a attribute, values []*setting) string {
	if len(values) == 0 {
		return ""
	}
	s := values[len(values)-1]
	names, ok := p.enums[enumKey{a, s.part}]
	if !ok {
		names = p.enums[enumKey{a, anyPart}]
	}
	if i, err := strconv.Atoi(s.text); err == nil && i >= 0 && i < len(names) {
		return names[i]
	}
	return s.text
}
