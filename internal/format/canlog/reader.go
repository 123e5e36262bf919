package canlog

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/wire"
)

const (
	maxLine     = 64 << 10 // bytes
	maxChannels = 256
	maxWarnings = 20
)

// ErrNoFrames is in the error for input that is no log.
var ErrNoFrames = errors.New("no CAN frames found")

var errChannels = fmt.Errorf("more than %d channels", maxChannels)

// What a sound line, packet or object is if it gives no record.
var (
	// errNoFrame marks a header or a comment.
	errNoFrame  = errors.New("no frame: write ID#HEX, such as 123#DEADBEEF")
	errEvent    = errors.New("an event, not a frame")
	errXL       = errors.New("a CAN XL frame, which is not supported")
	errJoined   = errors.New("a J1939 message of several frames")
	errOtherBus = errors.New("not CAN traffic")
)

// source is one family of formats.
type source interface {
	// next parses the next line, packet or object into e, or says why it gives no record. At the
	// end, or when nothing more can be read, it sets the Reader's err.
	next(e *entry) error

	// current names what next has just read, for a warning.
	current() string
}

// entry is a Record being parsed. Its channel still points into the input.
type entry struct {
	Record
	channel []byte
	screen  bool
}

// Reader streams the records of a log, in constant memory and with no
// allocation for a sound line. Use it like a bufio.Scanner, and then show the
// warnings in its Summary.
type Reader struct {
	name   string
	in     io.Reader
	source source // nil before the first read
	line   int64
	err    error
	only   string
	oneBus bool
	vote   *orderVote // set while a capture is read on trial

	entry       entry
	summary     Summary
	losses      []Loss
	lossIndex   map[Loss]int // by identifier and cause
	warned      int64
	firstUnread string
	ending      string // a warning that the limit on them must not hide
}

// NewReader reads a log from in, and calls it name in errors and warnings.
func NewReader(in io.Reader, name string) *Reader { return &Reader{name: name, in: in} }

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
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s:%d: %d more warnings up to here; unreadable lines in all: %d",
			r.name, r.line, r.warned-maxWarnings, s.Unreadable))
	}
	if r.ending != "" {
		s.Warnings = append(s.Warnings, r.ending)
	}
	if passed := s.passedOver(); passed != "" {
		s.Warnings = append(s.Warnings, r.name+": passed over "+passed+", which no period, load or reservation includes")
	}
	return s
}

// Next moves to the next record. It returns false at the end or on an error.
func (r *Reader) Next() bool {
	if r.source == nil && r.err == nil {
		r.err = r.open()
	}
	for r.err == nil {
		r.line++
		r.entry = entry{Record: Record{Line: int(min(r.line, math.MaxInt))}}
		err := r.source.next(&r.entry)
		if err == nil {
			err = r.accept()
		}
		if err == nil {
			r.softenCut()
			return true
		}
		r.skip(err)
	}
	r.softenCut()
	if errors.Is(r.err, io.EOF) && r.summary.records() == 0 {
		r.err = r.noFrames()
	}
	return false
}

// open tells the family of formats from the first bytes.
func (r *Reader) open() error {
	in := bufio.NewReaderSize(textfile.Unpack(r.in), maxLine)
	magic, err := in.Peek(len(blfMagic) + 4)
	if err != nil && (len(magic) == 0 || !errors.Is(err, io.EOF)) {
		return err
	}
	switch {
	case isBLF(magic):
		r.summary.Format = BLF
		r.source, err = openBLF(r, in)
	case pcapOrder(magic) != nil:
		r.summary.Format = Pcap
		r.source, err = openPcap(r, in)
	case isPcapng(magic):
		r.summary.Format = Pcapng
		r.source, err = &pcapngSource{packets: newPackets(r, in), blocks: blocks{r: r, in: in}}, nil
	default:
		r.source, err = openText(r, in)
	}
	return err
}

// softenCut makes a log that is cut off end there, with a warning.
func (r *Reader) softenCut() {
	if r.err != nil && errors.Is(r.err, textfile.ErrCut) {
		r.ending = fmt.Sprintf("%s:%d: %v; only what comes before is read", r.name, r.line, r.err)
		r.lose(r.err, 0)
		r.err = io.EOF
	}
}

// skip counts what gave no record.
func (r *Reader) skip(why error) {
	var count *int64
	switch {
	case errors.Is(why, errNoFrame):
		return
	case errors.Is(why, errEvent):
		count = &r.summary.Events
	case errors.Is(why, errXL):
		count = &r.summary.XL
	case errors.Is(why, errJoined):
		count = &r.summary.Joined
	case errors.Is(why, errOtherBus):
		count = &r.summary.OtherBus
	default:
		r.unread(why)
	}
	if channel := r.entry.channel; r.only != "" && len(channel) > 0 && string(channel) != r.only {
		return
	}
	if count != nil {
		*count++
	}
	if count != &r.summary.Events {
		r.lose(why, 1)
	}
}

func (r *Reader) unread(why error) {
	r.summary.Unreadable++
	if r.warned >= maxWarnings && r.firstUnread != "" {
		r.warned++
		return
	}
	text := "skipped " + r.source.current() + ": " + why.Error()
	// A line that belongs to no format says less than one that nearly does.
	if r.firstUnread == "" && !errors.Is(why, errUnknown) {
		r.firstUnread = fmt.Sprintf("%s:%d: %s", r.name, r.line, text)
	}
	r.warn(text)
}

func (r *Reader) noFrames() error {
	s := r.summary
	switch passed := s.passedOver(); {
	case r.only != "" && len(s.Channels) > 0:
		return fmt.Errorf("no frames on channel %q: choose one of %q", r.only, s.Channels)
	case r.only != "" && s.Format != "":
		return errors.New("the log names no channels: do not choose one")
	case passed != "":
		return fmt.Errorf("%w, only %s: capture a classic CAN or CAN FD bus", ErrNoFrames, passed)
	}
	const remedy = "give a candump, ASC, BLF, TRC, pcap, BUSMASTER or CSV log (candump -L writes one)"
	cause := cmp.Or(r.firstUnread, r.ending)
	if cause == "" && len(s.Warnings) > 0 {
		cause = s.Warnings[0]
	}
	if cause != "" {
		return fmt.Errorf("%w: %s; %s", ErrNoFrames, remedy, cause)
	}
	return fmt.Errorf("%w: %s", ErrNoFrames, remedy)
}

// accept completes the parsed entry and counts it.
func (r *Reader) accept() error {
	e := &r.entry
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
	if e.Kind == FD {
		e.FD.ID, e.FD.Flags = wire.IDOf(e.Frame), e.FD.Flags|wire.FD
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

func (r *Reader) warnOfFile(text string) {
	r.summary.Warnings = append(r.summary.Warnings, r.name+": "+text)
}

// excerpt quotes the start of a line, so that it is safe on a terminal.
func excerpt(line string) string {
	const limit = 80
	if len(line) > limit {
		line = line[:limit] + "..."
	}
	return strconv.Quote(line)
}
