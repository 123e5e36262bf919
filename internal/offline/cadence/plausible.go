package cadence

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

const (
	// maxWatched is the most identifiers that are watched one by one.
	maxWatched = 4096

	// leastSigns is the fewest frames that make a finding.
	leastSigns = 4

	// longestBatch is the bus time of the frames that a sound logger may stamp at once, as those on USB do.
	longestBatch = 20 * time.Millisecond
)

// Plausibility finds in the log of one bus what no bus can carry, in bounded memory. A log with
// doubled frames, merged buses or a wrong unit of time reads well, and gives too short periods.
type Plausibility struct {
	// Rates are those of the bus. One that is 0 is taken to be the highest possible.
	Rates wire.Rates

	last     Moment
	lastTook time.Duration

	// overlaps counts the frames that came while the one before was on the bus, and in no batch with it.
	frames, overlaps int64

	// backlog is how long the bus would still need for the frames so far.
	backlog, mostBacklog time.Duration

	streams map[wire.ID]*watch
	spare   watch // for a frame of any other identifier
}

// watch follows one identifier.
type watch struct {
	last    Moment
	content uint64
	gaps    [3]time.Duration // the latest first

	// took is the least bus time of a frame with the latest length and flags.
	took   time.Duration
	length uint8
	flags  wire.Flags

	// tooSoon counts the frames that came before the last could have ended, and doubles those
	// that look like a second sight of it.
	frames, tooSoon, doubles int64
}

var contentSeed = maphash.MakeSeed()

func (p *Plausibility) rates() wire.Rates {
	return wire.Rates{Nominal: cmp.Or(p.Rates.Nominal, wire.MaxBitrate), Data: cmp.Or(p.Rates.Data, wire.MaxDataBitrate)}
}

// Add takes the next frame and its time.
func (p *Plausibility) Add(at Moment, f *wire.Frame) {
	w := p.watch(f.ID)
	if w.took == 0 || w.length != f.Length || w.flags != f.Flags {
		size := int(f.Length)
		if f.IsRemote() {
			size = 0
		}
		w.length, w.flags = f.Length, f.Flags
		w.took = p.rates().Time(wire.BareSpan(f.ID, f.Flags|wire.BRS, size)) // Not every format records BRS.
	}
	took := w.took
	if gap := at.Time - p.last.Time; p.frames > 0 && at.Epoch == p.last.Epoch {
		// A timestamp may mark the start of a frame or its end.
		if least := min(took, p.lastTook); isTooSoon(gap, least) && gap > least/4 {
			p.overlaps++
		}
		p.backlog = max(p.backlog+took-gap, 0)
		p.mostBacklog = max(p.mostBacklog, p.backlog)
	}
	p.frames, p.last, p.lastTook = p.frames+1, at, took
	if !f.IsRemote() {
		w.add(at, maphash.Bytes(contentSeed, f.Payload()))
	}
}

func (p *Plausibility) watch(id wire.ID) *watch {
	if w := p.streams[id]; w != nil {
		return w
	} else if len(p.streams) == maxWatched {
		p.spare = watch{}
		return &p.spare
	} else if p.streams == nil {
		p.streams = map[wire.ID]*watch{}
	}
	p.streams[id] = new(watch)
	return p.streams[id]
}

// isTooSoon allows a timestamp some error.
func isTooSoon(gap, took time.Duration) bool { return gap < took-took/4 }

func (w *watch) add(at Moment, content uint64) {
	if w.frames > 0 && at.Epoch == w.last.Epoch {
		gap, before := at.Time-w.last.Time, w.gaps[0]
		// An echo, or a copy on another bus, comes later than that, but makes the gaps alternate steadily.
		alternates := gap < before-before/5 && (before-w.gaps[2]).Abs() < before/10 && (gap-w.gaps[1]).Abs() < before/10
		if isTooSoon(gap, w.took) {
			w.tooSoon++
		}
		if content == w.content && (isTooSoon(gap, w.took) || alternates) {
			w.doubles++
		}
		w.gaps = [...]time.Duration{gap, before, w.gaps[1]}
	}
	w.frames, w.last, w.content = w.frames+1, at, content
}

// Warnings names what is implausible, as far as the clock that timed the frames can tell.
func (p *Plausibility) Warnings(c *Clock) (warnings []string) {
	if c.Flaw() != "" {
		return nil
	}
	tick, rate := c.Tick(), units.Bitrate(p.rates().Nominal)
	switch {
	case p.frames >= 4*leastSigns && (p.mostBacklog-min(longestBatch, c.Span()))/2 > tick:
		warnings = append(warnings, fmt.Sprintf("the frames come faster than a bus of %s can carry them, by up to %sms, so periods may be too short: "+
			"check the unit of time and the bit rate, and that the log is of one real bus", rate, units.Millis(p.mostBacklog)))
	case p.overlaps >= leastSigns && p.overlaps*20 >= p.frames:
		warnings = append(warnings, fmt.Sprintf("%d of %d frames overlap the one before at %s: "+
			"check the bit rate and that the log is of one real bus; if so, its timestamps are inexact", p.overlaps, p.frames, rate))
	}
	var doubled, crowded []wire.ID
	for _, id := range slices.Sorted(maps.Keys(p.streams)) {
		w := p.streams[id]
		many := func(n int64) bool { return n >= leastSigns && n*3 >= w.frames }
		// A coarse clock gives most frames of a quick stream the time of the one before.
		if many(w.doubles) && w.doubles*2 <= w.frames {
			doubled = append(doubled, id)
		} else if many(w.tooSoon) && tick == 0 {
			crowded = append(crowded, id)
		}
	}
	warnings = appendIDs(warnings, doubled, "whose frames come twice, as when a log has a host's frames and their echoes, or two buses as one; "+
		"the true period may be twice as long, so record one bus from a host that only listens")
	return appendIDs(warnings, crowded, "whose frames are closer together than their own length, as with a wrong unit of time, merged buses, "+
		"or a logger that stamps frames in batches")
}
