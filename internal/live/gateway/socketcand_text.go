package gateway

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

const (
	// longestCommand is the size of socketcand's own buffer.
	longestCommand = 8290

	// blanks is white space to C.
	blanks = " \t\r\n\v\f"
)

// SocketCAN keeps these flags in an identifier, and above them that for 29 bits.
const errorBit, remoteBit = 1 << 29, 1 << 30

var (
	errNoCommand   = errors.New("text outside a command: this port speaks socketcand's protocol")
	errLongCommand = fmt.Errorf("a command is longer than %d bytes", longestCommand)
	errCutCommand  = errors.New("the last command is cut short")
)

// readCommand returns the first word between the next < and >, and the rest. r's buffer limits
// their length. After errNoCommand the stray text is gone, and reading can go on.
func readCommand(r *bufio.Reader) (name, rest string, err error) {
	for first := byte(' '); first != '<'; {
		if first != 0 && !strings.ContainsRune(blanks, rune(first)) {
			waiting, _ := r.Peek(r.Buffered())
			stray, _, _ := bytes.Cut(waiting, []byte("<"))
			_, _ = r.Discard(len(stray)) // It is in the buffer.
			return "", "", errNoCommand
		}
		first, err = r.ReadByte()
		if err != nil {
			return "", "", io.EOF // How a client leaves between two commands makes no difference.
		}
	}
	text, err := r.ReadSlice('>')
	if errors.Is(err, bufio.ErrBufferFull) {
		return "", "", errLongCommand
	} else if err != nil {
		return "", "", errCutCommand
	}
	name, rest = cutWord(string(text[:len(text)-1]))
	return name, rest, nil
}

func cutWord(text string) (word, rest string) {
	text = strings.Trim(text, blanks)
	if end := strings.IndexAny(text, blanks); end >= 0 {
		return text[:end], strings.TrimLeft(text[end:], blanks)
	}
	return text, ""
}

// scanner reads numbers as socketcand does, which is with C's scanf.
type scanner struct {
	text string

	// lossy is set once a number had more bits than its field, and they were not those of its sign.
	lossy bool
}

// number reads a sign, in hex a 0x, and as many digits as there are. It returns the low bits of
// their two's complement, so -80 and ffffffffffffff80 are both the byte 80.
func (s *scanner) number(base, bits int) (value uint32, ok bool) {
	text, negative := strings.CutPrefix(strings.TrimLeft(s.text, blanks), "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	digits, prefixed := "0123456789", false
	if base == 16 {
		digits, prefixed = "0123456789abcdefABCDEF", strings.HasPrefix(text, "0x") || strings.HasPrefix(text, "0X")
	}
	if prefixed {
		text = text[2:]
	}
	rest := strings.TrimLeft(text, digits)
	if rest == text && !prefixed {
		return 0, false
	}
	wide, err := strconv.ParseUint(text[:len(text)-len(rest)], base, 64) // Too many digits give all ones, as in C.
	overflows := errors.Is(err, strconv.ErrRange)
	if negative && !overflows {
		wide = -wide
	}
	signs := wide >> (bits - 1)
	s.text = rest
	s.lossy = s.lossy || overflows || signs > 1 && signs != math.MaxUint64>>(bits-1) && signs != math.MaxUint32>>(bits-1)
	return uint32(wide & (1<<bits - 1)), true
}

// widen reads the length of a send with more than 8 bytes, which socketcand would refuse.
// That is how an FD message comes from python-can, with the length in hex, and from SavvyCAN, in decimal.
func (s *scanner) widen() (length uint32, ok bool) {
	word, rest := cutWord(s.text)
	count := len(strings.Fields(rest))
	if count <= can.MaxDataLength || word != strconv.Itoa(count) && !strings.EqualFold(word, strconv.FormatInt(int64(count), 16)) {
		return 0, false
	}
	s.text = rest
	return uint32(count), true
}

// sendForms has the commands that send a message, each with an example.
var sendForms = map[string]string{
	"send":    "an identifier, a length and the bytes, as in: send 123 2 0A 0B",
	"sendrtr": "an identifier and a length, as in: sendrtr 123 2",
	"fdsend":  "an identifier, the flags, a length and the bytes, as in: fdsend 123 01 2 0A 0B",
}

// parseSend reads the text after one of [sendForms]. All but the length is hex.
// lossy reports that a part of the text was passed over, as socketcand would without a word.
func parseSend(command, text string) (f wire.Frame, lossy bool, err error) {
	s := scanner{text: text}
	id, ok := s.number(16, 32)
	var length uint32
	var wide bool
	switch command {
	case "fdsend":
		flags, _ := s.number(16, 8) // Where they are missing, so is the length.
		f.Flags = wire.FD | wire.Flags(flags)&(wire.BRS|wire.ESI)
	case "send":
		length, wide = s.widen()
	}
	if wide {
		f.Flags = wire.FD
	} else if ok {
		length, ok = s.number(10, 8)
	}
	switch {
	case !ok:
		return f, false, errors.New("give " + sendForms[command])
	case id&errorBit != 0 || id&remoteBit != 0 && f.IsFD():
		return f, false, errors.New("an identifier is hex, up to 1FFFFFFF")
	case int(length) > f.Flags.MaxSize():
		return f, false, fmt.Errorf("a length is from 0 to %d", f.Flags.MaxSize())
	case command == "sendrtr":
		f.Flags = wire.Remote
	}
	f.Length = uint8(length)

	count := 0
	for ; count < f.Flags.MaxSize(); count++ {
		b, ok := s.number(16, 8)
		if !ok {
			break
		}
		f.Data[count] = byte(b)
	}
	if count != len(f.Payload()) {
		return f, false, fmt.Errorf("%d bytes in hex must follow the length, not %d", len(f.Payload()), count)
	}
	if id&remoteBit != 0 {
		f = wire.Frame{Flags: wire.Remote, Length: f.Length}
	}
	// Eight characters mean 29 bits, but some clients write no leading zeros.
	word, _ := cutWord(text)
	f.ID = wire.Extended(id & can.MaxExtendedID)
	if len(word) != 8 && id&^remoteBit <= can.MaxID {
		f.ID = wire.Standard(id & can.MaxID)
	}
	return f, s.lossy || strings.Trim(s.text, blanks) != "", nil
}

// appendReport appends a message as raw mode reports it. The newline comes first because
// python-can 4.1 drops the character after the last whole report of each read.
// An FD message that is unmarked goes as a frame, whatever its length.
func appendReport(dst []byte, message *wire.Frame, at time.Time, unmarked bool) []byte {
	var buffer [12 + 2*wire.MaxFDSize]byte
	id, data, _ := bytes.Cut(message.Append(buffer[:0]), []byte("#"))
	data = data[len(data)-2*len(message.Payload()):]
	kind, flags := "\n< frame ", ""
	if message.IsRemote() {
		kind, data = "\n< rtr ", append(data, '0'+message.Length)
	} else if message.IsFD() && !unmarked {
		kind, flags = "\n< fdframe ", [...]string{"00 ", "01 ", "02 ", "03 "}[message.Flags&(wire.BRS|wire.ESI)]
	}
	dst = append(append(append(append(dst, kind...), id...), ' '), flags...)
	dst = strconv.AppendInt(dst, at.Unix(), 10)
	// The leading 1 keeps the zeros, and gives its place to the point.
	point := len(dst)
	dst = strconv.AppendInt(dst, int64(1e6+at.Nanosecond()/1e3), 10)
	dst[point] = '.'
	return append(append(append(dst, ' '), data...), " >"...)
}

// errorReply must not be given a client's text, which could hold brackets. Nor may it answer a send:
// python-can 4.6 takes it for an error frame, fails to read it, and never gets past it.
func errorReply(err error) string { return "< error " + err.Error() + " >" }
