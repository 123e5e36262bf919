package wire

import (
	"bytes"
	"errors"
)

const hexDigits = "0123456789ABCDEF"

var (
	errTextID     = errors.New("write a frame as ID#HEX or ID##FHEX, with an identifier of 3 or 8 hex digits")
	errTextFlags  = errors.New("a flags digit from 0 to 7 follows ##: 1 is the bit rate switch, and 2 the error state")
	errTextRemote = errors.New("write a remote frame as ID#R, or with a length from ID#R0 to ID#R8")
	errTextData   = errors.New("write the data as pairs of hex digits")
)

// String returns the frame as can-utils writes it: 123#DEAD, the remote 123#R2, or the FD
// frame 123##1DEAD, where the digit after ## is the sum of [BRS] and [ESI].
func (f Frame) String() string { return string(f.Append(nil)) }

// Append appends the text of [Frame.String] to dst.
func (f *Frame) Append(dst []byte) []byte {
	shift := 8
	if f.ID.IsExtended() {
		shift = 28
	}
	for ; shift >= 0; shift -= 4 {
		dst = append(dst, hexDigits[f.ID.Value()>>shift&0xF])
	}
	dst = append(dst, '#')
	switch {
	case f.IsFD():
		dst = append(dst, '#', hexDigits[f.Flags&(BRS|ESI)])
	case f.IsRemote() && f.Length == 0:
		dst = append(dst, 'R')
	case f.IsRemote():
		dst = append(dst, 'R', hexDigits[min(f.Length, 8)])
	}
	for _, b := range f.Payload() {
		dst = append(dst, hexDigits[b>>4], hexDigits[b&0xF])
	}
	return dst
}

// ParseFrame reads the text of [Frame.String], in either case. As in cansend, dots may part
// the bytes, and the flags digit may include [FD]. An FD frame keeps a length that no DLC has.
func ParseFrame(text string) (f Frame, err error) {
	err = f.Parse([]byte(text))
	return f, err
}

// Parse is [ParseFrame] in place, without allocating. After an error f is the zero Frame.
func (f *Frame) Parse(text []byte) error {
	*f = Frame{}
	err := f.parse(text)
	if err != nil {
		*f = Frame{}
	}
	return err
}

func (f *Frame) parse(text []byte) error {
	id, rest, found := bytes.Cut(text, []byte("#"))
	value, ok := parseHex(id)
	switch {
	case !found || !ok || len(id) != 3 && len(id) != 8:
		return errTextID
	case len(id) == 8:
		f.ID = Extended(value)
	default:
		f.ID = Standard(value)
	}
	switch {
	case f.ID.Value() != value:
		return errID
	case len(rest) == 0:
		return nil
	case rest[0] == 'R' || rest[0] == 'r':
		length, ok := parseHex(rest[1:])
		if !ok || len(rest) > 2 || length > 8 {
			return errTextRemote
		}
		f.Flags, f.Length = Remote, uint8(length)
		return nil
	case rest[0] != '#':
		return f.parseData(rest)
	case len(rest) < 2 || rest[1] < '0' || rest[1] > '7':
		return errTextFlags
	}
	f.Flags = FD | Flags(rest[1]-'0')
	return f.parseData(rest[2:])
}

func (f *Frame) parseData(text []byte) error {
	for len(text) > 0 {
		if text[0] == '.' {
			text = text[1:]
			continue
		}
		b, ok := parseHex(text[:min(2, len(text))])
		switch {
		case !ok || len(text) < 2:
			return errTextData
		case int(f.Length) == f.Flags.MaxSize():
			return errTooLarge
		}
		f.Data[f.Length] = byte(b)
		f.Length++
		text = text[2:]
	}
	return nil
}

// parseHex returns the value of the last eight digits.
func parseHex(digits []byte) (value uint32, ok bool) {
	for _, c := range digits {
		switch lower := c | 0x20; {
		case c >= '0' && c <= '9':
			value = value<<4 | uint32(c-'0')
		case lower >= 'a' && lower <= 'f':
			value = value<<4 | uint32(lower-'a'+10)
		default:
			return 0, false
		}
	}
	return value, true
}
