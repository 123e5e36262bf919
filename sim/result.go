package sim

import (
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Result is what a run measured.
type Result struct {
	Duration time.Duration

	// Frames counts those that a listener would have logged.
	Frames uint64

	// Servers, Legacy and Applications are in the order of the file.
	Servers, Legacy []Stream
	Applications    []Application

	// BusTime is indexed by [Class]. The rest of Duration is ErrorTime or idle.
	BusTime   [classes]time.Duration
	ErrorTime time.Duration

	Cycles Times

	// Unmatched counts replayed frames that fit no server or legacy message. TooLong counts
	// those of them whose identifier is known, but which have more bytes than its size.
	Unmatched, TooLong uint64

	// UnknownIDs and TooLongIDs hold the first few identifiers of the two kinds.
	UnknownIDs, TooLongIDs []wire.ID

	// Strikes counts the frames that a fault struck, and Takeovers the changes of master.
	Strikes, Takeovers uint64

	// Refusals says for each reload that a master has tried why it kept the old file, or is "" if it did not.
	Refusals []string

	// Stalls counts those that the hosts had, as the file declares them.
	Stalls uint64

	// Collisions counts the times that two masters offered different data under one identifier.
	Collisions uint64

	// Master holds the counts of the master that led last, and Nodes those of each node since
	// it last started. A native run has neither.
	Master ec.MasterStats
	Nodes  []ec.NodeStats
}

// Stream accounts for the messages of one server or legacy message:
// Offered = Delivered + Dropped + Pending.
type Stream struct {
	// Period and Bound are what responses were held against. A Bound of 0 means none.
	Period, Bound time.Duration

	// Kind is that of its server, and empty for a legacy message.
	Kind network.Kind

	// Deadline is the file's, or 0.
	Deadline time.Duration

	// Dropped messages found a full queue or a dead node, or were lost to a fault. Expired counts
	// those of them that had waited for longer than the server's max_age.
	Offered, Delivered, Dropped, Pending, Expired uint64

	// Response covers all delivered messages, and Covered those that had kept to the
	// reservation, to which the bound applies.
	Response, Covered Times

	// RoundTrip is the time from a message's arrival to the end of each of its replies. The bound applies to that too.
	RoundTrip Times

	// OverPeriod and OverDeadline count all messages that took longer than Period and Deadline.
	// OverBound counts those that took longer than Bound, from the instant at which the reservation
	// allowed them. All three include the messages still pending at the end.
	OverPeriod, OverDeadline, OverBound uint64

	// Jitter is the spread of the instants at which a sync server's receivers got its messages,
	// against a strict period. JitterBound is what it was held against.
	Jitter, JitterBound time.Duration

	// Late counts those of Dropped that crossed the bus outside their cycle, as after a stall of a
	// sync server's node. Its receivers drop them.
	Late uint64

	// Waiting is the age of the oldest message still pending at the end, and CoveredWaiting
	// that of the oldest covered one. A starved stream shows here, not in Response.
	Waiting, CoveredWaiting time.Duration
}

// Application accounts for the runs of one application.
type Application struct {
	// Joins counts its admissions, Leaves their ends, and Denials its refusals.
	Joins, Leaves, Denials uint64

	// Reason is that of its last denial.
	Reason string

	// Bound is the longest end-to-end bound that it was promised.
	Bound time.Duration

	// Response is the time from a request to the end of the chain. OverBound counts those that
	// took longer than their promise, also if they never completed.
	Response  Times
	OverBound uint64
}

// Times summarises durations.
type Times struct {
	Count       uint64
	Best, Worst time.Duration
	sum         float64
}

func (t *Times) add(d time.Duration) {
	if t.Count == 0 || d < t.Best {
		t.Best = d
	}
	t.Count, t.Worst, t.sum = t.Count+1, max(t.Worst, d), t.sum+float64(d)
}

// Mean returns the mean, or 0 if there are none.
func (t Times) Mean() time.Duration { return time.Duration(t.sum / float64(max(t.Count, 1))) }

// OverBound returns how many messages and requests broke a bound. A jitter beyond its bound counts as one.
func (r *Result) OverBound() (count uint64) {
	for _, streams := range [][]Stream{r.Servers, r.Legacy} {
		for i := range streams {
			count += streams[i].OverBound
			if streams[i].JitterBound > 0 && streams[i].Jitter > streams[i].JitterBound {
				count++
			}
		}
	}
	for _, a := range r.Applications {
		count += a.OverBound
	}
	return count
}
