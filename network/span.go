package network

import (
	"math"
	"time"
)

// Forever is later than any instant of a run.
const Forever = time.Duration(math.MaxInt64)

// Span says when something happens in a run: between From and Until, where an Until of 0
// means to the end. If Active is set, it is on for that long and off for Rest, in turns.
type Span struct{ From, Until, Active, Rest time.Duration }

// Next returns the first stretch of the span that ends after t, or Forever twice.
func (s Span) Next(t time.Duration) (start, end time.Duration) {
	start, end = s.From, Forever
	if s.Active > 0 {
		if t >= s.From+s.Active && s.Active+s.Rest > 0 {
			start += (t - s.From + s.Rest) / (s.Active + s.Rest) * (s.Active + s.Rest)
		}
		end = start + s.Active
	}
	if s.Until > 0 {
		end = min(end, s.Until)
	}
	if end <= t || end <= start {
		return Forever, Forever
	}
	return start, end
}

// Contains reports whether the span is on at t.
func (s Span) Contains(t time.Duration) bool {
	start, _ := s.Next(t)
	return start <= t
}

// withSpan adds the keys of a span to those of a mapping.
func withSpan(keys ...string) []string { return append(keys, "from", "until", "active", "rest") }

func (m mapping) span() Span {
	s := Span{From: m.get("from").duration(0, 0, maxSpan), Active: m.get("active").duration(0, MinPeriod, maxSpan)}
	s.Until = m.get("until").duration(0, s.From+1, maxSpan)
	s.Rest = m.get("rest").duration(s.Active, MinPeriod, maxSpan)
	if m.get("rest").present() {
		m.require("active", "100ms")
	}
	return s
}
