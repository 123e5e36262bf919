// Package replay makes a recorded log the traffic of a simulation. It reads the log once to judge
// its timestamps and then once for each run, so its memory does not grow with the log.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/canlog"
)

// Log is a log that has been found fit to replay.
type Log struct {
	// Name is what messages call it.
	Name string

	// Frames counts the classic frames that will be replayed.
	Frames int

	// Length is the time from the first of them to the last.
	Length time.Duration

	// Warnings say what is left out or doubtful.
	Warnings []string

	file    *os.File
	size    int64
	channel string
	origin  time.Duration
}

// Open reads through the log at path, or stdin if path is "-". A log of several buses needs the
// channel to replay; otherwise that may be empty.
func Open(ctx context.Context, path string, stdin io.Reader, channel string) (*Log, error) {
	l, in := &Log{Name: "standard input", channel: channel}, stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		l.Name, in = path, file
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			l.file = file
		} else {
			defer file.Close()
		}
	}
	var err error
	if l.file == nil { // A pipe can be read only once, so keep a nameless copy.
		if l.file, err = os.CreateTemp("", "servercan-replay-"); err != nil {
			return nil, fmt.Errorf("keep a copy of %s: %w", l.Name, err)
		}
		_ = os.Remove(l.file.Name())
		in = io.TeeReader(in, l.file)
	}
	if err = l.survey(ctx, canlog.NewReader(in, l.Name)); err == nil {
		l.size, err = l.file.Seek(0, io.SeekCurrent) // A log that is still growing ends here for every run.
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close releases the log.
func (l *Log) Close() error { return l.file.Close() }

func isClassic(r *canlog.Record) bool { return r.Kind == canlog.Data || r.Kind == canlog.Remote }

func (l *Log) onChannel(r *canlog.Record) bool { return l.channel == "" || r.Channel == l.channel }

// Pass is one reading of a log.
type Pass struct {
	log    *Log
	reader *canlog.Reader
	now    time.Duration
}

// Start begins a reading at the first frame, whose time is 0.
func (l *Log) Start() *Pass {
	return &Pass{log: l, reader: canlog.NewReader(io.NewSectionReader(l.file, 0, l.size), l.Name)}
}

// Next is a [sim.Options.Replay]. A frame stamped before its predecessor comes with it.
func (p *Pass) Next() (at time.Duration, message can.Frame, ok bool) {
	for p.reader.Next() {
		if r := p.reader.Record(); isClassic(r) && p.log.onChannel(r) {
			p.now = max(p.now, r.Time-p.log.origin)
			return p.now, r.Frame, true
		}
	}
	return 0, can.Frame{}, false
}

// Err returns why Next stopped before the end of the log.
func (p *Pass) Err() error { return p.reader.Err() }
