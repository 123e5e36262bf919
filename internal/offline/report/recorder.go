package report

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// A stretch of the timeline is this long before and after its moment, which limits it to about
// 1200 frames of usual length at any bit rate.
const (
	stretchBefore wire.Bits = 80_000
	stretchAfter  wire.Bits = 30_000
)

// stretch is a part of a run that the timeline shows.
type stretch struct {
	// moment is what it was kept for, and [network.Forever] until there is one.
	moment, from, to time.Duration
	complete         bool

	// These hold the frames and messages of the same time in the other runs.
	rivalFrames   map[bus][]sim.Frame
	rivalMessages map[bus][]sim.Delivery

	frames   []sim.Frame
	cycles   []sim.Cycle
	messages []sim.Delivery
}

// Recorder keeps what the page needs of a run, in memory that does not grow with its length.
type Recorder struct {
	plan    *admission.Plan
	options sim.Options

	// The recent past, from which stretches are copied.
	frames   ring.Ring[sim.Frame]
	cycles   ring.Ring[sim.Cycle]
	messages ring.Ring[sim.Delivery]

	worst, fault, start stretch
	worstMessage        sim.Delivery
	worstShare          float64

	cycleLengths histogram
	instants     map[bus][]instants

	// coded is the bus time of the servers' frames, and plain what their messages would have
	// taken as plain frames.
	coded, plain time.Duration
}

// NewRecorder adds itself to the callbacks of options. It keeps an OnFrame that is already there.
func NewRecorder(plan *admission.Plan, options *sim.Options) *Recorder {
	r := &Recorder{plan: plan, options: *options, cycleLengths: newHistogram(plan.LongestCycle)}
	r.worst.moment, r.fault.moment = network.Forever, network.Forever
	r.aim(&r.start, 0)
	for _, f := range plan.Network.Faults {
		if from, _ := f.Next(0); f.Node != "" && f.Kind != network.Omit && from < min(r.fault.moment, options.Duration) {
			r.aim(&r.fault, from)
		}
	}
	options.OnFrame, options.OnCycle, options.OnDelivery = r.onFrame, r.onCycle, r.onDelivery
	r.instants = map[bus][]instants{}
	r.watchInstants(options)
	return r
}

// WatchRival makes a further run, with no master, fill in the same stretches. Call it after the first run.
func (r *Recorder) WatchRival(options *sim.Options) {
	r.copyStretches(network.Forever)
	r.watchInstants(options)
	stretches, rival := r.stretches(), busOf(options)
	options.OnFrame = func(f sim.Frame) {
		for _, s := range stretches {
			if s.complete && f.End > s.from && f.Start < s.to {
				s.rivalFrames[rival] = append(s.rivalFrames[rival], f)
			}
		}
	}
	options.OnDelivery = func(d sim.Delivery) {
		for _, s := range stretches {
			if frames := s.rivalFrames[rival]; len(frames) > 0 && frames[len(frames)-1].End == d.End {
				s.rivalMessages[rival] = append(s.rivalMessages[rival], d)
			}
		}
	}
}

func (r *Recorder) stretches() [3]*stretch { return [...]*stretch{&r.worst, &r.fault, &r.start} }

func (r *Recorder) span() time.Duration {
	return r.plan.Network.Bitrate.Time(stretchBefore + stretchAfter)
}

func (r *Recorder) aim(s *stretch, moment time.Duration) {
	from := max(0, moment-r.plan.Network.Bitrate.Time(stretchBefore))
	*s = stretch{moment: moment, from: from, to: min(from+r.span(), r.options.Duration)}
}

func (r *Recorder) onFrame(f sim.Frame) {
	if r.options.OnFrame != nil {
		r.options.OnFrame(f)
	}
	if (f.Fault != "" || f.Class == sim.Noise) && f.Start < r.fault.moment {
		r.aim(&r.fault, f.Start)
	}
	if f.Class == sim.Data && f.Fault == "" && r.streamOf(f) >= 0 && !r.answeredInKind(f.Wire.ID) {
		r.coded += f.End - f.Start
	}
	r.copyStretches(f.Start)
	past := f.Start - r.span()
	forget(&r.frames, func(f *sim.Frame) bool { return f.End < past })
	forget(&r.cycles, func(c *sim.Cycle) bool { return c.End < past })
	forget(&r.messages, func(d *sim.Delivery) bool { return d.End < past })
	r.frames.Push(f)
}

func (r *Recorder) onCycle(c sim.Cycle) {
	r.cycleLengths.add(c.End - c.Start)
	r.cycles.Push(c)
}

// onDelivery looks for the worst response: the longest for its yardstick.
// A message that kept to the reservation goes before any that did not.
func (r *Recorder) onDelivery(d sim.Delivery) {
	r.messages.Push(d)
	if d.Stream >= len(r.plan.Servers) {
		return
	}
	r.plain += r.plan.Network.FrameTime(&d.Wire)
	if r.answeredInKind(d.Wire.ID) {
		r.coded += r.plan.Network.FrameTime(&d.Wire) // Its frame looked like its reply's, and is plain.
	}
	limit, _ := r.yardstick(d.Stream)
	if limit == 0 {
		return
	}
	share := float64(d.End-d.Arrival) / float64(limit)
	if d.Covered && !r.worstMessage.Covered || d.Covered == r.worstMessage.Covered && share > r.worstShare {
		r.worstMessage, r.worstShare = d, share
		r.aim(&r.worst, d.End)
	}
}

// yardstick returns what a server's responses are measured against: its bound, or without one its
// deadline, or its period. A background server has none.
func (r *Recorder) yardstick(server int) (limit time.Duration, name string) {
	if bound := r.plan.Servers[server].Bound; bound > 0 && !r.options.Native {
		return bound, "bound"
	}
	s := &r.plan.Network.Servers[server]
	return summary.Limit(sim.Stream{Kind: s.Kind, Period: s.Period, Deadline: s.Deadline})
}

// streamOf returns the index of the server or legacy message that sent a frame, or -1.
func (r *Recorder) streamOf(f sim.Frame) int {
	switch route := r.plan.RouteFrom(f.Node, f.Wire.ID); {
	case f.Class == sim.Data && route.Use == admission.Scheduled:
		return route.Index
	case f.Class == sim.Legacy:
		return len(r.plan.Servers) + route.Index
	}
	return -1
}

// copyStretches completes the stretches that have ended by now.
func (r *Recorder) copyStretches(now time.Duration) {
	for _, s := range r.stretches() {
		if s.complete || s.moment == network.Forever || now < s.to {
			continue
		}
		s.complete, s.rivalFrames, s.rivalMessages = true, map[bus][]sim.Frame{}, map[bus][]sim.Delivery{}
		s.frames = kept(&r.frames, func(f sim.Frame) bool { return f.End > s.from })
		s.cycles = kept(&r.cycles, func(c sim.Cycle) bool { return c.End > s.from })
		s.messages = kept(&r.messages, func(d sim.Delivery) bool { return d.End > s.from })
	}
}

func forget[T any](past *ring.Ring[T], old func(*T) bool) {
	for past.Len() > 0 && old(past.At(0)) {
		past.Pop()
	}
}

func kept[T any](past *ring.Ring[T], keep func(T) bool) (items []T) {
	for i := range past.Len() {
		if item := *past.At(i); keep(item) {
			items = append(items, item)
		}
	}
	return slices.Clip(items)
}
