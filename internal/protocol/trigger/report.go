package trigger

import "time"

// Report is what a node says of its own host, in one control word:
//
//	0111 | 0 | 1 | kind (3) | age (22) | length (22)
//
// The 1 is the top bit of the index in a word of a lease message, which a master that knows no
// reports therefore ignores.
type Report struct {
	Kind ReportKind

	// Age is the time from the beginning of what is reported to the end of the trigger that
	// granted the report. Both times are rounded down, and cut to what their fields hold.
	Age, Length time.Duration
}

// ReportKind says what a [Report] is about. A reader ignores kinds that it does not know.
type ReportKind uint8

// The kinds of report.
const (
	Alive      ReportKind = iota // the node runs, and reports each answer that takes longer than Length
	Answered                     // an answer took Length
	StallAgain                   // the same, in a stall that came too soon after the last
	Overrun                      // the node has lost received frames
	Disorder                     // it has read frames out of order, and that has cost a message or a grant
)

const (
	reportTag   = ControlTag<<2 | 1
	reportField = 22
	fieldMask   = 1<<reportField - 1

	ageUnit, lengthUnit = 64 * time.Microsecond, 4 * time.Microsecond
)

// Word returns the word that carries the report.
func (r Report) Word() Word {
	field := func(d, unit time.Duration) Word { return Word(min(max(d/unit, 0), fieldMask)) }
	return (reportTag<<3|Word(r.Kind&7))<<(2*reportField) | field(r.Age, ageUnit)<<reportField | field(r.Length, lengthUnit)
}

// Report returns the report that the word carries, if it is one.
func (w Word) Report() (Report, bool) {
	r := Report{ReportKind(w >> (2 * reportField) & 7), time.Duration(w>>reportField&fieldMask) * ageUnit, time.Duration(w&fieldMask) * lengthUnit}
	return r, w>>(2*reportField+3) == reportTag
}
