package trace

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/audit"
)

// The widths of a listing and of its columns. The longest name leaves room for any classic frame.
const (
	listWidth   = 80
	timeWidth   = 10
	roleWidth   = 10
	longestName = 28
)

// Listing prints an audited capture cycle by cycle, and keeps nothing of it.
type Listing struct {
	out       *bufio.Writer
	names     []string
	nameWidth int

	// Times count from origin: the end of the last trigger, or else of the capture's first frame.
	origin        time.Duration
	began, cycled bool

	// suspects counts the frames with no grant since the last trigger.
	suspects int
}

// NewListing returns a listing that writes to w.
func NewListing(w io.Writer, plan *admission.Plan) *Listing {
	l := &Listing{out: bufio.NewWriter(w), nameWidth: len("server")}
	for _, name := range audit.StreamNames(plan) {
		name = shortName(name)
		l.names, l.nameWidth = append(l.names, name), max(l.nameWidth, width(name))
	}
	return l
}

// Add prints a frame. It is an [audit.Auditor.OnFrame].
func (l *Listing) Add(f audit.Frame) {
	if !l.began {
		l.began = true
		l.row("ms", "what", "server", "message")
	}
	if f.Role != audit.Trigger {
		l.frame(&f)
	}
	if f.Problem != "" {
		l.wrap(timeWidth+2, timeWidth+4, strings.Fields(fmt.Sprintf("FAULT in line %d: %s %s", f.Line, units.ID(f.Wire.ID), f.Problem)))
	}
	if c := f.Closes; c != nil {
		l.list("unused", c.Unused)
		l.list("NO REPLY", c.Unanswered)
	}
	if f.Opens != nil {
		l.open(&f)
	}
}

// Flush writes what is buffered, and returns the first error of any write.
func (l *Listing) Flush() error { return l.out.Flush() }

// Follow returns a reader that flushes the listing before it waits for more of a capture.
func (l *Listing) Follow(capture io.Reader) io.Reader { return follower{l, capture} }

type follower struct {
	listing *Listing
	capture io.Reader
}

func (f follower) Read(p []byte) (int, error) {
	if err := f.listing.Flush(); err != nil {
		return 0, err
	}
	return f.capture.Read(p)
}

// End prints the audit's totals and its verdict.
func (l *Listing) End(r *audit.Report) error {
	l.line("")
	for line := range strings.Lines(r.Totals()) {
		const label = len("payloads  ")
		words := strings.Fields(line)
		if gap := strings.Index(line, "  "); gap > 0 && gap < label {
			words[0] = line[:label-1]
		}
		l.wrap(0, label, words)
	}
	return l.Flush()
}

func (l *Listing) frame(f *audit.Frame) {
	at, name, text := units.Millis(f.End-l.origin), "", f.Wire.String()
	if l.cycled {
		at = "+" + at
	}
	if f.Stream >= 0 {
		name = l.names[f.Stream]
	}
	switch {
	case f.Message != nil:
		text = f.Message.String()
	case f.Role == audit.Stop:
		text = ""
	case f.Stream >= 0 && f.Problem == "":
		text = units.ID(f.Wire.ID) + ", part of a message"
	}
	if f.Role == audit.Ungranted {
		l.suspects++
	}
	l.row(at, string(f.Role), name, text)
}

func (l *Listing) open(f *audit.Frame) {
	o := f.Opens
	if o.Missed > 0 {
		text := units.Count(o.Missed, "trigger") + " skipped or not captured"
		if l.suspects > 0 {
			text += ", which may have granted " + units.Count(l.suspects, "frame") + " marked NO GRANT above"
		}
		l.wrap(timeWidth+2, timeWidth+2, strings.Fields(text))
	}
	if o.Long {
		l.labelled("TOO LONG", []string{units.Millis(o.After) + " ms from trigger to trigger"})
	}
	l.origin, l.cycled, l.suspects = f.End, true, 0
	l.line(fmt.Sprintf("\ncycle %d at %s ms, line %d", o.Number, units.Millis(f.End), f.Line))
	words := l.words(o.Grants)
	if o.Others > 0 {
		words = append(words, fmt.Sprintf("(%d not for the file's servers)", o.Others))
	}
	if len(words) == 0 {
		words = []string{"none"}
	}
	l.labelled("grants", words)
}

func (l *Listing) list(label string, servers []int) {
	if len(servers) > 0 {
		l.labelled(label, l.words(servers))
	}
}

// words names each server once, with its count if that is above 1.
func (l *Listing) words(servers []int) (words []string) {
	counts := map[int]int{}
	for _, s := range servers {
		counts[s]++
	}
	for _, s := range servers {
		if n := counts[s]; n > 1 {
			words = append(words, fmt.Sprintf("%s x%d", l.names[s], n))
		} else if n == 1 {
			words = append(words, l.names[s])
		}
		delete(counts, s)
	}
	for i := range len(words) - 1 {
		words[i] += ","
	}
	return words
}

func (l *Listing) labelled(label string, words []string) {
	l.wrap(timeWidth+2, timeWidth+roleWidth+4, append([]string{fmt.Sprintf("%-*s", roleWidth+1, label)}, words...))
}

// row prints a frame. A long payload goes on below.
func (l *Listing) row(at, role, name, text string) {
	head := fmt.Sprintf("%*s  %-*s  %s%*s", timeWidth, at, roleWidth, role, name, l.nameWidth-width(name)+2, "")
	indent := width(head)
	for {
		n := min(len(text), max(listWidth-indent, 2))
		if n < len(text) {
			n -= (len(text) - n) % 2 // Bytes stay whole.
		}
		l.line(head + text[:n])
		head, text = strings.Repeat(" ", indent), text[n:]
		if text == "" {
			return
		}
	}
}

// wrap prints words, with one indent for the first line and another for the rest.
func (l *Listing) wrap(first, rest int, words []string) {
	line, used := strings.Repeat(" ", first), first
	for i, word := range words {
		if i > 0 && used+width(word) > listWidth {
			l.line(line)
			line, used = strings.Repeat(" ", rest), rest
		}
		for used+width(word) > listWidth {
			part := prefix(word, listWidth-used)
			l.line(line + part)
			line, used, word = strings.Repeat(" ", rest), rest, word[len(part):]
		}
		line, used = line+word+" ", used+width(word)+1
	}
	l.line(line)
}

func (l *Listing) line(text string) {
	_, _ = l.out.WriteString(strings.TrimRight(text, " ") + "\n") // The buffer keeps an error for Flush.
}

// width is the most columns that a terminal gives a text.
func width(text string) (n int) {
	const firstWide = 0x1100
	for _, r := range text {
		n++
		if r >= firstWide {
			n++
		}
	}
	return n
}

// prefix returns as much of a text as fits.
func prefix(text string, room int) string {
	for i, r := range text {
		room -= width(string(r))
		if room < 0 {
			return text[:i]
		}
	}
	return text
}

// shortName keeps a name from acting on a terminal. It cuts a long one in the middle, since those of a DBC file tend to begin alike.
func shortName(name string) string {
	name = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, cmp.Or(name, "-"))
	if width(name) <= longestName {
		return name
	}
	head, tail := prefix(name, longestName/2-1)+"..", []rune(name)
	tail = tail[max(0, len(tail)-longestName):]
	for width(head+string(tail)) > longestName {
		tail = tail[1:]
	}
	return head + string(tail)
}
