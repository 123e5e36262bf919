// Package traffic generates the messages that a network file's traffic keys describe,
// for the simulator and for live nodes alike.
package traffic

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Source is the traffic of one server or legacy message.
type Source struct {
	server *network.Server // nil for a legacy message

	// Index is that of the server in the network file. Legacy messages follow the servers.
	Index int

	net      *network.Network
	traffic  network.Traffic
	messages []network.Message
	gap      time.Duration
	flags    wire.Flags // of its FD messages

	// Times and payloads have a generator each, so that changing one leaves the other as it was.
	times, payloads rand.PCG

	// nominal is the next message's time without jitter, and end that of the span's stretch.
	nominal, due, end time.Duration

	sent    uint64
	inBurst int
}

// NewSource returns the traffic of the server or legacy message with the given [Source.Index].
func NewSource(n *network.Network, index int, seed uint64) *Source {
	s := &Source{Index: index, net: n}
	if legacy := index - len(n.Servers); legacy >= 0 {
		l := n.Legacy[legacy]
		s.traffic, s.messages = l.Traffic, []network.Message{{ID: l.ID, Open: l.Open, Size: l.Size, FD: l.FD}}
		s.flags = l.Flags()
	} else {
		s.traffic, s.messages = n.Servers[index].Traffic, n.Servers[index].Messages
		s.flags, s.server = wire.FD|wire.BRS, &n.Servers[index]
	}
	s.times.Seed(seed, uint64(2*index))
	s.payloads.Seed(seed, uint64(2*index+1))
	s.gap = s.traffic.Period
	switch s.traffic.Kind {
	case network.Silent:
		s.due = network.Forever
		return s
	case network.Flood:
		s.traffic.Jitter = 0
		for _, m := range s.messages {
			s.gap = min(s.gap, n.Rates().Time(wire.BareSpan(m.ID, m.Flags()&s.flags, m.Size)))
		}
	}
	s.schedule()
	return s
}

// Hasten makes the source's clock fast by the network's whole drift.
func (s *Source) Hasten(n *network.Network) {
	if count := time.Duration(s.traffic.Count); s.traffic.Kind != network.Flood && n.Drift > 0 {
		s.gap = count * n.Hastened((s.gap+count-1)/count)
	}
}

// Due returns the time of the next message from the start of the run, or [network.Forever].
func (s *Source) Due() time.Duration { return s.due }

// Next writes the message that is due to f, and moves on to the one after it.
func (s *Source) Next(f *wire.Frame) {
	s.Frame(f)
	s.inBurst++
	if s.inBurst < s.traffic.Count {
		return
	}
	s.inBurst, s.nominal = 0, s.nominal+s.gap
	if s.traffic.Kind == network.Sporadic {
		s.nominal += time.Duration(rand.New(&s.times).ExpFloat64() * float64(s.traffic.Mean-s.gap))
	}
	s.schedule()
}

// Frame writes a message to f out of turn, for a caller that keeps its own time.
func (s *Source) Frame(f *wire.Frame) {
	turns := uint64(len(s.messages))
	m := &s.messages[s.sent%turns]
	*f = wire.Frame{Flags: m.Flags() & s.flags, Length: uint8(m.Size)}
	switch s.traffic.Payload {
	case network.RandomPayload:
		for at := 0; at == 0 || at < m.Size; at += 8 {
			putBytes(f, at, s.payloads.Uint64())
		}
	case network.CounterPayload:
		putBytes(f, 0, s.sent/turns)
	case network.PatternPayload:
		for i := range m.Size {
			f.Data[i] = s.traffic.Pattern[i%len(s.traffic.Pattern)]
		}
	}
	if s.server != nil && s.server.OnlyRemote(int(s.sent%turns)) {
		*f = wire.Frame{Flags: wire.Remote, Length: f.Length}
	}
	s.sent++
	f.ID = s.pick(m.Range())
}

// putBytes writes as many of eight bytes as the frame has from an offset on.
func putBytes(f *wire.Frame, at int, bytes uint64) {
	binary.LittleEndian.PutUint64(f.Data[at:], bytes&(1<<(8*(int(f.Length)-at))-1))
}

// pick draws one of a few identifiers that are spread over a range, as a real device uses few.
// The protocol's own are holes in a range, so it passes over those.
func (s *Source) pick(r wire.Range) wire.ID {
	const few, tries = 32, 64
	if r.Open == 0 {
		return r.ID
	}
	spread := rand.NewPCG(s.payloads.Uint64()%few, 0)
	id := r.At(uint32(spread.Uint64()))
	for try := 0; try < tries && s.net.OwnsID(id); try++ {
		id = r.At(uint32(spread.Uint64()))
	}
	return id
}

func (s *Source) schedule() {
	if s.nominal >= s.end {
		// A stretch starts the pattern afresh, but never sooner than the gap allows.
		var start time.Duration
		start, s.end = s.traffic.Next(s.nominal)
		if start != network.Forever && max(s.nominal, start+s.traffic.Offset) >= s.end {
			start, s.end = s.traffic.Next(s.end)
		}
		if start == network.Forever || start+s.traffic.Offset >= s.end {
			s.due = network.Forever
			return
		}
		s.nominal = max(s.nominal, start+s.traffic.Offset)
	}
	due := s.nominal
	if s.traffic.Jitter > 0 {
		due += time.Duration(s.times.Uint64() % uint64(s.traffic.Jitter+1))
	}
	s.due = max(s.due, due)
}
