package network

import (
	"encoding/hex"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// TrafficKind is a pattern of arrivals.
type TrafficKind string

// The kinds of traffic.
const (
	Periodic TrafficKind = "periodic" // one message in each period
	Sporadic TrafficKind = "sporadic" // random gaps of at least a period, on average Mean
	Burst    TrafficKind = "burst"    // Count messages at once in each period
	Flood    TrafficKind = "flood"    // as fast as the bus could carry them
	Silent   TrafficKind = "silent"   // nothing

	// Hostile keeps to the reservation, but in the simulator its messages come just after the
	// master has found the queue empty, a whole burst at once. Those that need no grant come just
	// after a trigger. Elsewhere it is periodic.
	Hostile TrafficKind = "hostile"
)

// PayloadKind is a way to fill generated messages.
type PayloadKind string

// The kinds of payload.
const (
	RandomPayload  PayloadKind = "random"
	CounterPayload PayloadKind = "counter" // the count of messages on the identifier, low byte first
	PatternPayload PayloadKind = "pattern" // the bytes of Pattern, repeated
)

// Traffic describes generated messages. A server's identifiers take turns.
type Traffic struct {
	Kind TrafficKind
	Span

	Period, Mean time.Duration

	// Offset is the time from the start of each stretch of the span to its first message.
	Offset time.Duration

	// Jitter delays each message by a random time up to this.
	Jitter time.Duration

	Count   int
	Payload PayloadKind
	Pattern []byte
}

var patterns = map[string][]byte{"zero": {0}, "zeros": {0}, "ones": {0xFF}, "alternating": {0x55}}

// traffic reads the traffic of a stream that keeps to one message in each period by default.
func (p *parser) traffic(v value, period time.Duration, arrivals Arrivals) Traffic {
	m := p.mapping(v, withSpan("kind", "period", "offset", "mean", "jitter", "count", "payload")...)
	t := Traffic{
		Kind:    choice(m.get("kind"), Periodic, Sporadic, Burst, Flood, Silent, Hostile),
		Span:    m.span(),
		Offset:  m.get("offset").duration(0, 0, maxSpan),
		Jitter:  m.get("jitter").duration(arrivals.Jitter, 0, MaxPeriod),
		Payload: RandomPayload,
		Count:   1,
	}
	if t.Kind == Burst {
		t.Count = m.get("count").integer(max(arrivals.Burst, 2), 1, maxQueue)
	} else {
		m.get("count").refuse("count is for traffic of kind burst; remove it or set kind: burst")
	}
	t.Period = m.get("period").duration(period*time.Duration(t.Count), MinPeriod, maxSpan)
	if t.Kind == Sporadic {
		t.Mean = m.get("mean").duration(2*t.Period, t.Period, maxSpan)
	} else {
		m.get("mean").refuse("mean is for traffic of kind sporadic; remove it or set kind: sporadic")
	}
	payload := m.get("payload")
	switch text := strings.ToLower(payload.text(string(RandomPayload))); PayloadKind(text) {
	case RandomPayload, CounterPayload:
		t.Payload = PayloadKind(text)
	default:
		t.Payload, t.Pattern = PatternPayload, patterns[text]
		if t.Pattern != nil {
			break
		}
		var err error
		most := can.MaxDataLength
		if p.fd {
			most = wire.MaxFDSize
		}
		t.Pattern, err = hex.DecodeString(strings.ReplaceAll(strings.TrimPrefix(text, "0x"), " ", ""))
		if err != nil || len(t.Pattern) == 0 || len(t.Pattern) > most {
			payload.failf("payload %q is unknown; use random, counter, zeros, ones, alternating or up to %d hex bytes like 00FF", text, most)
		}
	}
	return t
}
