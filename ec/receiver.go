package ec

import (
	"maps"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// receiver turns the frames of other nodes into messages.
type receiver struct {
	plan    *admission.Plan
	journal *journal
	options *NodeOptions

	// senders holds the file's servers, each made on first use.
	senders window[sender]
	leased  map[wire.ID]*sender

	// legacyAt holds when each legacy message last came, once any has.
	legacyAt []time.Duration

	// decoded is the message that was received last.
	decoded wire.Frame
}

// sender is what is known of one server of any node.
type sender struct {
	node    int
	streams []stream

	// newest is when its latest message came.
	newest time.Duration
}

// stream is the state of one identifier, or of a range.
type stream struct {
	network.Message
	assembler

	// The last data frame had lastID, and came at lastAt in lastEpoch.
	lastID    wire.ID
	lastAt    time.Duration
	lastEpoch epoch
}

func newSender(node int, messages ...network.Message) *sender {
	s := &sender{node: node, newest: -farthestInstant}
	for _, m := range messages {
		s.streams = append(s.streams, stream{Message: m, assembler: assembler{decoder: m.Codec.NewDecoder()}})
	}
	return s
}

// streams yields those of all senders.
func (r *receiver) streams(yield func(*stream) bool) {
	for _, s := range slices.AppendSeq(slices.Clip(r.senders.items), maps.Values(r.leased)) {
		for i := 0; s != nil && i < len(s.streams); i++ {
			if !yield(&s.streams[i]) {
				return
			}
		}
	}
}

// forget gives up the messages of which only a part has come.
func (r *receiver) forget() {
	for s := range r.streams {
		s.forget()
	}
}

// incomplete counts the messages that the senders in hand have lost a frame of.
func (r *receiver) incomplete() (count uint64) {
	for s := range r.streams {
		count += s.incomplete()
	}
	return count
}

// endLease forgets the sender of an identifier, and keeps its count.
func (r *receiver) endLease(id wire.ID) {
	s := &r.leased[id].streams[0]
	s.forget()
	r.journal.stats.Incomplete += s.incomplete()
	delete(r.leased, id)
}

// decode returns the message that a frame completes, or nil. It holds until the next call.
func (r *receiver) decode(at time.Duration, f *wire.Frame, route admission.Route, now epoch) *wire.Frame {
	stats, from := &r.journal.stats, r.leased[f.ID]
	switch route.Use {
	case admission.Legacy:
		if r.legacyAt == nil {
			r.legacyAt = slices.Repeat([]time.Duration{-farthestInstant}, len(r.plan.Legacy))
		}
		r.checkOrder(at, &r.legacyAt[route.Index])
		return f
	case admission.Scheduled:
		seat := r.plan.Seat(route.Index)
		from = r.senders.at(seat)
		if server := &r.plan.Network.Servers[route.Index]; from == nil {
			from = newSender(server.Node, server.Messages...)
			r.senders.put(seat, from)
		}
	}
	switch {
	case from == nil:
		stats.StrangeFrames++
		if notable(stats.StrangeFrames) {
			r.journal.observer.tell(Event{Kind: Stranger, ID: f.ID})
		}
	case f.IsRemote():
		r.checkOrder(at, &from.newest)
		return f
	case f.IsFD() != from.streams[route.Message].FD:
		stats.Undecodable++
	case r.assemble(at, from, &from.streams[route.Message], f, now):
		return &r.decoded
	}
	return nil
}

// assemble reports whether a data frame completes a message.
func (r *receiver) assemble(at time.Duration, from *sender, s *stream, f *wire.Frame, now epoch) bool {
	if s.Shared && s.lastEpoch.triggers != now.triggers || r.mayHaveRestarted(at, from, s, now) {
		s.forget()
	} else if f.ID != s.lastID {
		s.decoder.Reset()
	}
	// The senders of a shared identifier count their messages apart, so the tags of two can match.
	if r.options.InOrder || s.Shared && !r.journal.overtaken {
		s.loose = s.loose[:0]
	}
	passed := at < s.lastAt
	s.lastID, s.lastAt, s.lastEpoch = f.ID, at, now
	switch result, err := s.take(s.Codec, &r.decoded, f, now.triggers); {
	case err != nil || result != unfinished && !s.Fit(&r.decoded):
		r.journal.stats.Undecodable++
		return false
	case result == unfinished:
		if r.journal.overtaken && (passed || !codec.Continues(s.Codec, f)) {
			r.journal.unsorted(at) // Its other half came too long ago.
		}
		return false
	case result == unsorted:
		r.journal.unsorted(at)
		return true
	case result == sorted:
		r.journal.stats.Sorted++
	}
	r.checkOrder(at, &from.newest)
	return true
}

// checkOrder notices a message that crossed the bus before one of its sender's that was passed on already.
func (r *receiver) checkOrder(at time.Duration, newest *time.Duration) {
	if at < *newest {
		r.journal.unsorted(at)
	}
	*newest = max(*newest, at)
}

// mayHaveRestarted reports whether a stream's sender could have started afresh since its last frame.
// Its message count then begins anew, so an old first frame could pass for a new message's.
//
// A restart takes two things. The host needs far longer than a margin to start a program, and the
// node then needs eight triggers, a claim or two silences before it sends.
func (r *receiver) mayHaveRestarted(at time.Duration, from *sender, s *stream, now epoch) bool {
	const marginsToStart = 20
	age, least := at-s.lastAt, marginsToStart*r.options.Margin
	if stall := r.plan.Network.Nodes[from.node].Stall.Length; stall > 0 {
		least += stall + r.plan.Patience // A stall can part the two frames for that long.
	}
	return age > least &&
		(now.triggers-s.lastEpoch.triggers >= 6 || now.claims != s.lastEpoch.claims || age > 2*(r.plan.Silence+r.options.Margin))
}
