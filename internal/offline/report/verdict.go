package report

import (
	"fmt"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/sim"
)

// tone is the CSS class that colours a judgement.
type tone string

const (
	good    tone = "good"
	warning tone = "warning"
	bad     tone = "bad"
	neutral tone = "neutral"
)

func toneOf(o summary.Outcome) tone {
	switch o {
	case summary.OverBound, summary.Starved:
		return bad
	case summary.Drops, summary.Late:
		return warning
	case summary.OnTime:
		return good
	}
	return neutral
}

// verdict is the top of the page.
type verdict struct {
	Tone     tone
	Headline string
	Notes    []string
	Refusals []string

	// Findings are those of a capture's audit.
	Findings []string

	// Failures says what went wrong with each stream that failed in the page's run, gravest first.
	Failures []failure
	Figures  []figure
}

type figure struct{ Value, Label string }

// totals sums up the streams of a run.
type totals struct {
	streams, offered, delivered uint64
	pastDeadline                uint64
	outcomes                    map[summary.Outcome]uint64
}

func newTotals(result *sim.Result) totals {
	t := totals{outcomes: map[summary.Outcome]uint64{}}
	for _, s := range summary.Streams(result) {
		t.streams, t.offered, t.delivered = t.streams+1, t.offered+s.Offered, t.delivered+s.Delivered
		t.outcomes[summary.OutcomeOf(s)]++
		t.pastDeadline += min(s.OverDeadline, 1)
	}
	return t
}

func (r *Recorder) verdict(runs []run) verdict {
	result := runs[0].Result
	v := verdict{Figures: r.figures(runs), Failures: r.failures(result)}
	v.Tone, v.Headline = r.headline(result)
	if !r.options.Native {
		for _, refusal := range r.plan.Refusals() {
			v.Refusals = append(v.Refusals, refusal.String())
		}
	}
	for _, run := range runs {
		v.Notes = append(v.Notes, fmt.Sprintf("With %s: %s.", run.Bus.Name, summary.Tally(run.Result)))
	}
	if beyond := r.beyondReservation(result); beyond != "" && !r.options.Native && r.plan.HasBounds() {
		v.Notes = append(v.Notes, "Sent beyond the reservation: "+beyond+". Their bounds count from when the reservation allowed them.")
	}
	if faults := len(r.plan.Network.Faults); faults > 0 {
		v.Notes = append(v.Notes, fmt.Sprintf("The file injects %s: %s struck, %s. Bounds allow only for the errors stated in bus.errors.",
			units.Count(faults, "fault"), counted(result.Strikes, "frame"), counted(result.Takeovers, "takeover")))
	}
	if result.Unmatched > 0 {
		v.Notes = append(v.Notes, fmt.Sprintf("Left out of the replay: %s that no server or legacy message takes, and %s too long for its message.",
			counted(result.Unmatched-result.TooLong, "frame"), grouped(result.TooLong)))
	}
	return v
}

// beyondReservation says which delivered messages came too soon, or returns "".
func (r *Recorder) beyondReservation(result *sim.Result) string {
	var messages, streams uint64
	whose := ""
	for i, s := range summary.Streams(result) {
		if summary.Exceeds(s) {
			messages, streams = messages+s.Response.Count-s.Covered.Count, streams+1
			whose, _ = r.describe(i)
		}
	}
	if streams == 0 {
		return ""
	}
	if streams > 1 {
		whose = counted(streams, "stream")
	}
	return counted(messages, "message") + " of " + whose
}

func (r *Recorder) headline(result *sim.Result) (tone, string) {
	t, over := newTotals(result), result.OverBound()
	starved, dropping := t.outcomes[summary.Starved], t.outcomes[summary.Drops]
	troubled, name := dropping+t.outcomes[summary.Late]+t.outcomes[summary.Excess], busOf(&r.options).Name
	switch native := r.options.Native; {
	case !native && r.plan.HasBounds() && r.plan.Missed() > 0:
		return bad, "This network is not admitted: " + counted(uint64(r.plan.Missed()), "deadline") + " not proved"
	case !native && !r.plan.Admitted():
		return bad, "This network is not admitted"
	case over > 0 && len(r.plan.Network.Faults) > 0:
		return bad, "Under the injected faults, " + counted(over, "message") + " broke a bound"
	case over > 0:
		return bad, counted(over, "message") + " broke a bound"
	case t.offered == 0 && len(result.Applications) == 0:
		return neutral, "No message was sent"
	case native && starved > 0:
		return bad, "On " + name + ", " + counted(starved, "stream") + " starved"
	case native && troubled > 0:
		return warning, "On " + name + ", " + counted(troubled, "stream") + " had late or dropped messages"
	case native:
		return good, "On " + name + ", every message was on time in this run"
	case r.plan.Network.Policy == scheduler.Published:
		return warning, "No bound is claimed under the published policy"
	case !r.plan.HasBounds():
		return warning, "This network has no bounds"
	case starved > 0:
		return warning, "No message broke its bound, but " + counted(starved, "stream") + " without one starved"
	case t.pastDeadline > 0:
		return warning, "No message broke its bound, but " + counted(t.pastDeadline, "stream") + " missed a deadline"
	case r.failedReplies(result) > 0:
		return warning, "No message broke its bound, but the master missed " + grouped(r.failedReplies(result)) + " of the replies"
	case dropping > 0:
		return warning, "No message broke its bound, but " + counted(dropping, "stream") + " dropped messages"
	}
	return good, "No message broke its bound"
}

func (r *Recorder) figures(runs []run) (figures []figure) {
	for _, run := range runs {
		t := newTotals(run.Result)
		figures = append(figures, figure{grouped(t.outcomes[summary.OnTime]) + " of " + grouped(t.streams-t.outcomes[summary.Background]), "streams on time with " + run.Bus.Name})
	}
	result, worst, share := runs[0].Result, -1, 0.0
	for i, s := range result.Servers {
		longest := summary.WorstCovered(s)
		if s.Covered.Count == s.Response.Count {
			longest = max(longest, s.RoundTrip.Worst)
		}
		if limit, _ := r.yardstick(i); limit > 0 && float64(longest)/float64(limit) > share {
			worst, share = i, float64(longest)/float64(limit)
		}
	}
	if worst >= 0 {
		_, limit := r.yardstick(worst)
		value := units.Percent(share)
		if share >= 2 {
			value = fmt.Sprintf("%.0f%%", 100*share)
		}
		figures = append(figures, figure{value, fmt.Sprintf("of its %s, at worst: %s", limit, r.plan.Network.Servers[worst].Name)})
	}
	if !r.options.Native && !r.plan.Network.NoMaster {
		figures = append(figures, figure{units.Percent(summary.ProtocolShare(result)), "of bus time taken by the protocol"})
	}
	return figures
}
