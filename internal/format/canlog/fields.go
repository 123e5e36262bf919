package canlog

import (
	"errors"
	"math"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

var (
	errTime   = errors.New("the timestamp is not a number in range")
	errID     = errors.New("the identifier is not a number of at most 29 bits")
	errLength = errors.New("the length is missing or out of range")
	errData   = errors.New("the data bytes are malformed or do not match the length")
)

// digit is the value of a hexadecimal digit, and 0xFF for any other byte.
var digit = func() (table [256]uint8) {
	for i := range table {
		table[i] = 0xFF
	}
	for i, c := range "0123456789ABCDEF" {
		table[c], table[c|0x20] = uint8(i), uint8(i)
	}
	return table
}()

// fields is the unread part of a line.
type fields []byte

// next takes one blank-separated word, which is empty at the end of the line.
func (f *fields) next() []byte {
	s := trimLeft(*f)
	end := 0
	for end < len(s) && s[end] > ' ' {
		end++
	}
	*f = s[end:]
	return s[:end]
}

func (f fields) peek() []byte { return f.next() }

// data fills dst with the next words.
func (f *fields) data(dst []byte, base uint8) error {
	for i := range dst {
		b, ok := number(f.next(), base)
		if !ok || b > math.MaxUint8 {
			return errData
		}
		dst[i] = byte(b)
	}
	return nil
}

// lastData is data for a line in which no further byte may follow.
func (f *fields) lastData(dst []byte, base uint8) error {
	err := f.data(dst, base)
	if extra := f.peek(); len(extra) == 2 && isNumber(extra, base) {
		return errData
	}
	return err
}

// count returns the number of words left.
func (f fields) count() (n uint64) {
	for len(f.next()) > 0 {
		n++
	}
	return n
}

// payload returns the room for the data of a frame whose kind and length are set.
func (e *entry) payload() []byte {
	if e.Kind == FD {
		return e.FD.Data[:e.FD.Length]
	}
	return e.Frame.Data[:e.Frame.Length]
}

// setFD makes e a CAN FD frame of so many bytes.
func (e *entry) setFD(size uint64) error {
	if size > wire.MaxFDSize {
		return errLength
	}
	e.Kind, e.FD.Length = FD, uint8(size)
	return nil
}

// setFDFlags takes the bit rate switch and the error state indicator.
func (e *entry) setFDFlags(brs, esi bool) {
	if brs {
		e.FD.Flags |= wire.BRS
	}
	if esi {
		e.FD.Flags |= wire.ESI
	}
}

// fdLengths holds the bytes of a CAN FD frame for each length code.
var fdLengths = [16]uint64{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}

func trimHexPrefix(s []byte) []byte {
	if len(s) > 2 && s[0] == '0' && s[1]|0x20 == 'x' {
		return s[2:]
	}
	return s
}

func trimLeft(s []byte) []byte {
	for len(s) > 0 && s[0] <= ' ' {
		s = s[1:]
	}
	return s
}

func isComment(s []byte) bool {
	return len(s) > 0 && s[0] == '#' || len(s) > 1 && s[0] == '/' && s[1] == '/'
}

// is reports whether word is one of names, which have no capitals.
func is(word []byte, names ...string) bool {
	for _, name := range names {
		same := len(word) == len(name)
		for i := 0; same && i < len(name); i++ {
			same = word[i]|0x20 == name[i]
		}
		if same {
			return true
		}
	}
	return false
}

func number(s []byte, base uint8) (uint64, bool) {
	var n uint64
	for _, c := range s {
		if digit[c] >= base {
			return 0, false
		}
		n = n*uint64(base) + uint64(digit[c])
	}
	return n, len(s) > 0 && len(s) < 16
}

func isNumber(s []byte, base uint8) bool {
	_, ok := number(s, base)
	return ok
}

// setID takes an identifier above 11 bits as extended even if it is unmarked.
func setID(frame *can.Frame, s []byte, base uint8, extended bool) error {
	id, ok := number(s, base)
	if !ok || id > can.MaxExtendedID {
		return errID
	}
	frame.ID, frame.IsExtended = uint32(id), extended || id > can.MaxID
	return nil
}

// setLength takes a length code. In classic CAN, 9 to 15 mean eight bytes.
func setLength(frame *can.Frame, s []byte, base uint8) error {
	code, ok := number(s, base)
	if !ok || code > 15 {
		return errLength
	}
	frame.Length = uint8(min(code, can.MaxDataLength))
	return nil
}

// billionths is the weight of the last digit of a fraction of each length.
var billionths = [...]time.Duration{1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}

// The range of a timestamp, in which the difference of any two fits a Duration.
const (
	latest   = 4.6e9 * time.Second
	earliest = -latest // SavvyCAN may count from minus the time since 1970.
)

// advance adds a difference to a clock, and replaces it by the sum if that is in range.
func advance(clock, difference *time.Duration) bool {
	if *difference > latest-*clock || *clock+*difference < earliest {
		return false
	}
	*clock += *difference
	*difference = *clock
	return true
}

// dateTime reads a date with a time, or a time of day. With no zone it is taken for UTC.
func dateTime(s []byte) (time.Duration, bool) {
	const day = len(time.DateOnly)
	text := string(s)
	if len(s) > day && s[4] == '-' {
		text = text[:day] + " " + text[day+1:]
	} else {
		text = "1970-01-01 " + text
	}
	layout := time.DateTime
	if strings.ContainsAny(text[day:], "Z+-") {
		layout += "Z07:00"
	}
	date, err := time.Parse(layout, text)
	since := date.Sub(time.Unix(0, 0))
	return since, err == nil && since > earliest && since < latest
}

// seconds reads a decimal number exactly; a float64 would round epoch times.
func seconds(s []byte) (time.Duration, bool) {
	if len(s) > 1 && s[0] == '-' && s[1] != '-' {
		t, ok := seconds(s[1:])
		return -t, ok
	}
	const mostWhole = latest / time.Second
	var whole, fraction time.Duration
	i := 0
	for ; i < len(s) && s[i]-'0' < 10 && whole < mostWhole; i++ {
		whole = whole*10 + time.Duration(s[i]-'0')
	}
	if i == 0 || whole >= mostWhole || i < len(s) && s[i] != '.' && s[i] != ',' {
		return 0, false
	}
	places := 0
	for i++; i < len(s); i++ {
		if s[i]-'0' >= 10 {
			return 0, false
		}
		if places < len(billionths)-1 {
			fraction = fraction*10 + time.Duration(s[i]-'0')
			places++
		}
	}
	return whole*time.Second + fraction*billionths[places], true
}
