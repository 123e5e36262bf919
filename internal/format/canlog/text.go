package canlog

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/wire"
)

const (
	maxPreamble = 10_000  // lines before the first frame
	maxSkipped  = 1 << 30 // bytes of one run of NULs, or of one overlong line
)

var (
	errUnknown  = errors.New("not a line of a known log format")
	errHole     = errors.New("a run of NUL bytes, as a power cut leaves: frames may be missing here")
	errLongLine = fmt.Errorf("longer than the limit of %d KiB", maxLine>>10)
)

// textSource reads the formats that have a line for each frame.
type textSource struct {
	r       *Reader
	in      *bufio.Reader
	holes   *holeReader
	lineEnd byte
	line    []byte
	rest    []byte // what follows a hole on the same line

	// declared is the format that a header has named.
	declared  Format
	asc       ascParser
	trc       trcParser
	table     *table
	busmaster busmasterParser
	hacker    hackerParser

	settled     bool          // the first lines have been looked at
	differences bool          // candump -t d
	elapsed     time.Duration // their sum
	inError     bool          // candump -e explains an error frame on further lines
}

func openText(r *Reader, raw *bufio.Reader) (*textSource, error) {
	head, _ := raw.Peek(min(raw.Buffered(), sniffed))
	if err := refuse(head, r.name); err != nil {
		return nil, err
	}
	t := &textSource{r: r, holes: &holeReader{in: textfile.NewReader(raw)}, lineEnd: '\n'}
	t.in = bufio.NewReaderSize(t.holes, maxLine)
	if _, err := t.in.Peek(1); err != nil {
		return nil, err
	}
	head, _ = t.in.Peek(min(t.in.Buffered(), sniffed))
	if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(bytes.TrimRight(head, "\r"), '\r') >= 0 {
		t.lineEnd = '\r'
	}
	return t, nil
}

func (t *textSource) current() string { return excerpt(string(bytes.TrimSpace(t.line))) }

func (t *textSource) next(e *entry) error {
	whole, err := t.readLine(e)
	if err != nil {
		return err
	}
	t.line = tidy(t.line)
	if len(t.line) == 0 || isComment(t.line) {
		return errNoFrame
	}
	format := cmp.Or(t.declared, t.r.summary.Format)
	if format == "" {
		format = t.detect()
	}
	err = t.parse(e, format)
	if err == nil && !whole && t.mayBeCut(e) {
		t.r.warn("the last line has no line end: its frame may be cut short")
	}
	return err
}

// mayBeCut reports whether a longer line would have given another frame.
func (t *textSource) mayBeCut(e *entry) bool {
	if t.r.summary.Format == CandumpLog {
		return e.HasTime && (e.Kind == Data && e.Frame.Length < 8 || e.Kind == FD && e.FD.Length < wire.MaxFDSize)
	}
	last := t.line[bytes.LastIndexAny(t.line, " \t,;")+1:]
	return len(last) == 1 && e.Frame.Length+e.FD.Length > 0
}

// readLine sets t.line, and reports whether it has its end.
func (t *textSource) readLine(e *entry) (whole bool, err error) {
	r := t.r
	if len(t.rest) > 0 {
		t.line, t.rest = t.rest, nil
		r.line, e.Line = r.line-1, e.Line-1
	} else {
		t.line, r.err = t.in.ReadSlice(t.lineEnd)
	}
	switch {
	case r.line > maxPreamble && r.summary.Format == "":
		r.err = r.noFrames()
		return false, errNoFrame
	case r.err == nil, errors.Is(r.err, io.EOF), errors.Is(r.err, textfile.ErrCut):
	case errors.Is(r.err, bufio.ErrBufferFull):
		return false, t.skipLongLine()
	default:
		return false, errNoFrame
	}
	if t.holes.found {
		t.cutAtHole()
	}
	return len(t.line) > 0 && t.line[len(t.line)-1] == t.lineEnd, nil
}

// cutAtHole ends the line at a run of NULs. A logger that starts again writes on behind it.
func (t *textSource) cutAtHole() {
	before, after, found := bytes.Cut(t.line, []byte{0})
	if !found {
		return
	}
	t.r.warn("skipped " + errHole.Error())
	t.r.lose(errHole, 0)
	t.line, t.rest = before, bytes.Clone(after)
	if len(after) > 0 {
		t.r.err = nil // The input reports its end again.
	}
}

func (t *textSource) skipLongLine() error {
	r := t.r
	t.line = bytes.Clone(t.line[:100])
	for skipped := 0; errors.Is(r.err, bufio.ErrBufferFull); skipped += maxLine {
		if r.summary.Format == "" || skipped >= maxSkipped {
			r.err = fmt.Errorf("line %d is %w: check that this is a text log", r.line, errLongLine)
			return errNoFrame
		}
		_, r.err = t.in.ReadSlice(t.lineEnd)
	}
	return errLongLine
}

func (t *textSource) parse(e *entry, format Format) (err error) {
	switch {
	case t.table != nil:
		err = t.row(e)
	case format == CandumpLog, format == CandumpScreen:
		err = t.candump(e)
		if e.screen {
			format = CandumpScreen
		}
	case format == ASC:
		err = t.asc.parse(e, t.line)
	case format == TRC:
		err = t.trc.parse(e, t.line)
		if t.trc.columns != "" {
			t.declared = TRC
		}
	case format == Busmaster:
		err = t.busmaster.parse(e, t.line)
		if errors.Is(err, errBusmasterProtocol) {
			t.r.err, err = err, errNoFrame
		}
	case format == CANHacker:
		err = t.hacker.parse(e, t.line, t.r)
	default:
		return unknown(t.line)
	}
	if err == nil && t.r.summary.Format == "" {
		t.r.summary.Format = format
	}
	return err
}

func (t *textSource) row(e *entry) error {
	if bytes.Equal(bytes.TrimSpace(t.line), t.table.header) {
		return errNoFrame
	}
	err := t.table.parse(e, t.line, t.r)
	// Spreadsheets keep empty rows, and files that were joined may differ in their columns.
	if err != nil && (isBlank(t.line) || !e.HasTime && t.startTable(newTable(t.line))) {
		return errNoFrame
	}
	return err
}

// unknown judges a line that belongs to no format.
func unknown(line []byte) error {
	switch {
	case bytes.HasPrefix(line, []byte("sep=")): // tells a spreadsheet the separator
		return errNoFrame
	case bytes.Count(line, []byte(","))+bytes.Count(line, []byte(";")) >= 3:
		return errNoTable
	}
	return errUnknown
}

func (t *textSource) candump(e *entry) error {
	err := e.candump(t.line)
	if err != nil && t.inError && errors.Is(err, errCandump) && !e.HasTime && explainsError(t.line) {
		return errNoFrame
	}
	t.inError = e.Kind == Error && e.screen
	if t.differences && e.HasTime && !advance(&t.elapsed, &e.Time) {
		return errTime
	}
	return err
}

// explainsError knows candump -e's lines, such as "bus-off" and "error-counter-tx-rx{{96}{0}}".
func explainsError(line fields) bool {
	word := line.next()
	return len(line.next()) == 0 && bytes.ContainsAny(word, "-{")
}

// holeReader shortens each run of NULs to one.
type holeReader struct {
	in    io.Reader
	found bool
	run   int64
	err   error
}

func (h *holeReader) Read(p []byte) (kept int, _ error) {
	for kept == 0 && h.err == nil {
		var n int
		n, h.err = h.in.Read(p)
		if bytes.IndexByte(p[:n], 0) < 0 && n > 0 {
			h.run = 0
			return n, h.err
		}
		for _, c := range p[:n] {
			if c != 0 {
				h.run = 0
			} else {
				h.run, h.found = h.run+1, true
			}
			if h.run <= 1 {
				p[kept] = c
				kept++
			}
		}
		if h.run > maxSkipped {
			h.err = fmt.Errorf("%w (over %d GiB of NUL bytes)", textfile.ErrCut, maxSkipped>>30)
		}
	}
	return kept, h.err
}
