package transcode

import (
	"errors"
	"strings"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/format/canlog"
)

var errNoFrame = errors.New("a blank line or a comment")

// line is a frame with the text around it.
type line struct {
	number int
	frame  can.Frame

	// before is the timestamp and the channel, and after a direction mark, where there are any.
	before, channel, after string
}

func parseLine(number int, text string) (l line, err error) {
	text = strings.TrimSpace(text)
	if text == "" || text[0] == '#' {
		return l, errNoFrame
	}
	l.frame, err = canlog.ParseFrame(text)
	if err != nil {
		return l, err
	}
	l.number = number
	rest := text
	if text[0] == '(' {
		_, rest, _ = strings.Cut(text, ")")
	}
	if first, others := cutField(rest); !strings.Contains(first, "#") {
		l.channel, rest = first, others
	}
	l.before = text[:len(text)-len(rest)]
	if l.before != "" {
		l.before += " "
	}
	// In candump's screen format, all the rest describes the frame.
	if frame, after := cutField(rest); strings.Contains(frame, "#") {
		l.after = after
	}
	return l, nil
}

// cutField returns the first word, and all that follows it.
func cutField(text string) (field, rest string) {
	isSpace := func(r rune) bool { return r <= ' ' }
	text = strings.TrimLeftFunc(text, isSpace)
	if end := strings.IndexFunc(text, isSpace); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}

// appendWith appends the line with another frame in place of its own.
func (l line) appendWith(dst []byte, f can.Frame) []byte {
	dst = canlog.AppendFrame(append(dst, l.before...), f)
	return append(append(dst, l.after...), '\n')
}

// text returns the line's frame as ID#HEX.
func (l line) text() string { return string(canlog.AppendFrame(nil, l.frame)) }
