package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/wire"
)

// Report is what a log holds. doc.go describes its fields. What the timestamps cannot
// tell is nil.
type Report struct {
	Format canlog.Format `json:"format"`

	// Frames counts classic data and remote frames.
	Frames     int64 `json:"frames"`
	Remote     int64 `json:"remote_frames"`
	Errors     int64 `json:"error_frames"`
	FD         int64 `json:"fd_frames"`
	Unreadable int64 `json:"unreadable_lines"`

	// Load is that of the busiest bus.
	Bitrate     wire.Bitrate `json:"bitrate,omitempty"`
	DataBitrate wire.Bitrate `json:"data_bitrate,omitempty"`
	Load        *float64     `json:"load"`

	// What else the log holds, as in [canlog.Summary].
	XL       int64 `json:"xl_frames"`
	Joined   int64 `json:"joined_messages"`
	OtherBus int64 `json:"other_packets"`
	Events   int64 `json:"events"`

	Buses    []Bus         `json:"buses"`
	IDs      []Identifier  `json:"ids"`
	Audit    *audit.Report `json:"audit,omitempty"`
	Warnings []string      `json:"warnings"`

	// doubts are those of the Warnings that concern the periods.
	doubts []string
}

// LogWarnings returns the warnings that mean something without the table of identifiers.
func (r *Report) LogWarnings() []string {
	return slices.DeleteFunc(slices.Clone(r.Warnings), func(w string) bool { return slices.Contains(r.doubts, w) })
}

// Bus is one channel of a log.
type Bus struct {
	Channel string `json:"channel"`
	Frames  int64  `json:"frames"`

	// Bits includes StuffBits and the intermission after each frame.
	Bits      int64 `json:"bits"`
	StuffBits int64 `json:"stuff_bits"`

	Span          *float64 `json:"span_us"`
	BitsPerSecond *float64 `json:"bits_per_second"`
	Load          *float64 `json:"load"`
}

// Identifier is one identifier of a bus.
type Identifier struct {
	ID       string `json:"id"`
	Extended bool   `json:"extended"`
	Channel  string `json:"channel"`

	// Count includes Remote, but FD only if there is a data bit rate.
	Count  int64 `json:"count"`
	Remote int64 `json:"remote_frames"`
	FD     int64 `json:"fd_frames"`

	LeastSize int `json:"min_size"`
	MostSize  int `json:"max_size"`

	// NoPeriod says why the times are nil.
	Period   *float64 `json:"period_us"`
	Jitter   *float64 `json:"jitter_us"`
	Shortest *float64 `json:"min_gap_us"`
	Longest  *float64 `json:"max_gap_us"`
	Pauses   int      `json:"pauses"`
	NoPeriod string   `json:"no_period,omitempty"`

	LeastStuff wire.Bits `json:"min_stuff_bits"`
	MeanStuff  float64   `json:"mean_stuff_bits"`
	MostStuff  wire.Bits `json:"max_stuff_bits"`
}

func (t *tracer) report(s canlog.Summary) *Report {
	r := &Report{
		Format: s.Format, Frames: s.Frames(), Remote: s.Remote, Errors: s.Errors, FD: s.FD, Unreadable: s.Unreadable,
		XL: s.XL, Joined: s.Joined, OtherBus: s.OtherBus, Events: s.Events,
		Bitrate: t.Bitrate, DataBitrate: t.DataBitrate, Buses: []Bus{}, IDs: []Identifier{}, Warnings: append([]string{}, s.Warnings...),
	}
	for _, b := range t.buses {
		total := b.total(r.rates())
		r.Buses = append(r.Buses, total)
		var overfull []string
		if total.Load != nil && *total.Load > 1.005 {
			overfull = []string{"the load is above 100%: the bit rate is higher, or the log is of a virtual bus"}
		}
		if total.Load != nil && (r.Load == nil || *total.Load > *r.Load) {
			r.Load = total.Load
		}
		streams := slices.AppendSeq(slices.DeleteFunc(slices.Clone(b.standard[:]), func(s *stream) bool { return s == nil }), maps.Values(b.extended))
		slices.SortFunc(streams, func(a, b *stream) int { return cmp.Compare(a.id.Rank(), b.id.Rank()) })
		var doubts cadence.Doubts
		for _, s := range streams {
			r.IDs = append(r.IDs, b.identifier(s, &doubts))
		}
		r.doubts = append(r.doubts, doubts.Warnings()...)
		for _, warning := range slices.Concat(b.clock.Warnings(), overfull, b.check.Warnings(&b.clock), doubts.Warnings()) {
			if len(t.buses) > 1 {
				warning = channelName(b.name) + ": " + warning
			}
			r.Warnings = append(r.Warnings, warning)
		}
	}
	if r.FD > 0 && t.DataBitrate == 0 && t.Auditor != nil {
		r.Warnings = append(r.Warnings, "the network is classic CAN, so the audit leaves out the capture's "+units.Count(r.FD, "CAN FD frame"))
	}
	if t.unlisted > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("only the first %d identifiers are listed; the totals include %s of others", maxStreams, units.Count(t.unlisted, "frame")))
	}
	if t.Auditor != nil {
		clock := new(cadence.Clock)
		if len(t.buses) > 0 {
			clock = &t.buses[0].clock
		}
		r.Audit = t.Auditor.Report(clock)
	}
	return r
}

func (r *Report) rates() wire.Rates { return wire.Rates{Nominal: r.Bitrate, Data: r.DataBitrate} }

func (b *bus) total(rates wire.Rates) Bus {
	const leastTicks = 10 // of a coarse clock, which give the load to within a tenth
	total := Bus{Channel: b.name, Frames: b.frames, Bits: b.bits, StuffBits: b.stuff}
	span := b.clock.Span()
	if b.clock.Flaw() != "" || span == 0 {
		return total
	}
	total.Span = new(units.Micros(span))
	if span/leastTicks < b.clock.Tick() {
		return total
	}
	total.BitsPerSecond = new(float64(b.timedBits) / span.Seconds())
	if rates.Nominal != 0 {
		nominal, data := float64(b.timedBits-b.switchedBits)/span.Seconds(), float64(b.switchedBits)/span.Seconds()
		total.Load = new(nominal/float64(rates.Nominal) + data/float64(max(rates.Data, 1)))
	}
	return total
}

func (b *bus) identifier(s *stream, doubts *cadence.Doubts) Identifier {
	id := Identifier{ID: units.ID(s.id), Extended: s.id.IsExtended(), Channel: b.name, Count: s.frames, Remote: s.remote, FD: s.fd}
	if s.frames > 0 {
		id.LeastSize, id.MostSize = s.leastSize, s.mostSize
		id.LeastStuff, id.MeanStuff, id.MostStuff = s.leastStuff, float64(s.stuff)/float64(s.frames), s.mostStuff
	}
	switch r := s.gaps.Rhythm(&b.clock); {
	case s.frames == s.remote:
		id.NoPeriod = "no classic data frames"
	case r.Unknown != "":
		id.NoPeriod = r.Unknown
	default:
		doubts.Add(s.id, r)
		micros := func(d time.Duration) *float64 { return new(units.Micros(d)) }
		id.Period, id.Jitter, id.Shortest, id.Longest, id.Pauses = micros(r.Period), micros(r.Jitter), micros(r.Shortest), micros(r.Longest), r.Pauses
	}
	return id
}
