// Package canlog reads candump, Vector ASC and PCAN TRC logs as a stream of
// records, and writes frames in candump's notation.
package canlog

import (
	"time"

	"go.einride.tech/can"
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

// Summary describes what a Reader has read so far.
type Summary struct {
	Format   Format
	Channels []string // in order of appearance

	Data, Remote, Errors, FD int // records of each kind
	Unreadable               int // lines that should be frames and are not
	Untimed                  int // records with no timestamp

	// Steps from one timestamp to the next that are zero or negative.
	Equal, Backward int
	// First and Last are the lowest and the highest timestamp.
	First, Last time.Duration
	// Resolution is the largest power of ten, up to a second, that divides
	// every timestamp; zero with none. The true clock may be coarser, which
	// shows in Equal, or finer, if the log is short or synthetic.
	Resolution time.Duration

	// Warnings each begin with "file:line: ". The list is bounded, and then
	// ends with the number left out.
	Warnings []string
}

// Frames is the number of classic data and remote frames.
func (s Summary) Frames() int { return s.Data + s.Remote }

func (s *Summary) records() int { return s.Frames() + s.Errors + s.FD }

func (s *Summary) count(rec *Record, previous time.Duration) {
	switch rec.Kind {
	case Data:
		s.Data++
	case Remote:
		s.Remote++
	case Error:
		s.Errors++
	case FD:
		s.FD++
	}
	switch {
	case !rec.HasTime:
		s.Untimed++
		return
	case s.Resolution == 0:
		s.First, s.Last, s.Resolution = rec.Time, rec.Time, time.Second
	case rec.Time == previous:
		s.Equal++
	case rec.Time < previous:
		s.Backward++
	}
	s.First, s.Last = min(s.First, rec.Time), max(s.Last, rec.Time)
	for rec.Time%s.Resolution != 0 {
		s.Resolution /= 10
	}
}
