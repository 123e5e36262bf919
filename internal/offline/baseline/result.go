package baseline

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Result is the result of mserver analyze.
type Result struct {
	// Schedulable is set if each message has a native bound, within its deadline if it has one.
	Schedulable bool `json:"schedulable"`

	// Admitted is the verdict of mserver check.
	Admitted bool `json:"admitted"`

	Load        float64  `json:"load"`
	Probability *float64 `json:"probability"`

	Deadlines Deadlines `json:"deadlines"`

	// Messages are in arbitration order.
	Messages []Message `json:"messages"`

	// Notes say where the file or the log goes beyond what the bounds assume.
	Notes []string `json:"notes"`
}

// Verdict is the outcome for one message on native CAN.
type Verdict string

// The verdicts. Only the first two are schedulable.
const (
	OK           Verdict = "ok"
	OverPeriod   Verdict = "over period"
	OverDeadline Verdict = "over deadline"
	Overloaded   Verdict = "overloaded"
	Saturated    Verdict = "saturated" // the busy period is too long to examine
)

// Message is the result for one identifier.
type Message struct {
	ID       string   `json:"id"`
	Name     string   `json:"name"`
	Legacy   bool     `json:"legacy"`
	Size     int      `json:"size"`
	Period   float64  `json:"period_us"`
	Deadline *float64 `json:"deadline_us"`

	Native    *float64 `json:"native_bound_us"`
	Probable  *float64 `json:"probable_bound_us"`
	Policed   *float64 `json:"policed_bound_us"`
	Servercan *float64 `json:"servercan_bound_us"`

	Verdict Verdict `json:"verdict"`

	// ExposedTo names a stream whose traffic in the file voids the native bound.
	ExposedTo string `json:"exposed_to,omitempty"`

	Distribution string `json:"distribution,omitempty"`
	Samples      int    `json:"samples,omitempty"`

	id       wire.ID
	stream   *stream
	response analysis.Response
}

// Analyze bounds each message of a plan, admitted or not. A probability of 0 asks for no
// probable bounds. It fails only if ctx ends.
func Analyze(ctx context.Context, plan *admission.Plan, probability float64, log Measured) (*Result, error) {
	n := plan.Network
	r := &Result{Schedulable: true, Admitted: plan.Admitted(), Notes: []string{}}
	if probability > 0 {
		r.Probability = &probability
	}
	bus := analysis.Native{Bitrate: n.Bitrate, DataBitrate: n.DataBitrate, Errors: analysis.Arrivals{Period: n.Errors.Interval, Burst: n.Errors.Burst}}
	all := streams(plan)
	for i := range all {
		s := &all[i]
		for j, m := range s.Messages {
			message := Message{
				ID: units.ID(m.ID), Name: s.name, Legacy: s.legacy, Size: m.Size, Period: units.Micros(s.period),
				Deadline: units.OptionalMicros(s.deadline), Policed: units.OptionalMicros(s.policed), Servercan: units.OptionalMicros(s.bound), id: m.ID, stream: s,
			}
			if probability > 0 {
				d := log.of(m)
				s.Messages[j].Lengths, message.Distribution, message.Samples = d.lengths, d.source, d.frames
			}
			r.Messages = append(r.Messages, message)
		}
		bus.Streams = append(bus.Streams, s.Stream)
	}
	responses, err := roundTrips(ctx, bus, all, probability)
	if err != nil {
		return nil, fmt.Errorf("analysis stopped: %w", err)
	}
	for i, response := range slices.Concat(responses...) {
		m := &r.Messages[i]
		m.judge(response)
		r.Load = max(r.Load, response.Load)
		r.Schedulable = r.Schedulable && (m.Verdict == OK || m.Verdict == OverPeriod)
	}
	slices.SortFunc(r.Messages, func(a, b Message) int { return cmp.Compare(a.id.Rank(), b.id.Rank()) })
	r.countDeadlines()
	r.noteExcess()
	r.noteDistributions()
	if n.HasReplies() {
		r.notef("The bounds of a message with replies are round trips, to the end of the last.")
	}
	if n.HasRanges() {
		r.notef("A range is listed by its first and its last identifier.")
	}
	if n.HasShared() {
		r.notef("Nodes that share an identifier can collide on native CAN. These bounds hold only if they never send it at once.")
	}
	if len(n.Faults) > 0 {
		r.notef("The file's faults are not analysed; the bounds allow for bus.errors only.")
	}
	if len(n.Applications) > 0 {
		r.notef("The file's applications are left out, as in sim --native.")
	}
	return r, nil
}

func (m *Message) judge(r analysis.Response) {
	m.response, m.Native, m.Probable = r, units.OptionalMicros(r.Bound), units.OptionalMicros(r.Probable)
	switch deadline := m.stream.deadline; {
	case r.Load >= 1:
		m.Verdict = Overloaded
	case r.Bound == 0:
		m.Verdict = Saturated
	case deadline > 0 && r.Bound > deadline:
		m.Verdict = OverDeadline
	case deadline == 0 && r.Bound > m.stream.period:
		m.Verdict = OverPeriod
	default:
		m.Verdict = OK
	}
}

func (r *Result) notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// noteExcess marks everything from the best identifier whose traffic exceeds its reservation.
func (r *Result) noteExcess() {
	var culprit *Message
	var best wire.ID
	for i := range r.Messages {
		m := &r.Messages[i]
		if first, _ := m.span(); m.stream.exceeds() && (culprit == nil || first.Beats(best)) {
			culprit, best = m, first
		}
	}
	if culprit == nil {
		return
	}
	for i := range r.Messages {
		if _, last := r.Messages[i].span(); !last.Beats(best) {
			r.Messages[i].ExposedTo = culprit.Name
		}
	}
	r.notef("* The file's traffic for %s exceeds its reservation. Nothing on native CAN stops that, so "+
		"under it the native bounds do not hold for %s or any identifier that loses to it.", culprit.Name, units.ID(best))
}

// span returns the best and the worst identifier of a message and its replies.
func (m *Message) span() (first, last wire.ID) {
	first, last = m.id, m.id
	for _, r := range m.stream.replies {
		ids := r.Message().Range()
		if r.to.Contains(m.id) && ids.First().Beats(first) {
			first = ids.First()
		}
		if r.to.Contains(m.id) && last.Beats(ids.Last()) {
			last = ids.Last()
		}
	}
	return first, last
}

func (r *Result) noteDistributions() {
	counts, fewest := map[string]int{}, 0
	for _, m := range r.Messages {
		counts[m.Distribution]++
		if m.Samples > 0 && (fewest == 0 || m.Samples < fewest) {
			fewest = m.Samples
		}
	}
	if fewest > 0 {
		r.notef("Stuff bits come from the log: by identifier for %s, and by size for %d. The smallest "+
			"sample has %s. A length that the log lacks is taken to be impossible.",
			units.Count(counts[fromID], "message"), counts[fromSize], units.Count(fewest, "frame"))
	}
	if counts[fromWorst] > 0 {
		r.notef("Stuff bits of %s count at their most, also in the probable bound.", units.Count(counts[fromWorst], "CAN FD message"))
	}
	if counts[fromFair] > 0 {
		r.notef("Stuff bits of %s come from the 50/50 model. Real frames often have more, so "+
			"measure them with --log on a log that has frames of their size.", units.Count(counts[fromFair], "message"))
	}
}
