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

// message reads "288 Brake: 8 ABS".
func (p *parser) message(line int, text string) Message {
	m := Message{Line: line}
	before, after, hasColon := strings.Cut(text, ":")
	head, tail := strings.Fields(before), words(after)
	if !hasColon && len(head) > 2 {
		head, tail = head[:2], head[2:]
	}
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
		p.warnf(line, "cannot read the message %.60q; write it like BO_ 288 Brake: 8 ABS", text)
	case !isID:
		m.Flaw = "its identifier has more than 29 bits"
	default:
		m.ID, m.Size, m.Senders = id, size, addSenders(nil, tail[1:])
		if id.IsExtended() && number&extendedFlag == 0 {
			p.warnf(line, "identifier 0x%X is above 0x7FF but has no extended flag; read as a 29-bit identifier", number)
		}
	}
	if isNumber && m.Flaw != "" {
		m.Number = fmt.Sprintf("0x%03X", number)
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
