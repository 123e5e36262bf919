package summary

import (
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

// Outcome says in a word how a stream fared.
type Outcome string

// The outcomes, gravest first. A stream gets the first that applies.
const (
	OverBound Outcome = "over bound" // a message that kept to the reservation broke the bound
	Starved   Outcome = "starved"    // such a message waited more than starvedPeriods
	Excess    Outcome = "excess"     // it sent more than it reserved, and some of that was late or dropped
	Drops     Outcome = "drops"
	Late      Outcome = "late" // a message took longer than the period
	OnTime    Outcome = "on time"
	Silent    Outcome = "silent"
)

const starvedPeriods = 10

// Meaning explains an outcome in a few words.
func (o Outcome) Meaning() string {
	return map[Outcome]string{
		OverBound: "a message that kept to the reservation took longer than the bound",
		Starved:   "a message that kept to the reservation waited more than ten periods",
		Excess:    "sent more than it reserved, and some was late or dropped; no bound covers the excess",
		Drops:     "a message found its queue full, was replaced by a newer one, or was lost to a fault",
		Late:      "a message took longer than the period",
		OnTime:    "no message was dropped or took longer than the period",
		Silent:    "sent nothing",
	}[o]
}

// OutcomeOf judges a stream, by the same rules with and without a master.
func OutcomeOf(s sim.Stream) Outcome {
	switch {
	case s.OverBound > 0:
		return OverBound
	case s.Bound == 0 && WorstCovered(s) > starvedPeriods*s.Period:
		return Starved
	case Exceeds(s) && s.Dropped+s.OverPeriod > 0:
		return Excess
	case s.Dropped > 0:
		return Drops
	case s.OverPeriod > 0:
		return Late
	case s.Offered == 0:
		return Silent
	}
	return OnTime
}

// Exceeds reports whether a stream delivered messages beyond its reservation.
func Exceeds(s sim.Stream) bool { return s.Covered.Count < s.Response.Count }

// Worst is the longest that any message of a stream took, or had waited when the run ended.
func Worst(s sim.Stream) time.Duration { return max(s.Response.Worst, s.Waiting) }

// WorstCovered is [Worst] of the messages that kept to the reservation.
func WorstCovered(s sim.Stream) time.Duration { return max(s.Covered.Worst, s.CoveredWaiting) }

// WorstText writes [Worst] in milliseconds, after ">" if that message was still waiting.
func WorstText(s sim.Stream) string {
	if s.Waiting > s.Response.Worst {
		return ">" + units.Millis(s.Waiting)
	}
	return units.OptionalMillis(s.Response.Worst)
}

// Streams returns the servers of a run, followed by its legacy messages.
func Streams(r *sim.Result) []sim.Stream {
	return append(r.Servers[:len(r.Servers):len(r.Servers)], r.Legacy...)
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
		if s.Delivered == 0 || n.Delivered == 0 {
			continue
		}
		compared++
		if n.Response.Mean() < s.Response.Mean() && OutcomeOf(n) != Starved {
			mean++
		}
		if Worst(n) < Worst(s) {
			worst++
		}
	}
	return compared, mean, worst
}
