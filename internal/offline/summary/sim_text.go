package summary

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

// Text returns the result for a terminal.
func (s *Sim) Text() string {
	if s.native != nil {
		return s.comparisonText()
	}
	return table.Join(
		streamTable("server", s.Servers, servers(s.result)), streamTable("legacy", s.Legacy, s.result.Legacy),
		s.replyTable(), s.jitterTable([]string{">measured"}, s.result), s.applicationTable(), s.totals()+s.missingReplies()+Verdict(s.result)+"\n",
	)
}

func number(n uint64) string { return strconv.FormatUint(n, 10) }

func streamTable(heading string, named []simStream, streams []sim.Stream) string {
	if len(streams) == 0 {
		return ""
	}
	// With no deadline in the table, every limit is a period.
	limit, hasDeadline := "period", slices.ContainsFunc(streams, func(s sim.Stream) bool { return s.Deadline > 0 })
	if hasDeadline {
		limit = "limit"
	}
	t := NewTable(heading, ">offered", ">delivered", ">dropped", ">"+limit+" ms", ">mean ms", ">worst ms", ">bound ms", ">over "+limit, ">over bound")
	var notes []string
	note := func(applies bool, text string) {
		if applies && !slices.Contains(notes, text) {
			notes = append(notes, text)
		}
	}
	note(hasDeadline, "limit: "+limitMeaning+"\n")
	for i, s := range streams {
		name, limit, overLimit, overBound := named[i].Name, LimitText(s), number(OverLimit(s)), number(s.OverBound)
		if Exceeds(s) {
			name += " *"
		}
		note(Exceeds(s), "* sent more than it reserved; a bound counts from when the reservation allowed each message\n")
		note(lateRoundTrip(s), "+ or more: a round trip was late, and only the worst is known\n")
		if lateRoundTrip(s) {
			overLimit += "+"
		}
		note(s.Waiting > longest(s), "> that message was still waiting when the run ended\n")
		if s.Expired > 0 {
			notes = append(notes, fmt.Sprintf("%s: %d of the dropped messages had grown older than max_age\n", named[i].Name, s.Expired))
		}
		if s.Late > 0 {
			notes = append(notes, fmt.Sprintf("%s: %d of the dropped messages missed their cycle, so the receivers dropped them\n", named[i].Name, s.Late))
		}
		if s.JitterBound > 0 && s.Jitter > s.JitterBound {
			notes = append(notes, fmt.Sprintf("%s: its jitter was OVER ITS BOUND of %s ms\n", named[i].Name, units.Millis(s.JitterBound)))
		}
		if !hasDeadline {
			limit = strings.TrimSuffix(limit, " P")
		}
		if s.Kind.Spare() {
			overLimit = "-"
		}
		if s.Bound == 0 {
			overBound = "-"
		}
		t.Add(name, number(s.Offered), number(s.Delivered), number(s.Dropped), limit,
			units.OptionalMillis(timed(s).Mean()), WorstText(s), units.OptionalMillis(s.Bound), overLimit, overBound)
	}
	return t.Text("mean ms", "offered") + strings.Join(notes, "")
}

const limitMeaning = "the stream's deadline (D), or with none, its period (P)"

// jitterTable has a column for each run, and a row for each sync server.
func (s *Sim) jitterTable(headings []string, runs ...*sim.Result) string {
	return s.figureTable("jitter ms", headings, runs, func(streams []sim.Stream) bool { return streams[0].Kind.Ticked() },
		func(s sim.Stream) string {
			if s.Delivered == 0 {
				return "-"
			}
			return units.Millis(s.Jitter)
		})
}

// figureTable shows one figure in each run, for the streams that are wanted. It is empty if none is.
func (s *Sim) figureTable(title string, headings []string, runs []*sim.Result, wanted func([]sim.Stream) bool, figure func(sim.Stream) string) string {
	t, rows := table.New(slices.Concat([]string{title}, headings)...), 0
	for i, streams := range Across(runs...) {
		if !wanted(streams) {
			continue
		}
		cells := []string{s.streamName(i)}
		for _, stream := range streams {
			cells = append(cells, figure(stream))
		}
		t.Add(cells...)
		rows++
	}
	if rows == 0 {
		return ""
	}
	return t.String()
}

func (s *Sim) streamName(i int) string {
	if i < len(s.Servers) {
		return s.Servers[i].Name
	}
	return s.Legacy[i-len(s.Servers)].Name + " (legacy)"
}

func (s *Sim) applicationTable() string {
	if len(s.Applications) == 0 {
		return ""
	}
	t := NewTable("application", ">joins", ">leaves", ">denials", ">requests", ">worst ms", ">bound ms", ">over bound", "last denial")
	for i, a := range s.result.Applications {
		t.Add(s.Applications[i].Name, number(a.Joins), number(a.Leaves), number(a.Denials), number(a.Response.Count),
			units.OptionalMillis(a.Response.Worst), units.OptionalMillis(a.Bound), number(a.OverBound), a.Reason)
	}
	return t.Text()
}

func (s *Sim) totals() string {
	r := s.result
	var out strings.Builder
	fmt.Fprintf(&out, "%s simulated with seed %d: %s", units.Duration(r.Duration), s.Seed, units.Count(r.Frames, "frame"))
	switch {
	case s.Policed:
		out.WriteString(" on native CAN with a rate limit in each node\n")
	case s.Native:
		out.WriteString(" on native CAN\n")
	case s.plan.Network.NoMaster:
		out.WriteString(" with no master\n")
	case r.Cycles.Count == 0:
		out.WriteString(", and no whole cycle\n")
	default:
		fmt.Fprintf(&out, " in %s of %s to %s ms (nominal %s)\n", units.Count(r.Cycles.Count, "cycle"),
			units.Millis(r.Cycles.Best), units.Millis(r.Cycles.Worst), units.Millis(s.plan.Cycle))
	}
	var shares []string
	for _, part := range BusShares(r) {
		if part.Share > 0 {
			shares = append(shares, part.Name+" "+units.Percent(part.Share))
		}
	}
	fmt.Fprintf(&out, "bus time: %s\n", strings.Join(shares, ", "))
	if len(s.plan.Network.Faults) > 0 {
		fmt.Fprintf(&out, "faults: %s struck, %s; bounds allow only for the errors stated in bus.errors\n",
			units.Count(r.Strikes, "frame"), units.Count(r.Takeovers, "takeover"))
	}
	return out.String()
}

// Verdict says in a line how the streams that kept to their reservation fared.
func Verdict(r *sim.Result) string {
	var offered, late, dropped uint64
	bounded, limit := false, "a period"
	for _, s := range servers(r) {
		bounded = bounded || s.Bound > 0
		if s.Deadline > 0 {
			limit = "their limit"
		}
		if !Exceeds(s) && !s.Kind.Spare() {
			offered, late, dropped = offered+s.Offered, late+OverLimit(s), dropped+s.Dropped
		}
	}
	verdict := fmt.Sprintf("of %s from servers within their reservation, %d took longer than %s and %d were dropped",
		units.Count(offered, "message"), late, limit, dropped)
	switch over := r.OverBound(); {
	case over > 0:
		return fmt.Sprintf("%d OVER A BOUND; %s", over, verdict)
	case bounded:
		return "no message over its bound; " + verdict
	}
	return verdict
}
