package summary

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/sim"
)

// Sim is the result of mserver sim.
type Sim struct {
	Native   bool    `json:"native"`
	Policed  bool    `json:"policed"`
	Seed     uint64  `json:"seed"`
	Duration float64 `json:"duration_us"`
	Frames   uint64  `json:"frames"`

	// Cycle is the nominal length, and Cycles what was measured.
	Cycle  float64     `json:"cycle_us"`
	Cycles countedTime `json:"cycles"`

	// BusShare says where the time went: the classes of frame, "errors" and "idle".
	BusShare map[string]float64 `json:"bus_share"`

	Unmatched uint64 `json:"unmatched"`
	TooLong   uint64 `json:"too_long"`
	Strikes   uint64 `json:"struck_frames"`
	Takeovers uint64 `json:"takeovers"`

	Servers      []simStream      `json:"servers"`
	Legacy       []simStream      `json:"legacy"`
	Applications []simApplication `json:"applications"`

	// These are set in a comparison only.
	NativeFrames    *uint64            `json:"native_frames,omitempty"`
	NativeBusShare  map[string]float64 `json:"native_bus_share,omitempty"`
	PolicedFrames   *uint64            `json:"policed_frames,omitempty"`
	PolicedBusShare map[string]float64 `json:"policed_bus_share,omitempty"`

	plan                    *admission.Plan
	result, native, policed *sim.Result
}

type times struct {
	Best  float64 `json:"best_us"`
	Mean  float64 `json:"mean_us"`
	Worst float64 `json:"worst_us"`
}

func newTimes(t sim.Times) times {
	return times{units.Micros(t.Best), units.Micros(t.Mean()), units.Micros(t.Worst)}
}

type countedTime struct {
	Count uint64 `json:"count"`
	times
}

type simStream struct {
	Name     string   `json:"name"`
	Period   float64  `json:"period_us"`
	Bound    *float64 `json:"bound_us"`
	Deadline *float64 `json:"deadline_us"`
	simCounts
	OverBound uint64 `json:"over_bound"`

	// Native and Policed are the same stream in the other runs of a comparison.
	Native  *simCounts `json:"native,omitempty"`
	Policed *simCounts `json:"policed,omitempty"`
}

// simCounts is what a run measures of a stream, with or without a master.
type simCounts struct {
	Outcome   Outcome `json:"outcome"`
	Offered   uint64  `json:"offered"`
	Delivered uint64  `json:"delivered"`
	Dropped   uint64  `json:"dropped"`
	Pending   uint64  `json:"pending"`
	times
	Waiting      float64 `json:"waiting_us"`
	OverPeriod   uint64  `json:"over_period"`
	OverDeadline uint64  `json:"over_deadline"`

	// Expired counts those of Dropped that had waited for longer than max_age.
	Expired uint64 `json:"expired"`

	// Late counts those of Dropped that a sync server's receivers dropped, since they missed their cycle.
	Late uint64 `json:"late,omitempty"`

	// Jitter is set for a sync server.
	Jitter *float64 `json:"jitter_us,omitempty"`

	// Covered counts the delivered messages that kept to the reservation.
	Covered      uint64  `json:"covered"`
	WorstCovered float64 `json:"worst_covered_us"`

	// Replies is set for a server that has some. The times above end with its own message.
	Replies *simReplies `json:"replies,omitempty"`
}

func newSimCounts(s sim.Stream) simCounts {
	var jitter *float64
	if s.Kind.Ticked() {
		jitter = new(units.Micros(s.Jitter))
	}
	return simCounts{
		OutcomeOf(s), s.Offered, s.Delivered, s.Dropped, s.Pending, newTimes(s.Response), units.Micros(s.Waiting),
		s.OverPeriod, s.OverDeadline, s.Expired, s.Late, jitter, s.Covered.Count, units.Micros(s.Covered.Worst), nil,
	}
}

func newSimStream(name string, s sim.Stream) simStream {
	return simStream{name, units.Micros(s.Period), units.OptionalMicros(s.Bound), units.OptionalMicros(s.Deadline), newSimCounts(s), s.OverBound, nil, nil}
}

type simApplication struct {
	Name     string   `json:"name"`
	Joins    uint64   `json:"joins"`
	Leaves   uint64   `json:"leaves"`
	Denials  uint64   `json:"denials"`
	Reason   string   `json:"last_denial,omitempty"`
	Bound    *float64 `json:"bound_us"`
	Requests uint64   `json:"requests"`
	times
	OverBound uint64 `json:"over_bound"`
}

// NewSim summarises a run.
func NewSim(p *admission.Plan, options sim.Options, r *sim.Result) *Sim {
	s := &Sim{
		Native: options.Native || options.Policed, Policed: options.Policed, Seed: options.Seed, Duration: units.Micros(r.Duration), Frames: r.Frames,
		Cycle: units.Micros(p.Cycle), Cycles: countedTime{r.Cycles.Count, newTimes(r.Cycles)}, BusShare: busShareByName(r),
		Unmatched: r.Unmatched, TooLong: r.TooLong, Strikes: r.Strikes, Takeovers: r.Takeovers,
		Legacy: []simStream{}, Applications: []simApplication{}, plan: p, result: r,
	}
	for i, stream := range servers(r) {
		s.Servers = append(s.Servers, newSimStream(p.Network.Servers[i].Name, stream))
		s.Servers[i].Replies = newSimReplies(p.Network, r, i)
	}
	for i, stream := range r.Legacy {
		s.Legacy = append(s.Legacy, newSimStream(p.Network.Legacy[i].Name, stream))
	}
	for i, a := range r.Applications {
		s.Applications = append(s.Applications, simApplication{
			p.Network.Applications[i].Name, a.Joins, a.Leaves, a.Denials, a.Reason, units.OptionalMicros(a.Bound),
			a.Response.Count, newTimes(a.Response), a.OverBound,
		})
	}
	return s
}

// BusShare is one use of a run's time.
type BusShare struct {
	Name  string
	Share float64
}

// BusShares says where a run's time went. The shares add up to 1.
func BusShares(r *sim.Result) (shares []BusShare) {
	idle := r.Duration
	add := func(name string, d time.Duration) {
		shares, idle = append(shares, BusShare{name, float64(d) / float64(r.Duration)}), idle-d
	}
	for class, d := range r.BusTime {
		add(sim.Class(class).String(), d)
	}
	add("errors", r.ErrorTime)
	add("idle", idle)
	return shares
}

func busShareByName(r *sim.Result) map[string]float64 {
	shares := map[string]float64{}
	for _, part := range BusShares(r) {
		shares[part.Name] = part.Share
	}
	return shares
}

// roundUp rounds a time up to a microsecond, for print.
func roundUp(d time.Duration) time.Duration {
	return (d + time.Microsecond - 1).Truncate(time.Microsecond)
}
