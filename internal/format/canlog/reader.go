package canlog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/servercan/servercan/internal/base/textfile"
)

const (
	maxLine     = 64 << 10 // bytes
	maxPreamble = 10_000   // lines before the first sign of a format
	maxChannels = 256
	maxWarnings = 20
)

// ErrNoFrames is in the error for text that is no log.
var ErrNoFrames = errors.New("no CAN frames found")

var (
	errChannels = fmt.Errorf("more than %d channels", maxChannels)
	errUnknown  = errors.New("not a line of a candump, Vector ASC or PCAN TRC log")
)

// Reader streams the records of a log, in constant memory and with no
// allocation for a sound line. Use it like a bufio.Scanner, and then show the
// warnings in its Summary.
type Reader struct {
	name    string
	in      *bufio.Reader
	lineEnd byte // 0 before the first read
	line    int
	err     error
	only    string
	oneBus  bool

	asc         ascParser
	trc         trcParser
	doubted     bool          // the ASC header's "relative" has been checked
	differences bool          // candump -t d
	elapsed     time.Duration // their sum
	inError     bool          // candump -e explains an error frame on further lines

	entry   entry
	summary Summary
	warned  int
}

// NewReader reads a log from in, and calls it name in errors and warnings.
func NewReader(in io.Reader, name string) *Reader {
	return &Reader{name: name, in: bufio.NewReaderSize(textfile.NewReader(in), maxLine)}
}

// Only makes the reader pass over the frames of all other channels, uncounted. The Summary
// still names every channel. With "", it reads them all.
func (r *Reader) Only(channel string) { r.only = channel }

// OneBus makes the reader fail at the first frame of a second channel, unless Only chose one.
func (r *Reader) OneBus() { r.oneBus = true }

// Record returns the current record, which Next overwrites.
func (r *Reader) Record() *Record { return &r.entry.Record }

// Err returns why Next stopped early. A log with no record is an error too.
func (r *Reader) Err() error {
	if r.err == nil || errors.Is(r.err, io.EOF) {
		return nil
	}
	return fmt.Errorf("%s: %w", r.name, r.err)
}

// Summary describes the log up to the current record.
func (r *Reader) Summary() Summary {
	s := r.summary
	s.Channels, s.Warnings = slices.Clone(s.Channels), slices.Clone(s.Warnings)
	if r.warned > maxWarnings {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s:%d: %d more warnings up to here", r.name, r.line, r.warned-maxWarnings))
	}
	return s
}

// Next moves to the next record. It returns false at the end or on an error.
func (r *Reader) Next() bool {
	for r.err == nil {
		line := tidy(r.readLine())
		if len(line) == 0 || isComment(line) {
			continue
		}
		if r.summary.Format == "" && r.trc.columns == "" {
			line = r.infer(line)
		}
		err := r.parse(line)
		if err == nil {
			err = r.accept()
		}
		if err == nil {
			return true
		}
		if !errors.Is(err, errNoFrame) {
			r.summary.Unreadable++
			r.warn("skipped " + excerpt(string(bytes.TrimSpace(line))) + ": " + err.Error())
		}
	}
	if errors.Is(r.err, io.EOF) && r.summary.records() == 0 {
		r.err = r.noFrames()
	}
	return false
}

func (r *Reader) noFrames() error {
	if r.only != "" && len(r.summary.Channels) > 0 {
		return fmt.Errorf("no frames on channel %q: choose one of %q", r.only, r.summary.Channels)
	} else if r.only != "" && r.summary.Format != "" {
		return errors.New("the log names no channels: do not choose one")
	}
	const remedy = "give a candump, Vector ASC or PCAN TRC log (candump -L writes one)"
	if w := r.summary.Warnings; r.summary.Unreadable > 0 {
		return fmt.Errorf("%w: %s; %s", ErrNoFrames, remedy, w[min(len(w)-1, r.warned-r.summary.Unreadable)])
	}
	return fmt.Errorf("%w: %s", ErrNoFrames, remedy)
}

func (r *Reader) readLine() []byte {
	if r.lineEnd == 0 {
		_, r.err = r.in.Peek(1)
		if r.err != nil {
			return nil
		}
		head, _ := r.in.Peek(min(r.in.Buffered(), 1024))
		r.err = refuseBinary(head)
		if r.err != nil {
			return nil
		}
		r.lineEnd = '\n'
		if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(bytes.TrimRight(head, "\r"), '\r') >= 0 {
			r.lineEnd = '\r'
		}
	}
	var line []byte
	line, r.err = r.in.ReadSlice(r.lineEnd)
	r.line++
	switch {
	case r.line > maxPreamble && r.summary.Format == "":
		r.err = r.noFrames()
	case r.err == nil, errors.Is(r.err, io.EOF):
		return line
	case errors.Is(r.err, bufio.ErrBufferFull):
		r.err = fmt.Errorf("line %d is longer than the limit of %d KiB: check that this is a text log", r.line, maxLine>>10)
	}
	return nil
}

// infer looks ahead where the first frame alone could be misread.
func (r *Reader) infer(line []byte) []byte {
	switch format := guess(line); {
	case format == ASC && r.asc.base == 0 && digit[line[0]] < 10:
		return r.inferASC(line)
	case format == ASC && r.asc.relative && !r.doubted && digit[line[0]] < 10:
		return r.doubtRelative(line)
	case format == CandumpLog && bytes.HasPrefix(line, []byte("(000.")):
		return r.inferCandump(line)
	}
	return line
}

func (r *Reader) parse(line []byte) error {
	e := &r.entry
	*e = entry{Record: Record{Line: r.line}}
	format := r.summary.Format
	if r.trc.columns != "" {
		format = TRC
	} else if format == "" {
		format = guess(line)
	}
	var err error
	switch {
	case format == ASC:
		err = r.asc.parse(e, line)
	case format == TRC:
		err = r.trc.parse(e, line)
	case format != "":
		err = e.candump(line)
		if err != nil && r.inError && errors.Is(err, errCandump) && !e.HasTime && bytes.IndexByte(line, '[') < 0 {
			return errNoFrame
		}
		r.inError = e.Kind == Error && e.screen
		if e.screen {
			format = CandumpScreen
		}
	case digit[line[0]] < 10:
		return errUnknown
	default:
		return errNoFrame // a title, or a header in any language
	}
	if err == nil && r.summary.Format == "" {
		r.summary.Format = format
	}
	return err
}

// accept completes the parsed entry and counts it.
func (r *Reader) accept() error {
	e := &r.entry
	if r.differences && e.HasTime {
		e.Time += r.elapsed
		if e.Time < r.elapsed {
			return errTime
		}
		r.elapsed = e.Time
	}
	if len(e.channel) > 0 {
		e.Channel = r.channel(e.channel)
		if e.Channel == "" {
			return errChannels
		}
	}
	if r.only != "" && e.Channel != r.only {
		return errNoFrame
	} else if names := r.summary.Channels; r.oneBus && r.only == "" && len(names) > 1 {
		r.err = fmt.Errorf("the log has several buses: %q, and from line %d %q; choose one with --channel", names[0], r.line, names[1])
		return errNoFrame
	}
	if r.err != nil && r.summary.Format == CandumpLog && e.HasTime && e.Kind == Data && e.Frame.Length < 8 {
		r.warn("the last line has no line end: its frame may be cut short")
	}
	r.summary.count(e.Kind)
	return nil
}

// channel returns the one copy of a channel's name, or none past the limit.
func (r *Reader) channel(name []byte) string {
	for _, known := range r.summary.Channels {
		if known == string(name) {
			return known
		}
	}
	if len(r.summary.Channels) == maxChannels {
		return ""
	}
	added := string(name)
	r.summary.Channels = append(r.summary.Channels, added)
	return added
}

func (r *Reader) warn(text string) {
	r.warned++
	if r.warned <= maxWarnings {
		r.summary.Warnings = append(r.summary.Warnings, fmt.Sprintf("%s:%d: %s", r.name, r.line, text))
	}
}

// excerpt quotes the start of a line, so that it is safe on a terminal.
func excerpt(line string) string {
	const limit = 80
	if len(line) > limit {
		line = line[:limit] + "..."
	}
	return strconv.Quote(line)
}
