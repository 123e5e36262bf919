package dbc

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

const (
	extendedFlag = 1 << 31

	// Vector's tools write these where a message has no transmitter, or a signal no message.
	noNode      = "Vector__XXX"
	placeholder = "VECTOR__INDEPENDENT_SIG_MSG"

	maxSenders = 64
)

// split returns the words of a message before and after its colon, which may be missing.
func (s *statement) split() (head, tail []string) {
	name := slices.IndexFunc(s.tokens, func(t token) bool { return t.kind == colon })
	if name < 0 || name > 2 && s.tokens[name].line > s.tokens[1].line {
		name = min(2, len(s.tokens))
	}
	for i, t := range s.tokens {
		switch {
		case t.kind == colon:
		case i < name:
			head = append(head, t.text)
		case t.first && (len(tail) > 1 || len(tail) == 1 && i < len(s.tokens)-1): // text that belongs to no statement
			return head, tail
		default:
			tail = append(tail, t.text)
		}
	}
	return head, tail
}

// message reads "288 Brake: 8 ABS".
func (p *parser) message(s *statement) Message {
	line := s.line
	m := Message{Line: line}
	head, tail := s.split()
	if len(head) > 0 {
		m.Number, m.Name = head[0], strings.Join(head[1:], " ")
	}
	number, isNumber := parseNumber(m.Number)
	size := -1
	if len(tail) > 0 {
		if n, err := strconv.ParseUint(tail[0], 10, 31); err == nil {
			size = int(n)
		}
	}
	id, isID := identifier(number)
	switch {
	case strings.EqualFold(m.Name, placeholder):
		m.Flaw = "a placeholder for signals that have no message"
	case !isNumber || size < 0:
		m.Flaw = "a malformed BO_ line"
		p.warnf(line, "cannot read the message %.60q; write it like BO_ 288 Brake: 8 ABS", strings.Join(s.words(), " "))
	case !isID:
		m.Flaw = "its identifier has more than 29 bits"
	default:
		m.ID, m.Size, m.Senders = id, size, addSenders(nil, tail[1:])
		if id.IsExtended() && number&extendedFlag == 0 {
			p.warnf(line, "identifier 0x%X is above 0x7FF but has no extended flag; read as a 29-bit identifier", number)
		}
	}
	if isNumber && m.Flaw != "" {
		m.Number, p.flawed[number] = fmt.Sprintf("0x%03X", number), true
	}
	return m
}

// moreSenders reads "288 : ABS,ESP".
func (p *parser) moreSenders(line int, w []string) {
	if len(w) == 0 {
		return
	}
	number, ok := parseNumber(w[0])
	if !ok {
		p.warnf(line, "cannot read the identifier %.40q; these transmitters are ignored", w[0])
	} else if id, ok := identifier(number); ok {
		p.senders[id] = addSenders(p.senders[id], w[1:])
	}
}

func addSenders(senders, more []string) []string {
	for _, name := range more {
		if name != "" && !strings.EqualFold(name, noNode) && !slices.Contains(senders, name) && len(senders) < maxSenders {
			senders = append(senders, name)
		}
	}
	return senders
}

// parseNumber also takes hexadecimal, and the negative numbers that some tools make of the
// extended flag.
func parseNumber(text string) (uint64, bool) {
	if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
		number, err := strconv.ParseUint(digits, 16, 64)
		return number, err == nil
	}
	if strings.HasPrefix(text, "-") {
		number, err := strconv.ParseInt(text, 10, 32)
		return uint64(uint32(number)), err == nil
	}
	number, err := strconv.ParseUint(text, 10, 64)
	return number, err == nil
}

func identifier(number uint64) (wire.ID, bool) {
	switch {
	case number <= can.MaxID:
		return wire.Standard(uint32(number)), true
	case number&^extendedFlag <= can.MaxExtendedID:
		return wire.Extended(uint32(number)), true
	}
	return 0, false
}
