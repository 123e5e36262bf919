// Package canlog reads candump, Vector ASC and PCAN TRC logs as a stream of
// records, and writes frames in candump's notation.
package canlog

import (
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/units"
)

// Kind is what a record saw on the bus.
type Kind uint8

// The kinds of record. Data and Remote are classic frames.
const (
	Data Kind = iota
	Remote
	Error
	FD
)

// Format is the name of a log format, fit to show to a user.
type Format string

// The formats that are read.
const (
	CandumpLog    Format = "candump log"
	CandumpScreen Format = "candump screen"
	ASC           Format = "Vector ASC"
	TRC           Format = "PCAN TRC"
)

// Record is one frame of a log.
type Record struct {
	// Time counts from the log's own origin, which may be the Unix epoch.
	// Times that the log gives as differences are already summed.
	Time    time.Duration
	HasTime bool
	Kind    Kind
	// Frame is empty for Error, and holds only the identifier for FD.
	Frame   can.Frame
	Channel string // empty where the log names none
	Line    int
}

// IsClassic reports whether the record is a classic data or remote frame.
func (r *Record) IsClassic() bool { return r.Kind == Data || r.Kind == Remote }

// Summary describes what a Reader has read so far.
type Summary struct {
	Format   Format
	Channels []string // in order of appearance

	Data, Remote, Errors, FD int // records of each kind
	Unreadable               int // lines that should be frames and are not

	// Warnings each begin with "file:line: ". The list is bounded, and then
	// ends with the number left out.
	Warnings []string
}

// Frames is the number of classic data and remote frames.
func (s Summary) Frames() int { return s.Data + s.Remote }

// Others counts in words the records that are no classic frames. It is "" if there are none.
func (s Summary) Others() string {
	var parts []string
	if s.FD > 0 {
		parts = append(parts, units.Count(s.FD, "CAN FD frame"))
	}
	if s.Errors > 0 {
		parts = append(parts, units.Count(s.Errors, "error frame"))
	}
	return strings.Join(parts, " and ")
}

func (s *Summary) records() int { return s.Frames() + s.Errors + s.FD }

func (s *Summary) count(kind Kind) {
	switch kind {
	case Data:
		s.Data++
	case Remote:
		s.Remote++
	case Error:
		s.Errors++
	case FD:
		s.FD++
	}
}
