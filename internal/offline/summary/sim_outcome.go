package summary

import (
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

// Outcome says in a word how a stream fared.
type Outcome string

// The outcomes, gravest first. A stream gets the first that applies.
const (
	OverBound  Outcome = "over bound" // a message broke the bound
	Starved    Outcome = "starved"    // one that kept to the reservation waited more than starvedPeriods
	Background Outcome = "background" // it reserves nothing, so nothing of it is late
	Excess     Outcome = "excess"     // it sent more than it reserved, and some of that was late or dropped
	Drops      Outcome = "drops"
	Late       Outcome = "late" // a message took longer than its [Limit]
	OnTime     Outcome = "on time"
	Silent     Outcome = "silent"
)

const starvedPeriods = 10

// Meaning explains an outcome in a few words.
func (o Outcome) Meaning() string {
	return map[Outcome]string{
		OverBound:  "a message took longer than the bound, from when the reservation allowed it",
		Background: "takes what is left of the bus, and is never late",
		Starved:    "a message that kept to the reservation waited more than ten periods and its deadline",
		Excess:     "sent more than it reserved, and some was late or dropped; the excess waits its turn",
		Drops:      "a message found its queue full, was replaced, grew too old, missed its cycle, or was lost to a fault",
		Late:       "a message took longer than its deadline, or with none, than its period",
		OnTime:     "no message was dropped or late",
		Silent:     "sent nothing",
	}[o]
}

// OutcomeOf judges a stream, by the same rules with and without a master.
func OutcomeOf(s sim.Stream) Outcome {
	switch {
	case s.OverBound > 0, s.JitterBound > 0 && s.Jitter > s.JitterBound:
		return OverBound
	case s.Kind.Spare() && s.Delivered == 0 && s.Waiting > starvedPeriods*s.Period:
		return Starved
	case s.Kind.Ticked() && s.Delivered == 0 && s.Dropped > starvedPeriods:
		return Starved
	case s.Kind.Spare() && s.Offered > 0:
		return Background
	case s.Bound == 0 && WorstCovered(s) > max(starvedPeriods*s.Period, s.Deadline):
		return Starved
	case Exceeds(s) && s.Dropped+OverLimit(s) > 0:
		return Excess
	case s.Dropped > 0:
		return Drops
	case OverLimit(s) > 0:
		return Late
	case s.Offered == 0:
		return Silent
	}
	return OnTime
}

// Exceeds reports whether a stream delivered messages beyond its reservation.
func Exceeds(s sim.Stream) bool {
	return !s.Kind.Spare() && s.Covered.Count < s.Response.Count
}

// Limit returns what a stream's messages are judged by, with its name: the deadline, or with none
// the period. A background server has no limit.
func Limit(s sim.Stream) (limit time.Duration, name string) {
	switch {
	case s.Kind.Spare():
		return 0, ""
	case s.Deadline > 0:
		return s.Deadline, "deadline"
	}
	return s.Period, "period"
}

// LimitText writes [Limit] in milliseconds, followed by D for a deadline or P for a period.
func LimitText(s sim.Stream) string {
	limit, name := Limit(s)
	if limit == 0 {
		return "-"
	}
	return units.Millis(limit) + " " + strings.ToUpper(name[:1])
}

// OverLimit counts the messages that took longer than [Limit]. Of round trips only the worst is
// known, so those that took longer count as one.
func OverLimit(s sim.Stream) uint64 {
	over := s.OverPeriod
	if s.Deadline > 0 {
		over = s.OverDeadline
	}
	if lateRoundTrip(s) {
		return max(over, 1)
	}
	return over
}

func lateRoundTrip(s sim.Stream) bool {
	limit, _ := Limit(s)
	return limit > 0 && s.RoundTrip.Worst > limit
}

// Worst is the longest that any message of a stream took with its replies, or had waited when the run ended.
func Worst(s sim.Stream) time.Duration { return max(longest(s), s.Waiting) }

// WorstCovered is [Worst] of the messages that kept to the reservation.
func WorstCovered(s sim.Stream) time.Duration { return max(s.Covered.Worst, s.CoveredWaiting) }

// WorstText writes [Worst] in milliseconds, after ">" if that message was still waiting.
func WorstText(s sim.Stream) string {
	if s.Waiting > longest(s) {
		return ">" + units.Millis(s.Waiting)
	}
	return units.OptionalMillis(longest(s))
}

// Streams returns the servers of a run, followed by its legacy messages.
func Streams(r *sim.Result) []sim.Stream {
	return append(servers(r), r.Legacy...)
}

// servers returns those of a run. In an overloaded loop a sync server loses turns, and its
// application then has no tick to answer. Each such turn counts as a message that missed its cycle.
func servers(r *sim.Result) []sim.Stream {
	const cutOff = 2 // by the start and the end of the run
	all := slices.Clone(r.Servers)
	if r.Takeovers > 0 || len(r.Refusals) > 0 || len(r.Master.Servers) != len(all) {
		return all // The master's counts are not those of the whole run.
	}
	for i := range all {
		s := &all[i]
		if !s.Kind.Ticked() || s.Bound > 0 {
			continue
		}
		turns := max(r.Master.Servers[i].Granted, s.Offered)
		if s.Offered == 0 {
			turns = 0 // The master also counts a grant for which its trigger had no room.
		}
		led := time.Duration(r.Cycles.Count) * r.Cycles.Mean()
		if due := uint64(led / s.Period); due > turns+cutOff {
			s.Offered, s.Dropped = s.Offered+due-turns, s.Dropped+due-turns
		}
	}
	return all
}

// Across returns, for each of [Streams], how it fared in each of some runs of one network.
func Across(runs ...*sim.Result) [][]sim.Stream {
	all := make([][]sim.Stream, len(runs[0].Servers)+len(runs[0].Legacy))
	for _, run := range runs {
		for i, s := range Streams(run) {
			all[i] = append(all[i], s)
		}
	}
	return all
}

// ProtocolShare is the part of a run's time that triggers, STOP and control frames took.
func ProtocolShare(r *sim.Result) float64 {
	return float64(r.BusTime[sim.Trigger]+r.BusTime[sim.Stop]+r.BusTime[sim.Control]) / float64(r.Duration)
}

// NativeQuicker counts the streams that delivered messages in both runs, and those of them whose
// mean and whose worst response were shorter on native CAN. The mean of a starved stream
// does not count, since it leaves out the messages that never got through.
func NativeQuicker(scheduled, native *sim.Result) (compared, mean, worst int) {
	natives := Streams(native)
	for i, s := range Streams(scheduled) {
		n := natives[i]
		if s.Delivered == 0 || n.Delivered == 0 || s.Kind.Spare() {
			continue
		}
		compared++
		if timed(n).Mean() < timed(s).Mean() && OutcomeOf(n) != Starved {
			mean++
		}
		if Worst(n) < Worst(s) {
			worst++
		}
	}
	return compared, mean, worst
}
