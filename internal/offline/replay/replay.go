// Package replay makes a recorded log the traffic of a simulation. It reads the log once to judge
// its timestamps and then once for each run, so its memory does not grow with the log.
package replay

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/wire"
)

// Frames that share a timestamp arrive at once. With steps of uselessTick, bursts that the bus
// never had are all that is left.
const uselessTick = time.Second

// Log is a log that has been found fit to replay.
type Log struct {
	// Name is what messages call it.
	Name string

	// Length is the time from the first frame to the last.
	Length time.Duration

	// Warnings say what is left out or doubtful.
	Warnings []string

	file    *os.File
	copied  bool
	size    int64
	channel string
	fd      bool
}

// Open reads through a log. If in reads a regular file from its start, that is given as file and
// must stay open; otherwise Open keeps a nameless copy. A log of several buses needs the channel to replay.
// FD frames are replayed only with fd.
func Open(in io.Reader, file *os.File, name, channel string, fd bool) (_ *Log, err error) {
	l := &Log{Name: name, file: file, copied: file == nil, channel: channel, fd: fd}
	if l.copied {
		l.file, err = os.CreateTemp("", "servercan-replay-")
		if err != nil {
			return nil, fmt.Errorf("keep a copy of %s: %w", name, err)
		}
		_ = os.Remove(l.file.Name())
		in = io.TeeReader(in, l.file)
	}
	err = l.survey(l.read(in))
	if err == nil {
		l.size, err = l.file.Seek(0, io.SeekCurrent) // A log that is still growing ends here for every run.
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Close releases the copy, if there is one.
func (l *Log) Close() {
	if l.copied {
		_ = l.file.Close()
	}
}

// survey reads the whole log, and refuses one whose times cannot be replayed.
func (l *Log) survey(p *Pass) error {
	const recordAgain = "a replay needs the real times; record them with candump -L"
	for ok := true; ok; {
		_, _, ok = p.Next()
	}
	if err := p.Err(); err != nil {
		return err
	}
	seen := p.reader.Summary()
	frames := seen.Frames()
	if l.fd {
		frames, seen.FD = frames+seen.FD, 0
	}
	others := seen.Others()
	switch {
	case frames == 0:
		return fmt.Errorf("%s: no classic frames to replay, only %s", l.Name, others)
	case p.clock.Flaw() != "":
		return fmt.Errorf("%s: %s, and %s", l.Name, p.clock.Flaw(), recordAgain)
	case p.clock.Tick() >= uselessTick:
		return fmt.Errorf("%s: the timestamps have steps of %s, and %s", l.Name, units.Duration(p.clock.Tick()), recordAgain)
	}
	l.Length, l.Warnings = p.clock.Span(), seen.Warnings
	for _, warning := range append(p.clock.Warnings(), p.check.Warnings(&p.clock)...) {
		l.Warnings = append(l.Warnings, l.Name+": "+warning)
	}
	if others != "" {
		l.Warnings = append(l.Warnings, l.Name+": skipped "+others)
	}
	return nil
}

// Pass is one reading of a log.
type Pass struct {
	reader *canlog.Reader
	clock  cadence.Clock
	check  cadence.Plausibility
	fd     bool
}

// Start begins a reading at the first frame, whose time is 0.
func (l *Log) Start() *Pass { return l.read(io.NewSectionReader(l.file, 0, l.size)) }

func (l *Log) read(in io.Reader) *Pass {
	p := &Pass{reader: canlog.NewReader(in, l.Name), fd: l.fd}
	p.reader.Only(l.channel)
	p.reader.OneBus()
	return p
}

// Next is a [sim.Options.ReplayWire]. Its times are those that import and trace measure, so a log
// keeps to the reservations that were made from it.
func (p *Pass) Next() (at time.Duration, message wire.Frame, ok bool) {
	for p.reader.Next() {
		switch r := p.reader.Record(); {
		case r.Kind == canlog.Error:
		case !r.HasTime:
			p.clock.Miss()
		default:
			moment, frame := p.clock.Take(r.Time), r.Wire()
			p.check.Add(moment, &frame)
			if r.IsClassic() || p.fd {
				return moment.Time, frame, true
			}
		}
	}
	return 0, wire.Frame{}, false
}

// Err returns why Next stopped before the end of the log.
func (p *Pass) Err() error { return p.reader.Err() }
