package gateway

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// longestCommand has room for the longest that sends an FD frame.
const longestCommand = 256

// After one of these it is not known where the next command begins. A web page that posts to the
// port meets the first.
var (
	errNoCommand   = errors.New("text outside a command: this port speaks socketcand's protocol")
	errLongCommand = fmt.Errorf("a command is longer than %d bytes", longestCommand)
	errCutCommand  = errors.New("the last command is cut short")
)

// readCommand returns the words between the next < and >. r's buffer limits their length.
func readCommand(r *bufio.Reader) ([]string, error) {
	for first := byte(' '); first != '<'; {
		if !strings.ContainsRune(" \t\r\n", rune(first)) {
			return nil, errNoCommand
		}
		var err error
		first, err = r.ReadByte()
		if err != nil {
			return nil, io.EOF // How a client leaves between two commands makes no difference.
		}
	}
	text, err := r.ReadSlice('>')
	if errors.Is(err, bufio.ErrBufferFull) {
		return nil, errLongCommand
	} else if err != nil {
		return nil, errCutCommand
	}
	return strings.Fields(string(text[:len(text)-1])), nil
}

// parseSend reads the words after send: an identifier, a length and as many bytes. After sendrtr
// there are no bytes, and after fdsend the flags come before the length. All but the length is hex.
func parseSend(command string, words []string) (wire.Frame, error) {
	var f wire.Frame
	switch {
	case command == "fdsend" && len(words) < 3:
		return f, errors.New("give an identifier, the flags, a length and the bytes, as in: fdsend 123 01 2 0A 0B")
	case command == "fdsend":
		flags, err := strconv.ParseUint(words[1], 16, 3)
		if err != nil {
			return f, errors.New("the flags are from 00 to 07")
		}
		f.Flags, words = wire.FD|wire.Flags(flags), slices.Concat(words[:1], words[2:])
	case len(words) < 2:
		return f, errors.New("give an identifier, a length and the bytes, as in: send 123 2 0A 0B")
	case command == "sendrtr":
		f.Flags = wire.Remote
	}
	// Eight digits mean 29 bits, but some clients write no leading zeros.
	id, err := strconv.ParseUint(words[0], 16, 29)
	if err != nil {
		return f, errors.New("an identifier is hex, up to 1FFFFFFF")
	}
	f.ID = wire.Standard(uint32(id))
	if len(words[0]) == 8 || id > can.MaxID {
		f.ID = wire.Extended(uint32(id))
	}
	length, err := strconv.ParseUint(words[1], 10, 8)
	if err != nil || int(length) > f.Flags.MaxSize() {
		return f, fmt.Errorf("a length is from 0 to %d", f.Flags.MaxSize())
	}
	f.Length = uint8(length)
	if len(words)-2 != len(f.Payload()) {
		return f, fmt.Errorf("%d bytes must follow the length, not %d", len(f.Payload()), len(words)-2)
	}
	for i, word := range words[2:] {
		b, err := strconv.ParseUint(word, 16, 8)
		if err != nil {
			return f, errors.New("a byte is hex, up to FF")
		}
		f.Data[i] = byte(b)
	}
	return f, nil
}

// appendReport appends a message as raw mode reports it. The newline comes first because
// python-can 4.1 drops the character after the last whole report of each read.
// Most clients know no fdframe, so only a message that needs it is reported as one.
func appendReport(dst []byte, message *wire.Frame, at time.Time) []byte {
	var buffer [12 + 2*wire.MaxFDSize]byte
	id, data, _ := bytes.Cut(message.Append(buffer[:0]), []byte("#"))
	data = data[len(data)-2*len(message.Payload()):]
	kind, flags := "\n< frame ", ""
	if message.IsRemote() {
		kind, data = "\n< rtr ", append(data, '0'+message.Length)
	} else if message.Length > can.MaxDataLength {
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

// errorReply must not be given a client's text, which could hold brackets.
func errorReply(err error) string { return "< error " + err.Error() + " >" }
