package canlog

import (
	"errors"
	"math"
	"time"

	"go.einride.tech/can"
)

var (
	// errNoFrame marks a header, comment or event: a sound line with no frame.
	errNoFrame = errors.New("no frame: write ID#HEX, such as 123#DEADBEEF")
	errTime    = errors.New("the timestamp is not a number in range")
	errID      = errors.New("the identifier is not a number of at most 29 bits")
	errLength  = errors.New("the length is missing or is not 0 to 8")
	errData    = errors.New("the data bytes are malformed or do not match the length")
)

// digit is the value of a hexadecimal digit, and 0xFF for any other byte.
var digit = func() (table [256]uint8) {
	for i := range table {
		table[i] = 0xFF
	}
	for i := range uint8(16) {
		table[hexDigits[i]], table[hexDigits[i]|0x20] = i, i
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

// data takes the frame's Length bytes.
func (f *fields) data(frame *can.Frame, base uint8) error {
	for i := range frame.Length {
		b, ok := number(f.next(), base)
		if !ok || b > math.MaxUint8 {
			return errData
		}
		frame.Data[i] = byte(b)
	}
	return nil
}

// lastData is data for a line in which no further byte may follow.
func (f *fields) lastData(frame *can.Frame, base uint8) error {
	err := f.data(frame, base)
	if extra := f.peek(); len(extra) == 2 && isNumber(extra, base) {
		return errData
	}
	return err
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

// is reports whether word is one of names, which are lower-case letters.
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

// seconds reads a decimal number exactly; a float64 would round epoch times.
func seconds(s []byte) (time.Duration, bool) {
	const maxSeconds = 9e9
	var whole, fraction time.Duration
	i := 0
	for ; i < len(s) && s[i]-'0' < 10 && whole < maxSeconds; i++ {
		whole = whole*10 + time.Duration(s[i]-'0')
	}
	if i == 0 || whole >= maxSeconds || i < len(s) && s[i] != '.' && s[i] != ',' {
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
