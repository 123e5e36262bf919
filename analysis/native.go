package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/wire"
)

// Native describes a bus with plain arbitration, on which each identifier has a first-in,
// first-out mailbox of its own. docs/bound.md gives the equations.
type Native struct {
	Bitrate wire.Bitrate
	Streams []Stream

	// Errors is the rate of corrupted frames. With a Period of 0 there are none.
	Errors Arrivals

	// DataBitrate is that of the FD messages that switch the bit rate.
	DataBitrate wire.Bitrate
}

// Arrivals is at most Burst + floor((x + Jitter) / Period) events in any time x.
// A Burst of 0 counts as 1.
type Arrivals struct {
	Period, Jitter time.Duration
	Burst          int
}

// Stream is messages that share one rate: each arrival may be any of them.
type Stream struct {
	Arrivals
	Messages []Message
}

// Message is one identifier, sent as plain data frames of at most Size bytes.
type Message struct {
	ID   wire.ID
	Size int

	// Lengths serves the probable bound. The zero value stands for the 50/50 model.
	Lengths Lengths

	// Flags is set for an FD message. That counts at its longest, also in the probable bound.
	Flags wire.Flags
}

// Response is what the analysis finds for a message.
type Response struct {
	// Bound is the longest time from its queueing to the end of its frame. It is 0 if Load is
	// 1 or more, or so near 1 that the busy period is too long to examine.
	Bound time.Duration

	// Probable is the time that an instance exceeds with at most the given probability, in
	// the worst phasing. It is at most Bound.
	Probable time.Duration

	// Load is the share of the bus that it, the identifiers that beat it and errors can take.
	Load float64
}

// workLimit is the most steps of one analysis, so that a load near 1 cannot hang it.
const workLimit = 1 << 30

// Responses returns a response for each message of each stream. With a probability of 0 it
// leaves out the probable bounds. Identifiers must differ. An overload is no error.
func (n Native) Responses(ctx context.Context, probability float64) ([][]Response, error) {
	if err := n.validate(probability); err != nil {
		return nil, err
	}
	return n.responses(ctx, probability, workLimit)
}

func (n Native) responses(ctx context.Context, probability float64, work int) ([][]Response, error) {
	responses := make([][]Response, len(n.Streams))
	for i, s := range n.Streams {
		responses[i] = make([]Response, len(s.Messages))
	}
	messages := n.ranked(probability > 0)
	l := level{bit: n.Bitrate.BitTime(), errors: n.Errors}
	worst := window{level: &l, work: work}
	likely := window{level: &l, work: work, odds: &odds{p: probability}}
	places := make([]int, len(n.Streams)) // in l.rivals, from 1
	for _, m := range messages {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if places[m.stream] == 0 {
			l.rivals = append(l.rivals, rival{Arrivals: n.Streams[m.stream].Arrivals})
			places[m.stream] = len(l.rivals)
		}
		l.descend(m, places[m.stream]-1)
		r := &responses[m.stream][m.index]
		r.Load = l.load()
		if r.Load >= 1 {
			continue
		}
		r.Bound = worst.response()
		if r.Bound > 0 && probability > 0 {
			r.Probable = cmp.Or(min(likely.response(), r.Bound), r.Bound)
		}
	}
	return responses, nil
}

func (n Native) validate(probability float64) error {
	const fastest = wire.Bitrate(time.Second) // A bit takes a nanosecond.
	if n.Bitrate <= 0 || n.Bitrate > fastest || !(probability >= 0 && probability < 1) || n.Errors.Period < 0 || n.Errors.Jitter < 0 {
		return errors.New("the bit rate must be from 1 to 10^9, the probability in [0, 1) and the errors' period and jitter at least 0")
	}
	if n.DataBitrate != 0 && (n.DataBitrate < n.Bitrate || n.DataBitrate > fastest) {
		return errors.New("the data bit rate must be 0, or from the bit rate to 10^9")
	}
	// backlog is above the bus time of all that can come at once, at a load below 1.
	backlog := func(a Arrivals) float64 {
		return float64(a.burst())*float64(n.Bitrate.Time(longestLength)) + float64(a.Jitter)
	}
	total := backlog(n.Errors)
	for i, s := range n.Streams {
		badSize := func(m Message) bool { return m.Size < 0 || m.Size > m.Flags.MaxSize() }
		if s.Period <= 0 || s.Jitter < 0 || slices.ContainsFunc(s.Messages, badSize) {
			return fmt.Errorf("stream %d needs a period above 0, a jitter of at least 0 and sizes from 0 to 8, or to 64 with FD", i)
		}
		if probability > 0 && slices.ContainsFunc(s.Messages, func(m Message) bool { return !m.Lengths.valid() }) {
			return fmt.Errorf("the lengths of stream %d must be from %d to %d bits, with probabilities that sum to 1", i, wire.Intermission, longestLength)
		}
		total += backlog(s.Arrivals)
	}
	if total > float64(horizon) {
		return errors.New("the bursts and jitters add up to more than 36 years of bus time; lower them")
	}
	return nil
}

// within returns the most events in a time x, both ends included.
func (a Arrivals) within(x time.Duration) int64 { return a.burst() + int64((x+a.Jitter)/a.Period) }

func (a Arrivals) burst() int64 { return int64(max(a.Burst, 1)) }

// earliest returns the least time from the first event to the one with index q.
func (a Arrivals) earliest(q int64) time.Duration {
	return max(0, time.Duration(q+1-a.burst())*a.Period-a.Jitter)
}
