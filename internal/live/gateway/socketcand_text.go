package gateway

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/format/canlog"
)

// longestCommand is several times the longest that sends a frame.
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

// parseSend reads the words after send: an identifier, a length and as many bytes, all in hex.
// After sendrtr there are no bytes.
func parseSend(words []string, remote bool) (can.Frame, error) {
	if len(words) < 2 {
		return can.Frame{}, errors.New("give an identifier, a length and the bytes, as in: send 123 2 0A 0B")
	}
	// Eight digits mean 29 bits, but some clients write no leading zeros.
	id, err := strconv.ParseUint(words[0], 16, 29)
	if err != nil {
		return can.Frame{}, errors.New("an identifier is hex, up to 1FFFFFFF")
	}
	length, err := strconv.ParseUint(words[1], 16, 8)
	if err != nil || length > can.MaxDataLength {
		return can.Frame{}, errors.New("a length is from 0 to 8")
	}
	f := can.Frame{ID: uint32(id), Length: uint8(length), IsExtended: len(words[0]) == 8 || id > can.MaxID, IsRemote: remote}
	if remote {
		length = 0
	}
	if len(words)-2 != int(length) {
		return can.Frame{}, fmt.Errorf("%d bytes must follow the length, not %d", length, len(words)-2)
	}
	for i, word := range words[2:] {
		b, err := strconv.ParseUint(word, 16, 8)
		if err != nil {
			return can.Frame{}, errors.New("a byte is hex, up to FF")
		}
		f.Data[i] = byte(b)
	}
	return f, nil
}

// appendReport appends a message as raw mode reports it. The newline comes first because
// python-can 4.1 drops the character after the last whole report of each read.
func appendReport(dst []byte, message can.Frame, at time.Time) []byte {
	var buffer [32]byte
	id, data, _ := bytes.Cut(canlog.AppendFrame(buffer[:0], message), []byte("#"))
	kind := "\n< frame "
	if message.IsRemote {
		kind, data = "\n< rtr ", append(data[:0], '0'+message.Length)
	}
	dst = append(append(append(dst, kind...), id...), ' ')
	dst = strconv.AppendInt(dst, at.Unix(), 10)
	// The leading 1 keeps the zeros, and gives its place to the point.
	point := len(dst)
	dst = strconv.AppendInt(dst, int64(1e6+at.Nanosecond()/1e3), 10)
	dst[point] = '.'
	return append(append(append(dst, ' '), data...), " >"...)
}

// errorReply must not be given a client's text, which could hold brackets.
func errorReply(err error) string { return "< error " + err.Error() + " >" }
