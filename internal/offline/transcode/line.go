package transcode

import (
	"errors"
	"strconv"
	"strings"

	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/wire"
)

var errNoFrame = errors.New("a blank line or a comment")

// line is a frame with the text around it.
type line struct {
	number int
	frame  wire.Frame

	// longDLC is the DLC from 9 to 15 of a classic frame of eight bytes, as in 123#R8_F, or else 0.
	longDLC uint8

	// before is the timestamp and the channel, and after a direction mark, where there are any.
	before, channel, after string
}

func parseLine(number int, text string) (l line, err error) {
	text = strings.TrimSpace(text)
	if text == "" || text[0] == '#' {
		return l, errNoFrame
	}
	l.frame, err = canlog.ParseAnyFrame(text)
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
	word, after := cutField(rest)
	// In candump's screen format, all the rest describes the frame.
	if strings.Contains(word, "#") {
		l.after = after
	}
	_, suffix, _ := strings.Cut(word, "_")
	if dlc, err := strconv.ParseUint(suffix, 16, 4); err == nil && dlc > 8 && l.frame.Length == 8 && !l.frame.IsFD() {
		l.longDLC = uint8(dlc)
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
