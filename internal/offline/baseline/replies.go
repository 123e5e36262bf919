package baseline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// roundTrips is [analysis.Native.Responses] for a bus whose streams are all. A message that draws replies is
// bounded to the end of the last. A reply is a stream whose jitter is its message's bound plus within.
// That bound depends on the replies in turn, so the jitters are raised until they hold.
func roundTrips(ctx context.Context, bus analysis.Native, all []stream, probability float64) ([][]analysis.Response, error) {
	const rounds = 32
	jitters := make([]time.Duration, len(all))
	for round := 1; ; round++ {
		full := withReplies(bus, all, jitters)
		responses, err := full.Responses(ctx, probability)
		if err != nil {
			return nil, err
		}
		holds := true
		for i, s := range all {
			for _, r := range responses[i][:len(s.Messages)] {
				if bound := cmp.Or(r.Bound, network.MaxPeriod); len(s.replies) > 0 && min(bound, network.MaxPeriod) > jitters[i] {
					jitters[i], holds = min(bound, network.MaxPeriod), false
				}
			}
		}
		if !holds && round < rounds {
			continue
		}
		byID := map[wire.ID]analysis.Response{}
		for i, s := range full.Streams {
			for j, m := range s.Messages {
				if r := responses[i][j]; holds {
					byID[m.ID] = r
				} else {
					byID[m.ID] = analysis.Response{Load: r.Load}
				}
			}
		}
		trips := make([][]analysis.Response, len(all))
		for i, s := range all {
			for _, m := range s.Messages {
				trips[i] = append(trips[i], s.roundTrip(m.ID, byID))
			}
		}
		return trips, nil
	}
}

// roundTrip extends the response of one identifier to its replies. These count at their worst,
// also in the probable bound.
func (s stream) roundTrip(id wire.ID, byID map[wire.ID]analysis.Response) analysis.Response {
	own := byID[id]
	trip := own
	for _, r := range s.replies {
		if !r.to.Contains(id) {
			continue
		}
		reply := byID[r.Message().Range().Last()]
		trip.Load = max(trip.Load, reply.Load)
		if trip.Bound == 0 || reply.Bound == 0 {
			trip.Bound, trip.Probable = 0, 0
			continue
		}
		trip.Bound = max(trip.Bound, own.Bound+r.Within+reply.Bound)
		if own.Probable > 0 {
			trip.Probable = trip.Bound
		}
	}
	return trip
}

// withReplies adds the replies to a bus. Those that share an identifier, with each other or with
// their message, share one stream.
func withReplies(bus analysis.Native, all []stream, jitters []time.Duration) analysis.Native {
	bus.Streams = slices.Clone(bus.Streams)
	for i, s := range all {
		for _, r := range s.replies {
			var added stream
			added.add(r.Message().Range(), analysis.Message{Size: r.Size, Flags: r.Message().Flags()})
			added.Arrivals = s.Arrivals
			added.Jitter += jitters[i] + r.Within
			var fresh []analysis.Message
			for _, m := range added.Messages {
				if !join(bus.Streams, m, added.Arrivals) {
					fresh = append(fresh, m)
				}
			}
			if fresh != nil {
				bus.Streams = append(bus.Streams, analysis.Stream{Arrivals: added.Arrivals, Messages: fresh})
			}
		}
	}
	return bus
}

// join adds a message's arrivals to the stream that has its identifier, and reports whether one has.
func join(streams []analysis.Stream, m analysis.Message, more analysis.Arrivals) bool {
	for i := range streams {
		s := &streams[i]
		at := slices.IndexFunc(s.Messages, func(other analysis.Message) bool { return other.ID == m.ID })
		if at < 0 {
			continue
		}
		s.Messages = slices.Clone(s.Messages)
		s.Messages[at] = analysis.Message{ID: m.ID, Size: max(m.Size, s.Messages[at].Size), Flags: m.Flags | s.Messages[at].Flags}
		period := time.Duration(1 / (1/float64(s.Period) + 1/float64(more.Period)))
		s.Arrivals = analysis.Arrivals{Period: max(period, 1), Jitter: max(s.Jitter, more.Jitter), Burst: max(s.Burst, 1) + max(more.Burst, 1)}
		return true
	}
	return false
}
