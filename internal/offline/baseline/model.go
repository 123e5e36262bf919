// Package baseline analyses a network file as if it ran on plain CAN, and sets the result
// beside servercan's bounds.
package baseline

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// stream is a server or a legacy message.
type stream struct {
	analysis.Stream
	name   string
	legacy bool

	period, deadline time.Duration

	// bound is servercan's, and policed that of native CAN with rate limits, or 0.
	bound, policed time.Duration

	traffic network.Traffic

	// rangeStarts lists those of its messages that are the first identifier of a range.
	rangeStarts []wire.ID

	replies []reply
}

// reply is a device's answer to the messages in to.
type reply struct {
	network.Reply
	to wire.Range
}

// streams returns the file's servers, followed by its legacy messages.
func streams(plan *admission.Plan) []stream {
	n := plan.Network
	var all []stream
	for i := range n.Servers {
		server := &n.Servers[i]
		s := stream{name: server.Name, period: server.Period, deadline: server.Deadline, bound: plan.Servers[i].Bound, traffic: server.Traffic}
		// A budget may be spent all at once, whatever the burst. Rounding down keeps it whole.
		perPeriod := server.Period / n.Rule(*server).Step()
		s.Arrivals = analysis.Arrivals{Period: server.Period / perPeriod, Jitter: server.Jitter, Burst: max(server.Burst, int(perPeriod))}
		for _, m := range server.Messages {
			s.add(m.Range(), analysis.Message{Size: m.Size, Flags: m.Flags()})
		}
		for _, r := range server.Replies {
			s.replies = append(s.replies, reply{r, server.Messages[r.To].Range()})
		}
		all = append(all, s)
	}
	for i, l := range n.Legacy {
		s := stream{name: l.Name, legacy: true, period: l.Period, deadline: l.Deadline, bound: plan.Legacy[i].Bound, traffic: l.Traffic}
		s.Arrivals = analysis.Arrivals{Period: l.Period, Jitter: l.Jitter, Burst: l.Burst}
		s.add(l.Range(), analysis.Message{Size: l.Size, Flags: l.Flags()})
		all = append(all, s)
	}
	for i, bound := range plan.PolicedBounds() {
		all[i].policed = bound
	}
	return all
}

// add adds a message with the identifiers of its range that matter: the first delays the most other
// messages, and the last is delayed most.
func (s *stream) add(ids wire.Range, m analysis.Message) {
	if ids.Open != 0 {
		m.ID = ids.First()
		s.Messages, s.rangeStarts = append(s.Messages, m), append(s.rangeStarts, m.ID)
	}
	m.ID = ids.Last()
	s.Messages = append(s.Messages, m)
}

// exceeds reports whether the stream's generated traffic can outrun the analysed arrivals.
func (s stream) exceeds() bool {
	t := s.traffic
	switch {
	case t.Kind == network.Silent:
		return false
	case t.Kind == network.Flood, t.Period/time.Duration(t.Count) < s.Period:
		return true
	}
	// It is no faster in the long run, so the worst is what jitter brings together at once,
	// or that and the next.
	outruns := func(bursts int64, x time.Duration) bool {
		return bursts*int64(t.Count) > int64(s.Burst)+int64((x+s.Jitter)/s.Period)
	}
	atOnce := int64(t.Jitter/t.Period) + 1
	return outruns(atOnce, 0) || outruns(atOnce+1, t.Period-t.Jitter%t.Period)
}
