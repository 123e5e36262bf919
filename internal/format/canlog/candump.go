package canlog

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// SocketCAN's flags: in an identifier, and in a CAN FD frame.
const (
	errorFlag    = 0x20000000
	remoteFlag   = 0x40000000
	extendedFlag = 0x80000000

	brsFlag = 1
	esiFlag = 2
	fdfFlag = 4
)

var (
	errCandump  = errors.New("not a frame: expected ID#HEX, such as 123#DEADBEEF, or a candump line")
	errIDDigits = errors.New("the identifier must be 3 hex digits up to 7FF, or 8 up to 1FFFFFFF")
	errTwo      = errors.New("more than one frame on the line: give each a line of its own")
	errHex      = errors.New("the data must be up to 8 bytes of two hex digits each")
	errFDHex    = errors.New("## must be followed by one hex digit of flags, and up to 64 bytes of two hex digits each")
	errDropped  = errors.New("candump lost frames here: capture again with a larger buffer (candump -r)")
)

// ParseAnyFrame reads one frame from ID#HEX, ID##FHEX or a candump line in
// either format. An identifier of eight digits is a 29-bit one.
func ParseAnyFrame(line string) (wire.Frame, error) {
	var e entry
	err := e.candump([]byte(line))
	switch {
	case err != nil:
	case e.Kind == FD:
		e.FD.ID, e.FD.Flags = wire.IDOf(e.Frame), e.FD.Flags|wire.FD
		return e.FD, nil
	case e.Kind == Error:
		err = errors.New("an error frame, not a message: identifiers end at 1FFFFFFF")
	default:
		return wire.FromCAN(e.Frame), nil
	}
	return wire.Frame{}, fmt.Errorf("%s: %w", excerpt(line), err)
}

// ParseMessage is [ParseAnyFrame] for a network, and refuses an FD frame unless that has an FD bus.
func ParseMessage(line string, fdBus bool) (wire.Frame, error) {
	f, err := ParseAnyFrame(line)
	if f.IsFD() && !fdBus {
		return wire.Frame{}, fmt.Errorf("%s: a CAN FD frame, and the network is classic CAN", excerpt(line))
	}
	return f, err
}

func (e *entry) candump(line []byte) error {
	f := fields(trimLeft(line))
	if len(f) == 0 || isComment(f) {
		return errNoFrame
	}
	if f[0] == '(' {
		end := bytes.IndexByte(f, ')')
		if end < 0 {
			return errTime
		}
		e.Time, e.HasTime = candumpTime(f[1:end])
		if !e.HasTime {
			return errTime
		}
		f = f[end+1:]
	}
	first := f.next()
	rest := trimLeft(f)
	for i := 0; i < len(rest) && rest[i] > ' ' && rest[0] != '#'; i++ {
		if rest[i] != '#' {
			continue
		}
		e.channel = first
		if bytes.IndexByte(first, '#') >= 0 {
			return errTwo
		}
		return e.compact(rest[:i], rest[i+1:])
	}
	if i := bytes.IndexByte(first, '#'); i >= 0 {
		if len(rest) > 0 && !isComment(rest) && !is(f.peek(), "r", "t") {
			return errHex
		}
		return e.compact(first[:i], first[i+1:])
	}
	if string(first) == "DROPCOUNT:" {
		return errDropped
	}
	e.channel, e.screen = first, true
	return e.columns(f)
}

// candumpTime reads seconds, or the date of -t A, whose zone is unknown.
func candumpTime(s []byte) (time.Duration, bool) {
	if t, ok := seconds(trimLeft(s)); ok {
		return t, true
	}
	return dateTime(s)
}

func (e *entry) candumpID(s []byte) error {
	id, ok := number(s, 16)
	switch {
	case ok && len(s) <= 3 && id <= can.MaxID, ok && len(s) == 8 && id <= can.MaxExtendedID:
		e.Frame.ID, e.Frame.IsExtended = uint32(id), len(s) == 8
	case ok && len(s) == 8 && id&^can.MaxExtendedID == errorFlag:
		e.Kind = Error
	default:
		return errIDDigits
	}
	return nil
}

// compact reads the two sides of ID#HEX.
func (e *entry) compact(id, s []byte) error {
	if len(s) > 5 && s[2] == ':' && s[5] == ':' || bytes.HasPrefix(s, []byte("##")) {
		return errXL
	}
	if err := e.candumpID(id); err != nil || e.Kind == Error {
		return err
	}
	room, length, errRoom := e.Frame.Data[:], &e.Frame.Length, errHex
	if len(s) > 0 && s[0] == '#' {
		if len(s) < 2 || digit[s[1]] > 0xF {
			return errFDHex
		}
		e.Kind = FD
		e.setFDFlags(digit[s[1]]&brsFlag != 0, digit[s[1]]&esiFlag != 0)
		room, length, errRoom, s = e.FD.Data[:], &e.FD.Length, errFDHex, bytes.TrimPrefix(s[2:], []byte("."))
	} else if len(s) > 0 && s[0]|0x20 == 'r' {
		e.Kind, e.Frame.IsRemote = Remote, true
		if length, _, _ := bytes.Cut(fields(s).peek()[1:], []byte("_")); len(length) > 0 {
			return setLength(&e.Frame, length, 16)
		}
		return nil
	}
	n := 0
	for n < len(room) && len(s) >= 2 {
		high, low := digit[s[0]], digit[s[1]]
		if high|low > 0xF {
			break
		}
		room[n] = high<<4 | low
		n++
		s = s[2:]
		if len(s) > 0 && s[0] == '.' {
			s = s[1:]
		}
	}
	*length = uint8(n)
	if n == can.MaxDataLength && len(s) >= 2 && s[0] == '_' && digit[s[1]] <= 0xF {
		s = s[2:] // a length code above 8
	}
	if rest := trimLeft(s); len(rest) > 0 && !isComment(rest) && bytes.IndexByte(rest, '#') >= 0 {
		return errTwo
	} else if len(rest) > 0 && (len(rest) == len(s) || digit[rest[0]] <= 0xF) {
		return errRoom
	}
	return nil
}

// columns reads what follows the interface in the screen format.
func (e *entry) columns(f fields) error {
	id := f.next()
	var brs, esi bool
	if is(id, "rx", "tx") { // -x adds the direction and two CAN FD flags
		brs, esi = is(f.next(), "b"), is(f.next(), "e")
		id = f.next()
	}
	size := f.next()
	if len(size) < 3 || size[0] != '[' && size[0] != '{' {
		return errCandump
	}
	if len(size) == len("[2048]") && isNumber(size[1:5], 10) {
		return errXL
	}
	if err := e.candumpID(id); err != nil || e.Kind == Error {
		return err
	}
	base, code := uint8(10), size[1:len(size)-1]
	if size[0] == '{' { // -8 shows the raw length code
		base = 16
	}
	if n, ok := number(code, 10); ok && len(code) == 2 && base == 10 {
		if err := e.setFD(n); err != nil {
			return err
		}
		e.setFDFlags(brs, esi)
	} else if err := setLength(&e.Frame, code, base); err != nil {
		return err
	}
	if is(f.peek(), "remote") && e.Kind != FD {
		e.Kind, e.Frame.IsRemote = Remote, true
		return nil
	}
	if len(f.peek()) == 8 && isNumber(f.peek(), 2) { // -i
		return f.lastData(e.payload(), 2)
	}
	return f.lastData(e.payload(), 16)
}
