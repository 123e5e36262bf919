package summary

import (
	"fmt"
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
		streamTable("server", s.Servers, s.result.Servers), streamTable("legacy", s.Legacy, s.result.Legacy),
		s.applicationTable(), s.totals()+Verdict(s.result)+"\n",
	)
}

func number(n uint64) string { return strconv.FormatUint(n, 10) }

func streamTable(heading string, named []simStream, streams []sim.Stream) string {
	if len(streams) == 0 {
		return ""
	}
	t := table.New(heading, ">offered", ">delivered", ">dropped", ">period ms", ">mean ms", ">worst ms", ">bound ms", ">over period", ">over bound")
	note, waiting := "", ""
	for i, s := range streams {
		name, overBound := named[i].Name, number(s.OverBound)
		if Exceeds(s) {
			name, note = name+" *", "* sent more than it reserved; a bound covers only the messages that keep to the reservation\n"
		}
		if s.Waiting > s.Response.Worst {
			waiting = "> that message was still waiting when the run ended\n"
		}
		if s.Bound == 0 {
			overBound = "-"
		}
		t.Add(name, number(s.Offered), number(s.Delivered), number(s.Dropped), units.Millis(s.Period),
			units.OptionalMillis(s.Response.Mean()), WorstText(s), units.OptionalMillis(s.Bound),
			number(s.OverPeriod), overBound)
	}
	return t.String() + note + waiting
}

func (s *Sim) applicationTable() string {
	if len(s.Applications) == 0 {
		return ""
	}
	t := table.New("application", ">joins", ">leaves", ">denials", ">requests", ">worst ms", ">bound ms", ">over bound", "last denial")
	for i, a := range s.result.Applications {
		t.Add(s.Applications[i].Name, number(a.Joins), number(a.Leaves), number(a.Denials), number(a.Response.Count),
			units.OptionalMillis(a.Response.Worst), units.OptionalMillis(a.Bound), number(a.OverBound), a.Reason)
	}
	return t.String()
}

func (s *Sim) totals() string {
	r := s.result
	var out strings.Builder
	fmt.Fprintf(&out, "%s simulated with seed %d: %s", units.Duration(r.Duration), s.Seed, units.Count(r.Frames, "frame"))
	switch {
	case s.Native:
		out.WriteString(" on native CAN\n")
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
	bounded := false
	for _, s := range r.Servers {
		bounded = bounded || s.Bound > 0
		if !Exceeds(s) {
			offered, late, dropped = offered+s.Offered, late+s.OverPeriod, dropped+s.Dropped
		}
	}
	verdict := fmt.Sprintf("of %s from servers within their reservation, %d took longer than a period and %d were dropped",
		units.Count(offered, "message"), late, dropped)
	switch over := r.OverBound(); {
	case over > 0:
		return fmt.Sprintf("%d OVER A BOUND; %s", over, verdict)
	case bounded:
		return "no message over its bound; " + verdict
	}
	return verdict
}
