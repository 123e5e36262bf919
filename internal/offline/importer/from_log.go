package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/wire"
)

// Limits of a log. Fitting a reservation needs every frame's time, at 8 bytes each.
const (
	maxFrames      = 20_000_000
	maxIdentifiers = 16_384
)

// measurement is one bus of a log.
type measurement struct {
	clock   cadence.Clock
	check   cadence.Plausibility
	doubts  cadence.Doubts
	streams map[wire.ID]*stream

	// losses has the lines that the reader could not use, and then the frames that no reservation covers.
	losses    []canlog.Loss
	lossIndex map[canlog.Loss]int

	// bySource files the frames of a source address under the first identifier of its range.
	bySource bool

	// takesFD is set if FD frames count like classic data frames.
	takesFD bool
}

// stream is one identifier of a log.
type stream struct {
	line, size         int
	frames, remote, fd int

	// unswitched is set if a frame had no data at the data bit rate.
	unswitched bool

	// times are those of the data frames.
	times, remoteTimes []time.Duration

	gaps     cadence.Gaps
	triggers triggerWatch
}

func (d *draft) readLog(ctx context.Context, in Input) error {
	log, err := d.measure(ctx, in)
	if err != nil {
		return err
	}
	var remote, mixed []wire.ID
	for _, id := range log.ids() {
		s := log.streams[id]
		m := &message{name: "id_" + id.String(), line: s.line, label: units.ID(id), id: id, hasID: true, size: s.size}
		d.messages = append(d.messages, m)
		if d.BySource {
			m.widen()
		}
		switch {
		case s.frames == 0 && s.fd > 0:
			m.skipped = "only CAN FD frames"
		case s.frames == 0:
			m.skipped = "only remote frames"
		default:
			log.reserve(m, s)
			if s.remote > 0 && !d.answersRemote(id) {
				remote = append(remote, id)
			}
			m.fd, m.noBRS = s.fd > 0 && log.takesFD, s.unswitched
			if s.fd > 0 && !log.takesFD {
				mixed = append(mixed, id)
			}
		}
	}
	d.listUnused(log)
	d.warnings = append(d.warnings, log.doubts.Warnings()...)
	d.warnOfIDs(remote, "with remote frames too, for which nothing is reserved")
	d.warnOfIDs(mixed, "with CAN FD frames too, for which nothing is reserved")
	return nil
}

func (d *draft) measure(ctx context.Context, in Input) (*measurement, error) {
	log := &measurement{takesFD: d.DataBitrate > 0, streams: map[wire.ID]*stream{}, bySource: d.BySource, lossIndex: map[canlog.Loss]int{}}
	log.check.Rates = wire.Rates{Nominal: d.Bitrate, Data: d.DataBitrate}
	r := canlog.NewReader(in, in.Name)
	r.Only(d.Channel)
	r.OneBus()
	for frames := 1; r.Next(); frames++ {
		log.add(r.Record())
		switch {
		case frames > maxFrames:
			return nil, fmt.Errorf("%s: more than the limit of %d frames; import its first part, for example with head", in.Name, maxFrames)
		case len(log.streams) > maxIdentifiers:
			return nil, fmt.Errorf("%s:%d: more than the limit of %d identifiers; filter the log first", in.Name, r.Record().Line, maxIdentifiers)
		case frames%4096 == 0 && ctx.Err() != nil:
			return nil, ctx.Err()
		}
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	summary := r.Summary()
	log.losses = append(r.Losses(), log.losses...)
	d.warnings = append(d.warnings, summary.Warnings...)
	if log.takesFD {
		summary.FD = 0
	}
	if d.fromLog && !d.BySource && !d.NoReplies {
		for _, l := range d.findReplies(log) {
			d.proposed = append(d.proposed, proposal{l, d.within(l, log)})
			if l.first == l.later {
				summary.Remote -= int64(log.streams[l.first].remote)
			}
		}
	}
	if others := summary.Others(); others != "" {
		d.warnf("%s has %s, for which nothing is reserved", in.Name, others)
	}
	for _, warning := range append(log.clock.Warnings(), log.check.Warnings(&log.clock)...) {
		d.warnf("%s: %s", in.Name, warning)
	}
	for _, id := range log.ids() {
		d.seen[id] = true
		if log.streams[id].triggers.found() {
			d.warnf("%s is of a bus that is scheduled already, with triggers on %s; 'mserver trace --network NET --decoded FILE' makes a log of its messages",
				in.Name, units.ID(id))
		}
	}
	return log, nil
}

func (log *measurement) add(rec *canlog.Record) {
	if rec.Kind == canlog.Error {
		log.leaveOut(rec, errorFrames)
		return
	}
	f := rec.Wire()
	id := log.key(f.ID)
	s := log.streams[id]
	if s == nil {
		s = &stream{line: rec.Line}
		log.streams[id] = s
	}
	var at cadence.Moment
	if rec.HasTime {
		at = log.clock.Take(rec.Time)
		log.check.Add(at, &f)
	} else {
		log.clock.Miss()
	}
	if rec.Kind == canlog.FD {
		s.fd++
	}
	switch {
	case rec.Kind == canlog.Remote:
		s.remote++
		if rec.HasTime {
			s.remoteTimes = append(s.remoteTimes, at.Time)
		}
		log.leaveOut(rec, remoteFrames)
	case rec.Kind == canlog.FD && !log.takesFD:
		log.leaveOut(rec, fdFrames)
	default:
		s.frames, s.size, s.unswitched = s.frames+1, max(s.size, int(f.Length)), s.unswitched || f.Flags&wire.BRS == 0
		s.triggers.add(&f)
		if rec.HasTime {
			s.times = append(s.times, at.Time)
			s.gaps.Add(at)
		} else {
			log.leaveOut(rec, untimedFrames)
		}
	}
}

// key returns the identifier under which another's frames are filed.
func (log *measurement) key(id wire.ID) wire.ID {
	if log.bySource {
		return bySource(id).ID
	}
	return id
}

func (log *measurement) ids() []wire.ID {
	return slices.SortedFunc(maps.Keys(log.streams), byRank)
}

func byRank(a, b wire.ID) int { return cmp.Compare(a.Rank(), b.Rank()) }

// reserve gives m the reservation that its stream keeps to, or the reason why there is none.
func (log *measurement) reserve(m *message, s *stream) {
	r := s.gaps.Rhythm(&log.clock)
	if r.Unknown != "" {
		m.noPeriod = r.Unknown
		return
	}
	var ok bool
	m.Envelope, ok = cadence.Fit(s.times, r, &log.clock)
	if !ok {
		m.noPeriod = "more frames at once than a burst can hold"
		return
	}
	if lean, ok := cadence.FitMean(s.times, r, &log.clock); ok && lean.Period > m.Period {
		m.lean = &lean
	}
	m.notes = append(m.notes, fmt.Sprintf("measured from %d frames, %s to %sms apart", s.frames, units.Millis(r.Shortest), units.Millis(r.Longest)))
	if (m.Period - r.Period).Abs() > r.Period/20 {
		m.notes = append(m.notes, "mean gap "+units.Millis(r.Period)+"ms")
	}
	if r.Pauses > 0 {
		m.notes = append(m.notes, units.Count(r.Pauses, "pause")+" left out")
	}
	log.doubts.Add(m.id, r)
}
