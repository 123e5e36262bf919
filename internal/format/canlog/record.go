package canlog

import (
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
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
	BLF           Format = "Vector BLF"
	TRC           Format = "PCAN TRC"
	SavvyCSV      Format = "SavvyCAN CSV"
	PythonCSV     Format = "python-can CSV"
	Busmaster     Format = "BUSMASTER log"
	CANHacker     Format = "CANHacker trace"
	Pcap          Format = "pcap"
	Pcapng        Format = "pcapng"

	canedgeCSV Format = "CANedge CSV"
	pandaCSV   Format = "panda CSV"
	cabanaCSV  Format = "cabana CSV"
	canboat    Format = "canboat log"
	otherCSV   Format = "CSV"
)

// Record is one frame of a log.
type Record struct {
	// Time counts from the log's own origin, which may be the Unix epoch, and may be negative.
	// Times that the log gives as differences are already summed.
	Time    time.Duration
	HasTime bool
	Kind    Kind
	// Frame is empty for Error, and holds only the identifier for FD.
	Frame can.Frame
	// FD is the whole of a CAN FD frame, and empty for other kinds. It lacks the flags that the
	// format does not record.
	FD      wire.Frame
	Channel string // empty where the log names none
	// Line is the number of the line or, in a binary log, of the packet or object.
	Line int
}

// IsClassic reports whether the record is a classic data or remote frame.
func (r *Record) IsClassic() bool { return r.Kind == Data || r.Kind == Remote }

// Wire returns the record's frame, classic or FD.
func (r *Record) Wire() wire.Frame {
	if r.Kind == FD {
		return r.FD
	}
	return wire.FromCAN(r.Frame)
}

// Summary describes what a Reader has read so far. Each line, packet or object that is no header
// or comment is in one of its counts, unless it is of a channel that was not chosen.
type Summary struct {
	Format   Format
	Channels []string // in order of appearance

	Data, Remote, Errors, FD int64 // records of each kind

	XL         int64 // CAN XL frames
	Joined     int64 // J1939 messages that the logger joined from several frames
	OtherBus   int64 // traffic that is not CAN
	Events     int64 // status, statistics, markers and requests to send
	Unreadable int64

	// Warnings each begin with "file:line: " or "file: ". The list is bounded, and then
	// has the number left out.
	Warnings []string
}

// Frames is the number of classic data and remote frames.
func (s Summary) Frames() int64 { return s.Data + s.Remote }

// Others counts in words the records that are no classic frames. It is "" if there are none.
func (s Summary) Others() string {
	return inWords(tally{s.FD, "CAN FD frame"}, tally{s.Errors, "error frame"})
}

// passedOver counts in words the traffic that gives no record.
func (s Summary) passedOver() string {
	return inWords(tally{s.XL, "CAN XL frame"}, tally{s.Joined, "joined J1939 message"}, tally{s.OtherBus, "non-CAN packet"})
}

type tally struct {
	count int64
	noun  string
}

func inWords(tallies ...tally) string {
	var parts []string
	for _, t := range tallies {
		if t.count > 0 {
			parts = append(parts, units.Count(t.count, t.noun))
		}
	}
	return strings.Join(parts, " and ")
}

func (s *Summary) records() int64 { return s.Frames() + s.Errors + s.FD }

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
