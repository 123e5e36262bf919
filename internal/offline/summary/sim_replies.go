package summary

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// simReplies is what a run shows of a server's replies.
type simReplies struct {
	// RoundTrip counts the replies, and times each from the arrival of its message.
	RoundTrip countedTime `json:"round_trip"`

	// Missing is nil if the run cannot tell.
	Missing *uint64 `json:"missing"`
}

// newSimReplies returns nil for a server that has none.
func newSimReplies(n *network.Network, r *sim.Result, place int) *simReplies {
	server, s := &n.Servers[place], r.Servers[place]
	if len(server.Replies) == 0 {
		return nil
	}
	replies := &simReplies{RoundTrip: countedTime{s.RoundTrip.Count, newTimes(s.RoundTrip)}}
	drawn := make([]uint64, len(server.Messages))
	for _, reply := range server.Replies {
		drawn[reply.To]++
	}
	switch each := slices.Max(drawn); {
	case each == slices.Min(drawn):
		missing := each*s.Delivered - min(each*s.Delivered, s.RoundTrip.Count)
		// The end of the run cuts off the replies to the messages of the last round trip.
		if cutOff := uint64(max(server.Burst, 1)) + uint64(s.RoundTrip.Worst/max(s.Period, 1)); missing <= each*cutOff && s.RoundTrip.Count > 0 {
			missing = 0
		}
		replies.Missing = &missing
	case r.Cycles.Count > 0 && r.Takeovers == 0 && len(r.Master.Servers) == len(r.Servers):
		replies.Missing = new(r.Master.Servers[place].MissingReplies)
	}
	return replies
}

func (r *simReplies) missingText() string {
	if r.Missing == nil {
		return "?"
	}
	return number(*r.Missing)
}

const roundTripNote = "The times of these servers are round trips, to the end of a reply.\n"

func (s *Sim) replyTable() string {
	if !s.plan.Network.HasReplies() {
		return ""
	}
	t := NewTable("server", ">replies", ">missing", ">best ms", ">mean ms", ">worst ms")
	for i, server := range s.Servers {
		if trip := s.result.Servers[i].RoundTrip; server.Replies != nil {
			t.Add(server.Name, number(trip.Count), server.Replies.missingText(), units.OptionalMillis(trip.Best), units.OptionalMillis(trip.Mean()), units.OptionalMillis(trip.Worst))
		}
	}
	return t.Text() + roundTripNote
}

func (s *Sim) replyComparison(buses []string) string {
	if !s.plan.Network.HasReplies() {
		return ""
	}
	t := NewTable(slices.Concat([]string{"missing replies"}, buses)...)
	for _, server := range s.Servers {
		if server.Replies != nil {
			t.Add(server.Name, server.Native.Replies.missingText(), server.Policed.Replies.missingText(), server.Replies.missingText())
		}
	}
	return t.Text() + roundTripNote
}

// missingReplies names the servers whose devices did not always answer.
func (s *Sim) missingReplies() string {
	var parts []string
	for _, server := range s.Servers {
		if r := server.Replies; r != nil && r.Missing != nil && *r.Missing > 0 {
			parts = append(parts, fmt.Sprintf("%d of %s", *r.Missing, server.Name))
		}
	}
	if parts == nil {
		return ""
	}
	return "MISSING REPLIES: " + strings.Join(parts, ", ") + "\n"
}

// timed returns the times that a stream is judged by: its round trips if it has any.
func timed(s sim.Stream) sim.Times {
	if s.RoundTrip.Count > 0 {
		return s.RoundTrip
	}
	return s.Response
}

// longest is the longest time of a message that was delivered, or of a reply.
func longest(s sim.Stream) time.Duration { return max(s.Response.Worst, s.RoundTrip.Worst) }
