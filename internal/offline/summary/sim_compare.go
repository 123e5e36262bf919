package summary

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

// comparisonWidth is where long names are shortened.
const comparisonWidth = 100

// Compare adds the runs of the same traffic on native CAN, without and with rate limits.
func (s *Sim) Compare(native, policed *sim.Result) {
	s.native, s.NativeFrames, s.NativeBusShare = native, &native.Frames, busShareByName(native)
	s.policed, s.PolicedFrames, s.PolicedBusShare = policed, &policed.Frames, busShareByName(policed)
	for i := range s.Servers {
		s.Servers[i].Native, s.Servers[i].Policed = new(newSimCounts(native.Servers[i])), new(newSimCounts(policed.Servers[i]))
		s.Servers[i].Native.Replies, s.Servers[i].Policed.Replies = newSimReplies(s.plan.Network, native, i), newSimReplies(s.plan.Network, policed, i)
	}
	for i := range s.Legacy {
		s.Legacy[i].Native, s.Legacy[i].Policed = new(newSimCounts(native.Legacy[i])), new(newSimCounts(policed.Legacy[i]))
	}
}

// runs returns those of a comparison, in the order of its columns.
func (s *Sim) runs() []*sim.Result { return []*sim.Result{s.native, s.policed, s.result} }

func (s *Sim) comparisonText() string {
	heading := fmt.Sprintf("The same traffic three times: %s at %s, seed %d. Times are in ms.\n",
		units.Duration(s.result.Duration), units.Rates(s.plan.Network.Rates()), s.Seed)
	buses := []string{">native CAN", ">policed CAN", ">servercan"}
	delivered := s.figureTable("delivered", buses, s.runs(), fallsShort, func(s sim.Stream) string {
		return fmt.Sprintf("%d of %d", s.Delivered, s.Offered)
	})
	return table.Join(heading, s.comparisonTable(), delivered, s.replyComparison(buses), s.jitterTable(buses, s.runs()...), s.comparisonKey(), s.applicationTable(), s.comparisonTotals()+s.missingReplies())
}

// fallsShort reports whether a run left more of a stream undelivered than its end may cut off.
func fallsShort(runs []sim.Stream) bool {
	const cutOff = 2
	return slices.ContainsFunc(runs, func(s sim.Stream) bool { return s.Dropped > 0 || s.Pending > cutOff || s.Kind.Spare() })
}

func (s *Sim) comparisonTable() string {
	t := NewTable("server", ">limit", "|", ">worst", "outcome", "|", ">worst", "outcome", "|", ">worst", ">bound", "outcome")
	for i, runs := range Across(s.runs()...) {
		native, policed, own := runs[0], runs[1], runs[2]
		t.Add(s.streamName(i), LimitText(own), "|", briefWorst(native), outcomeText(OutcomeOf(native)), "|", briefWorst(policed), outcomeText(OutcomeOf(policed)),
			"|", briefWorst(own), units.OptionalMillis(own.Bound), outcomeText(OutcomeOf(own)))
	}
	text := strings.ReplaceAll(t.Within(comparisonWidth+len("  ")*len(s.runs())), "  |  ", " | ")
	if tight := t.render(false, true, nil); !fits(text) && fits(tight) {
		text = tight
	}
	columns := strings.SplitN(text, "|", 4)
	return fmt.Sprintf("%*s|%-*s|%-*s| SERVERCAN\n%s", utf8.RuneCountInString(columns[0]), "", len(columns[1]), " NATIVE CAN", len(columns[2]), " POLICED CAN", text)
}

// briefWorst is [WorstText], in whole milliseconds for a message that still waited after a second.
func briefWorst(s sim.Stream) string {
	if s.Waiting > max(longest(s), time.Second) {
		return fmt.Sprintf(">%d", s.Waiting.Milliseconds())
	}
	return WorstText(s)
}

// outcomeText makes the grave outcomes stand out without colour.
func outcomeText(o Outcome) string {
	if o == OverBound || o == Starved {
		return strings.ToUpper(string(o))
	}
	return string(o)
}

// comparisonKey explains the words and signs that the table has used.
func (s *Sim) comparisonKey() string {
	seen, waiting, offersDiffer := map[Outcome]bool{}, false, false
	for _, runs := range Across(s.runs()...) {
		for _, stream := range runs {
			seen[OutcomeOf(stream)] = true
			waiting = waiting || stream.Waiting > longest(stream)
			offersDiffer = offersDiffer || stream.Offered > runs[0].Offered+1 || stream.Offered+1 < runs[0].Offered
		}
	}
	t := table.New("native CAN", "no master and no rate limits, with a mailbox for each identifier and perfect hosts")
	t.Add("policed CAN", "no master; each node holds its streams to their reservations, on the file's hosts")
	t.Add("limit", limitMeaning)
	t.Add("worst", "the longest time from a message's arrival in its queue to the end of its last frame")
	if waiting {
		t.Add(">", "that message was still waiting when the run ended")
	}
	for _, o := range []Outcome{OverBound, Starved, Background, Excess, Drops, Late} {
		if seen[o] {
			t.Add(outcomeText(o), o.Meaning())
		}
	}
	if offersDiffer {
		t.Add("traffic", "hostile and sync traffic follows the triggers, so it differs where there are none")
	}
	return t.String()
}

func (s *Sim) comparisonTotals() string {
	var out strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&out, "%-13s"+format+"\n", append([]any{label}, args...)...)
	}
	line("native CAN", "%s", Tally(s.native))
	line("policed CAN", "%s", Tally(s.policed))
	bounds := "no bounds are claimed"
	if over := s.result.OverBound(); over > 0 {
		bounds = units.Count(over, "message") + " OVER A BOUND"
	} else if s.plan.HasBounds() {
		bounds = "no message over its bound"
	}
	line("servercan", "%s; %s", Tally(s.result), bounds)
	line("the price", "the protocol's own frames took %s of the bus time", units.Percent(ProtocolShare(s.result)))
	if compared, mean, worst := NativeQuicker(s.result, s.policed); mean+worst > 0 {
		line("", "policed CAN was quicker for %d of %s on average, and for %d at worst", mean, units.Count(compared, "stream"), worst)
	}
	if len(s.plan.Network.Faults) > 0 {
		line("faults", "%s struck under servercan and %d on native CAN; bounds allow only for bus.errors",
			units.Count(s.result.Strikes, "frame"), s.native.Strikes)
	}
	if len(s.Applications) > 0 {
		line("", "applications need a master, so the other runs have none")
	}
	return out.String()
}

// Tally counts a run's streams by outcome, as in "6 streams starved, 1 late".
func Tally(r *sim.Result) string {
	counts := map[Outcome]int{}
	for _, s := range Streams(r) {
		counts[OutcomeOf(s)]++
	}
	var parts []string
	for _, o := range []Outcome{OverBound, Starved, Drops, Late, OnTime, Excess, Background, Silent} {
		if counts[o] == 0 {
			continue
		}
		count, words := fmt.Sprint(counts[o]), string(o)
		if parts == nil {
			count = units.Count(counts[o], "stream")
		}
		switch o {
		case Drops:
			words = "with drops"
		case Background:
			words = "in the background"
		case Excess:
			words = "sending too much"
		}
		parts = append(parts, count+" "+words)
	}
	return strings.Join(parts, ", ")
}
