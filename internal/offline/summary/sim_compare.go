package summary

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

// Compare adds a native run of the same traffic to the result.
func (s *Sim) Compare(native *sim.Result) {
	s.native, s.NativeFrames, s.NativeBusShare = native, &native.Frames, busShareByName(native)
	for i, stream := range native.Servers {
		s.Servers[i].Native = new(newSimCounts(stream))
	}
	for i, stream := range native.Legacy {
		s.Legacy[i].Native = new(newSimCounts(stream))
	}
}

func (s *Sim) comparisonText() string {
	heading := fmt.Sprintf("The same traffic twice: %s at %s, seed %d. Times are in ms.\n",
		units.Duration(s.result.Duration), units.Bitrate(s.plan.Network.Bitrate), s.Seed)
	return table.Join(heading, s.comparisonTable(), s.comparisonKey(), s.applicationTable(), s.comparisonTotals())
}

func (s *Sim) comparisonTable() string {
	t := table.New("server", ">period", ">offered", "| delivered", ">worst", "outcome", "| delivered", ">worst", ">bound", "outcome")
	delivered := func(s sim.Stream) string { return fmt.Sprintf("| %9d", s.Delivered) }
	natives := Streams(s.native)
	for i, stream := range Streams(s.result) {
		name := ""
		if i < len(s.Servers) {
			name = s.Servers[i].Name
		} else {
			name = s.Legacy[i-len(s.Servers)].Name + " (legacy)"
		}
		n := natives[i]
		t.Add(name, units.Millis(stream.Period), number(stream.Offered), delivered(n), WorstText(n), outcomeText(OutcomeOf(n)),
			delivered(stream), WorstText(stream), units.OptionalMillis(stream.Bound), outcomeText(OutcomeOf(stream)))
	}
	text := t.String()
	columns := strings.SplitN(text, "|", 3)
	return fmt.Sprintf("%*s|%-*s| SERVERCAN\n%s", utf8.RuneCountInString(columns[0]), "", len(columns[1]), " NATIVE CAN", text)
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
	natives := Streams(s.native)
	for i, stream := range Streams(s.result) {
		n := natives[i]
		seen[OutcomeOf(stream)], seen[OutcomeOf(n)] = true, true
		waiting = waiting || stream.Waiting > stream.Response.Worst || n.Waiting > n.Response.Worst
		offersDiffer = offersDiffer || stream.Offered != n.Offered
	}
	t := table.New("worst", "the longest time from a message's arrival in its queue to the end of its last frame")
	if waiting {
		t.Add(">", "that message was still waiting when the run ended")
	}
	for _, o := range []Outcome{OverBound, Starved, Excess, Drops, Late} {
		if seen[o] {
			t.Add(outcomeText(o), o.Meaning())
		}
	}
	if offersDiffer {
		t.Add("offered", "under servercan; hostile traffic follows the triggers, so it differs on native CAN")
	}
	return t.String()
}

func (s *Sim) comparisonTotals() string {
	var out strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&out, "%-12s"+format+"\n", append([]any{label}, args...)...)
	}
	line("native CAN", "%s", Tally(s.native))
	bounds := "no bounds are claimed"
	if over := s.result.OverBound(); over > 0 {
		bounds = units.Count(over, "message") + " OVER A BOUND"
	} else if s.plan.HasBounds() {
		bounds = "no message over its bound"
	}
	line("servercan", "%s; %s", Tally(s.result), bounds)
	line("the price", "the protocol's own frames took %s of the bus time", units.Percent(ProtocolShare(s.result)))
	if compared, mean, worst := NativeQuicker(s.result, s.native); mean+worst > 0 {
		line("", "native CAN was quicker for %d of %s on average, and for %d in the worst case", mean, units.Count(compared, "stream"), worst)
	}
	if len(s.plan.Network.Faults) > 0 {
		line("faults", "%s struck under servercan and %d on native CAN; bounds allow only for bus.errors",
			units.Count(s.result.Strikes, "frame"), s.native.Strikes)
	}
	if len(s.Applications) > 0 {
		line("", "applications need a master, so the native run has none")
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
	for _, o := range []Outcome{OverBound, Starved, Drops, Late, OnTime, Excess, Silent} {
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
		case Excess:
			words = "sending too much"
		}
		parts = append(parts, count+" "+words)
	}
	return strings.Join(parts, ", ")
}
