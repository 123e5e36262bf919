package report

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// roundTrip is a server whose messages draw replies.
type roundTrip struct {
	Name  string
	Bound time.Duration

	// Times is of the run that the page is about, and Rivals has the worst of each other run.
	sim.Times
	Rivals []time.Duration

	// Counted is set if a master has counted Missing and Late.
	Counted       bool
	Missing, Late uint64
}

func (r *Recorder) roundTrips(runs []run) (trips []roundTrip) {
	result := runs[0].Result
	for i, s := range r.plan.Network.Servers {
		if len(s.Replies) == 0 {
			continue
		}
		trip := roundTrip{Name: s.Name, Bound: result.Servers[i].Bound, Times: result.Servers[i].RoundTrip}
		for _, rival := range runs[1:] {
			trip.Rivals = append(trip.Rivals, rival.Result.Servers[i].RoundTrip.Worst)
		}
		if counts := result.Master.Servers; !r.options.Native && i < len(counts) {
			trip.Counted, trip.Missing, trip.Late = true, counts[i].MissingReplies, counts[i].LateReplies
		}
		trips = append(trips, trip)
	}
	return trips
}

// failedReplies counts those that the master found missing or late.
func (r *Recorder) failedReplies(result *sim.Result) (n uint64) {
	for _, trip := range r.roundTrips([]run{{Result: result}}) {
		n += trip.Missing + trip.Late
	}
	return n
}

// answeredInKind reports whether an identifier is that of a message and of its reply.
func (r *Recorder) answeredInKind(id wire.ID) bool {
	route := r.plan.Route(id)
	return route.Use == admission.Scheduled &&
		slices.ContainsFunc(r.plan.Network.Servers[route.Index].Replies, func(reply network.Reply) bool { return reply.Message().Range().Contains(id) })
}

// findReplies returns the server of each frame that is a reply, by the frame's index. A reply is no
// delivery, which tells it from a message with its identifier. Of several servers that draw it, it goes to the first that has asked.
func (r *Recorder) findReplies(frames []sim.Frame, messages []sim.Delivery) map[int]int {
	type call struct {
		ids    wire.Range
		server int
		lapses time.Duration
	}
	var calls []call
	servers, replies, delivered := r.plan.Network.Servers, map[int]int{}, map[time.Duration]bool{}
	for _, d := range messages {
		delivered[d.End] = true
	}
	for i, f := range frames {
		route := r.plan.Route(f.Wire.ID)
		switch {
		case f.Class != sim.Data:
		case route.Use == admission.Reply, f.Fault == "" && !delivered[f.End] && r.answeredInKind(f.Wire.ID):
			replies[i] = route.Index
			calls = slices.DeleteFunc(calls, func(c call) bool { return c.lapses < f.Start })
			if j := slices.IndexFunc(calls, func(c call) bool { return c.ids.Contains(f.Wire.ID) }); j >= 0 {
				replies[i] = calls[j].server
				if f.Fault != network.Corrupt {
					calls = slices.Delete(calls, j, j+1)
				}
			}
		case route.Use == admission.Scheduled && f.Received():
			for _, reply := range servers[route.Index].Replies {
				if reply.To == route.Message {
					calls = append(calls, call{reply.Message().Range(), route.Index, f.End + reply.Within + r.plan.LongestCycle})
				}
			}
		}
	}
	return replies
}
