package canlog

import (
	"bytes"
	"errors"
	"strings"
	"unicode"

	"go.einride.tech/can"
)

var errTRC = errors.New("not a frame: the columns do not match the TRC header")

// trcParser reads PCAN traces. Each version is a list of PEAK's column letters.
type trcParser struct {
	columns string // from $COLUMNS, which versions 1.x lack
}

// layout tells the version from a line itself, since version 1.0 has no mark
// and headers get cut off.
func (p *trcParser) layout(f fields) string {
	if p.columns != "" {
		return p.columns
	}
	version1 := bytes.HasSuffix(f.next(), []byte(")"))
	f.next()
	third, fourth, fifth, sixth := f.next(), f.next(), f.next(), f.next()
	switch {
	case !version1 && is(fifth, "rx", "tx"):
		return "NOTIdlD" // 2.0
	case !version1:
		return "NOTBIdRLD" // 2.1
	case is(third, "rx", "tx", "warng", "error"):
		return "NOTILD" // 1.1
	case !is(fourth, "rx", "tx", "warng", "error"):
		return "NOILD" // 1.0
	case string(sixth) == "-":
		return "NOBTIRLD" // 1.3
	}
	return "NOBTILD" // 1.2
}

// header reads $COLUMNS. A list without the columns that a frame needs, as after a change of
// letter case, is left for the lines themselves to tell.
func (p *trcParser) header(line []byte) {
	key, list, _ := bytes.Cut(line, []byte("="))
	if !bytes.EqualFold(bytes.TrimSpace(key), []byte("$COLUMNS")) {
		return
	}
	letters := bytes.FieldsFunc(list, func(r rune) bool { return !unicode.IsLetter(r) })
	p.columns = string(bytes.Join(letters, nil))
	if !strings.Contains(p.columns, "I") || strings.Count(p.columns, "D") != 1 {
		p.columns = ""
	}
}

func (p *trcParser) parse(e *entry, f fields) error {
	if f[0] == ';' {
		p.header(f[1:])
		return errNoFrame
	}
	var id, length []byte
	for _, column := range p.layout(f) {
		if column == 'D' {
			break
		}
		switch word := f.next(); column {
		case 'O':
			e.Time, e.HasTime = seconds(word)
			if !e.HasTime {
				return errTime
			}
			e.Time /= 1000 // the column is in milliseconds
		case 'T':
			if err := e.trcType(word); err != nil {
				return err
			}
		case 'B':
			if isNumber(word, 10) {
				e.channel = word
			}
		case 'I':
			id = word
		case 'l', 'L':
			length = word
		}
	}
	switch {
	case e.Kind == Error || is(f.peek(), "error"):
		e.Kind = Error
		return nil
	case is(id, "ffffffff"): // a change of bus status in version 1.0
		return errEvent
	}
	if err := setID(&e.Frame, id, 16, len(id) > 4); err != nil {
		return err
	}
	if size, ok := number(length, 10); e.Kind == FD {
		// The column is a length or its code, and writers mix the two up.
		if size < 16 && size != f.count() {
			size = fdLengths[size]
		}
		if !ok || e.setFD(size) != nil {
			return errLength
		}
		return f.lastData(e.payload(), 16)
	} else if size > can.MaxDataLength && e.Frame.IsExtended && size == f.count() {
		return errJoined
	}
	if err := setLength(&e.Frame, length, 10); err != nil {
		return err
	}
	if e.Kind == Remote || is(f.peek(), "rtr") {
		e.Kind, e.Frame.IsRemote = Remote, true
		return nil
	}
	return f.lastData(e.payload(), 16)
}

func (e *entry) trcType(word []byte) error {
	switch {
	case is(word, "dt", "rx", "tx"):
	case is(word, "rr"):
		e.Kind = Remote
	case is(word, "fd", "fb", "fe", "bi"):
		e.Kind = FD
		e.setFDFlags(is(word, "fb", "bi"), is(word, "fe", "bi"))
	case is(word, "xl"):
		return errXL
	case is(word, "er", "error"):
		e.Kind = Error
	case is(word, "st", "ec", "ev", "warng", "ol", "pe"):
		return errEvent
	default:
		return errTRC
	}
	return nil
}
