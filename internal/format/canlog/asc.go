package canlog

import (
	"bytes"
	"errors"
	"time"
)

// Bits in the flags column of a CANFD line.
const (
	ascRemoteFlag = 0x10
	ascFDFlag     = 0x1000
)

var (
	errSymbolic = errors.New("the identifier is not a number in the log's base: export with numeric identifiers")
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
	e.Time, e.HasTime = seconds(f.next())
	if !e.HasTime {
		if holdsFrame(f) {
			return errTime
		}
		return errNoFrame
	}
	if p.relative { // to the line before, whatever event that was
		if p.clock+e.Time < p.clock {
			return errTime
		}
		p.clock += e.Time
		e.Time = p.clock
	}
	e.channel = f.next()
	switch {
	case is(e.channel, "canfd"):
		return p.fdLine(e, f)
	case isNumber(e.channel, 10), holdsFrame(f): // Some converters name the channel.
		return p.classicLine(e, f)
	case len(e.channel) == 0:
		return errASC
	}
	return errNoFrame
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
		return errNoFrame
	case is(id, "errorframe"):
		e.Kind = Error
		return nil
	case is(direction, "txrq"): // the frame follows as Tx once it is sent
		return errNoFrame
	case !is(direction, "rx", "tx"):
		if len(id) == 0 || p.id(e, id) == nil || is(kind, "d") || holdsFrame(line) {
			return errASC
		}
		return errNoFrame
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
	return f.lastData(&e.Frame, p.base)
}

// fdLine reads a CANFD line, which holds a classic frame if its flags say so.
func (p *ascParser) fdLine(e *entry, f fields) error {
	e.channel = f.next()
	direction, id := f.next(), f.next()
	switch {
	case is(id, "errorframe"):
		e.Kind = Error
		return nil
	case is(direction, "txrq"), len(id) > 0 && !is(direction, "rx", "tx"):
		return errNoFrame
	}
	if p.base == 10 && p.id(e, id) != nil { // Some logs keep these lines in hex.
		p = &ascParser{base: 16}
	}
	if err := p.id(e, id); err != nil {
		return errSymbolic
	}
	if !isNumber(f.next(), 2) { // a name precedes the bit rate switch
		f.next()
	}
	f.next() // error state indicator
	code := f.next()
	size, ok := number(f.next(), 10)
	if !ok || size > 64 {
		return errLength
	}
	data := f
	for range size + 2 { // the data, the duration and the bit count
		f.next()
	}
	flags, ok := number(f.next(), 16)
	if !ok || flags&ascFDFlag != 0 || size > 8 {
		e.Kind = FD
		return nil
	}
	if flags&ascRemoteFlag != 0 {
		e.Kind, e.Frame.IsRemote = Remote, true
		return p.length(e, code)
	}
	e.Frame.Length = uint8(size)
	return data.data(&e.Frame, p.base)
}

func (p *ascParser) id(e *entry, s []byte) error {
	extended := len(s) > 0 && s[len(s)-1]|0x20 == 'x'
	if extended {
		s = s[:len(s)-1]
	}
	return setID(&e.Frame, s, p.base, extended)
}

// length takes a length code in either base: they cannot be confused.
func (p *ascParser) length(e *entry, code []byte) error {
	if len(code) == 1 {
		return setLength(&e.Frame, code, 16)
	}
	return setLength(&e.Frame, code, 10)
}
