package canlog

import (
	"bytes"
	"errors"
	"regexp"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Bits in the flags column of a CANFD line.
const (
	ascRemoteFlag = 0x10
	ascFDFlag     = 0x1000
)

var (
	errSymbolic = errors.New("the identifier is a name, or not a number in the log's base: export with numeric identifiers")
	errASC      = errors.New("not a frame: expected time, channel, identifier, Rx or Tx, d, length and data")
)

// ascParser holds what the header of a Vector ASC log says.
type ascParser struct {
	base     uint8 // 0 until known
	relative bool
	clock    time.Duration
}

// header reads the line "base hex timestamps absolute", if this is it.
func (p *ascParser) header(f fields) bool {
	if !is(f.next(), "base", "basis") {
		return false
	}
	switch base := f.next(); {
	case is(base, "hex"):
		p.base = 16
	case is(base, "dec", "dez"):
		p.base = 10
	default:
		return false
	}
	f.next()
	p.relative = is(f.next(), "relative", "relativ")
	return true
}

func (p *ascParser) parse(e *entry, f fields) error {
	if p.header(f) {
		return errNoFrame
	}
	first := f.next()
	e.Time, e.HasTime = seconds(first)
	switch {
	case !e.HasTime && holdsFrame(f):
		return errTime
	case !e.HasTime && isASCHeading(first):
		return errNoFrame
	case !e.HasTime:
		return errASC
	case p.relative && !advance(&p.clock, &e.Time): // to the line before, whatever event that was
		return errTime
	}
	line := f
	e.channel = f.next()
	switch {
	case is(e.channel, "canfd"):
		return p.fdLine(e, f)
	case is(e.channel, "canxl"):
		e.channel = f.next()
		return errXL
	case isNumber(e.channel, 10), holdsFrame(f): // Some converters name the channel.
		return p.classicLine(e, f)
	}
	e.channel = nil
	return ascEvent(line)
}

// isASCHeading knows the first words of the lines around the events, in English and German.
func isASCHeading(word []byte) bool {
	return is(word, "date", "datum", "internal", "interne", "no", "keine", "begin", "beginn", "end", "ende")
}

// What a line with a time but no CAN frame begins with, after the channel if it has one.
var (
	ascEvents = regexp.MustCompile(`(?i)^\s*(?:start\s+(?:of|der)\s|(?:end|stop)\s+(?:of|der)\s|statisti[ck]|(?:can\s+\d+\s+)?status\s*:|chip\s*sta|overload\s*frame|` +
		`(?:sv|comment|testmodule|tfs|gps(?:-device)?)\s*:|log\s+(?:trigger|direct)|trigger|(?:begin|end)\s+trigger|[\w:]+\s*:=|//)`)
	ascOtherBuses = regexp.MustCompile(`(?i)^\s*(?:L(?:i|in|\d+)|Fr|ETH|AFDX|A429|M\d+|K-?Line)\s`)
)

func ascEvent(text []byte) error {
	switch {
	case ascEvents.Match(text):
		return errEvent
	case ascOtherBuses.Match(text):
		return errOtherBus
	}
	return errASC
}

// holdsFrame reports whether a line has the "Rx d" of a frame, and so must not pass for an event.
func holdsFrame(f fields) bool {
	for word := f.next(); len(word) > 0; word = f.next() {
		if is(word, "rx", "tx") && is(f.peek(), "d", "r") {
			return true
		}
	}
	return false
}

func (p *ascParser) classicLine(e *entry, f fields) error {
	line := f
	id, direction, kind := f.next(), f.next(), f.next()
	switch {
	case bytes.EqualFold(id, []byte("J1939TP")): // a message joined from frames that have their own lines
		return errEvent
	case is(id, "errorframe"):
		e.Kind = Error
		return nil
	case is(direction, "txrq"): // the frame follows as Tx once it is sent
		return errEvent
	case !is(direction, "rx", "tx"):
		if holdsFrame(line) {
			return errASC
		}
		return ascEvent(line)
	}
	// Beside a symbolic name, which may look like hex, the identifier is at
	// the end of the line, in decimal.
	err := p.id(e, id)
	if err != nil || digit[id[0]] > 9 {
		if _, tail, found := bytes.Cut(f, []byte("ID = ")); found {
			err = (&ascParser{base: 10}).id(e, fields(tail).peek())
		}
	}
	switch {
	case err != nil:
		return errSymbolic
	case is(kind, "r"):
		e.Kind, e.Frame.IsRemote = Remote, true
		if !isNumber(f.peek(), 16) { // older versions give no length
			return nil
		}
		return p.length(e, f.next())
	case !is(kind, "d"):
		return errASC
	}
	if err := p.length(e, f.next()); err != nil {
		return err
	}
	return f.lastData(e.payload(), p.base)
}

// fdLine reads a CANFD line, which holds a classic frame if its flags say so.
func (p *ascParser) fdLine(e *entry, f fields) error {
	e.channel = f.next()
	line := f
	direction, id := f.next(), f.next()
	switch {
	case is(id, "errorframe"):
		e.Kind = Error
		return nil
	case is(direction, "txrq"):
		return errEvent
	case !is(direction, "rx", "tx"):
		return ascEvent(line)
	}
	if p.base == 10 && p.id(e, id) != nil { // Some logs keep these lines in hex.
		p = &ascParser{base: 16}
	}
	if err := p.id(e, id); err != nil {
		return errSymbolic
	}
	brs := f.next()
	if !isNumber(brs, 2) { // a name precedes the bit rate switch
		brs = f.next()
	}
	esi, code := f.next(), f.next()
	size, ok := number(f.next(), 10)
	if !ok || size > wire.MaxFDSize {
		return errLength
	}
	data := f
	for range size + 2 { // the data, the duration and the bit count
		f.next()
	}
	switch flags, ok := number(f.next(), 16); {
	case !ok || flags&ascFDFlag != 0 || size > can.MaxDataLength:
		e.Kind, e.FD.Length = FD, uint8(size)
		e.setFDFlags(is(brs, "1"), is(esi, "1"))
	case flags&ascRemoteFlag != 0:
		e.Kind, e.Frame.IsRemote = Remote, true
		return p.length(e, code)
	default:
		e.Frame.Length = uint8(size)
	}
	again := data
	err := data.data(e.payload(), p.base)
	if err != nil { // as with the identifier
		err = again.data(e.payload(), 16)
	}
	return err
}

func (p *ascParser) id(e *entry, s []byte) error {
	extended := len(s) > 0 && s[len(s)-1]|0x20 == 'x'
	if extended {
		s = s[:len(s)-1]
	}
	err := setID(&e.Frame, s, p.base, extended)
	// Some converters leave out the x, but ACC and EEC1 are the names of messages.
	if err == nil && !extended && e.Frame.ID > can.MaxID && digit[s[0]] > 9 && len(s) < len("CF00400") {
		return errSymbolic
	}
	return err
}

// length takes a length code in either base: they cannot be confused.
func (p *ascParser) length(e *entry, code []byte) error {
	if len(code) == 1 {
		return setLength(&e.Frame, code, 16)
	}
	return setLength(&e.Frame, code, 10)
}
