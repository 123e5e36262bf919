package trace

import (
	"context"
	"errors"
	"fmt"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/wire"
)

// maxStreams is the most identifiers that are listed. Frames of later ones count in the totals.
const maxStreams = 65_536

// Options may be left zero.
type Options struct {
	// Bitrate turns the measured bits into a load.
	Bitrate wire.Bitrate

	// DataBitrate has FD frames measured like classic ones. Without it they are only counted.
	DataBitrate wire.Bitrate

	// Auditor gets the frames that are measured. The log must then be of one bus.
	Auditor *audit.Auditor
}

// bus is one channel of the log.
type bus struct {
	name     string
	clock    cadence.Clock
	check    cadence.Plausibility
	standard [can.MaxID + 1]*stream
	extended map[wire.ID]*stream

	frames int64

	// A timestamp marks a frame's end, so timedBits leaves out the frame that starts the clock.
	// switchedBits are those of timedBits that went at the data bit rate.
	bits, stuff, timedBits, switchedBits int64
	epochs                               int64
}

// stream is one identifier of a bus.
type stream struct {
	id                        wire.ID
	frames, remote, fd, stuff int64
	leastSize, mostSize       int
	leastStuff, mostStuff     wire.Bits
	gaps                      cadence.Gaps
}

type tracer struct {
	Options
	buses    []*bus
	streams  int
	unlisted int64
}

// Run reads the log to its end, or until ctx ends, and reports on what it has read.
func Run(ctx context.Context, r *canlog.Reader, o Options) (*Report, error) {
	t := &tracer{Options: o}
	if o.Auditor != nil {
		r.OneBus()
	}
	var b *bus
	interrupted, line := false, 0
	for !interrupted && r.Next() {
		rec := r.Record()
		line = rec.Line
		interrupted = ctx.Err() != nil
		if rec.Kind == canlog.Error {
			continue // The reader counts them.
		}
		if b == nil || b.name != rec.Channel {
			b = t.bus(rec.Channel)
		}
		t.add(b, rec)
	}
	if err := r.Err(); errors.Is(err, context.Canceled) && b != nil {
		interrupted = true
	} else if err != nil {
		return nil, err
	}
	report := t.report(r.Summary())
	if interrupted {
		report.Warnings = append(report.Warnings, fmt.Sprintf("interrupted: this is the log up to line %d", line))
	}
	return report, nil
}

func (t *tracer) bus(name string) *bus {
	for _, b := range t.buses {
		if b.name == name {
			return b
		}
	}
	b := &bus{name: name, check: cadence.Plausibility{Rates: wire.Rates{Nominal: t.Bitrate, Data: t.DataBitrate}}, extended: map[wire.ID]*stream{}}
	t.buses = append(t.buses, b)
	return b
}

// stream returns nil past the limit.
func (t *tracer) stream(b *bus, id wire.ID) *stream {
	var s *stream
	if id.IsExtended() {
		s = b.extended[id]
	} else {
		s = b.standard[id]
	}
	if s != nil || t.streams == maxStreams {
		return s
	}
	s = &stream{id: id, leastSize: wire.MaxFDSize, leastStuff: wire.MaxFDLength}
	t.streams++
	if id.IsExtended() {
		b.extended[id] = s
	} else {
		b.standard[id] = s
	}
	return s
}

func (t *tracer) add(b *bus, rec *canlog.Record) {
	var at cadence.Moment
	starts := false
	if rec.HasTime {
		at = b.clock.Take(rec.Time)
		starts, b.epochs = at.Epoch == b.epochs, at.Epoch+1
		frame := rec.Wire()
		b.check.Add(at, &frame)
	} else {
		b.clock.Miss()
	}
	id := wire.IDOf(rec.Frame)
	s := t.stream(b, id)
	if s == nil {
		t.unlisted++
		s = new(stream)
	}
	var size int
	var stuff, bits, switched wire.Bits
	switch rec.Kind {
	case canlog.FD:
		s.fd++
		if t.DataBitrate == 0 {
			return
		}
		span := rec.FD.Span()
		size, bits, switched = int(rec.FD.Length), span.Bits(), span.Data
		stuff = bits - wire.BareSpan(id, rec.FD.Flags, size).Bits()
	case canlog.Remote:
		size, stuff = int(rec.Frame.Length), wire.StuffBits(rec.Frame)
		s.remote, bits = s.remote+1, stuff+wire.BareLength(id, 0)
	default:
		size, stuff = int(rec.Frame.Length), wire.StuffBits(rec.Frame)
		bits = stuff + wire.BareLength(id, size)
	}
	if rec.HasTime && rec.Kind != canlog.Remote {
		s.gaps.Add(at)
	}
	s.frames, s.leastSize, s.mostSize = s.frames+1, min(s.leastSize, size), max(s.mostSize, size)
	s.stuff, s.leastStuff, s.mostStuff = s.stuff+int64(stuff), min(s.leastStuff, stuff), max(s.mostStuff, stuff)
	b.frames, b.bits, b.stuff = b.frames+1, b.bits+int64(bits), b.stuff+int64(stuff)
	if rec.HasTime && !starts {
		b.timedBits, b.switchedBits = b.timedBits+int64(bits), b.switchedBits+int64(switched)
	}
	if t.Auditor != nil {
		t.Auditor.Add(rec)
	}
}
