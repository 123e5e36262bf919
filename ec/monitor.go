package ec

import (
	"cmp"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// monitor holds the hosts and the bus against what the bounds assume. It only observes: it is told
// of each frame, and of what the tally made of it. It raises an alarm only for what no declared
// behaviour can account for. A nil monitor ignores all.
type monitor struct {
	breaches
	plan  *admission.Plan
	stats *MasterStats

	// stopTime is the bus time of STOP.
	stopTime time.Duration

	// express is indexed by seat, and legacy as in the file.
	express, legacy []rate
	errors          rate

	// frames counts all. The last ended at lastEnd, and the bus had been idle before it for idle.
	frames        uint64
	lastEnd, idle time.Duration

	// idleUntil is the latest instant at which no frame that beats STOP was waiting.
	idleUntil time.Duration

	own   stopwatch
	nodes []watchedNode

	// passed holds, by seat, the last time that STOP went by with a grant unused.
	passed []passing

	// Triggers have flowed without a break since flowsSince. At reviewAt it looks for missing nodes.
	flowsSince, reviewAt time.Duration
}

// rate meters frames that need no grant. The zero value allows any.
type rate struct {
	meter traffic.Meter

	// delay is the longest that a frame waits for the bus, and so a doubled frame for its double.
	delay time.Duration

	last   wire.Frame
	lastAt time.Duration

	// doubted is set if a frame has repeated the one before within delay, so CAN may have doubled it. The
	// next frame that is too fast is then let off, and sets pardoned. No other is until one keeps to the rate.
	doubted, pardoned bool
}

// exceeds meters an event. One that is too many is not held against the later ones.
func (r *rate) exceeds(at time.Duration) bool {
	covered := r.delay == 0 || r.meter.Covers(at)
	if covered {
		r.meter.Count(at)
		r.pardoned = false
	}
	return !covered
}

func (w *monitor) tooFast(r *rate, at time.Duration, f *wire.Frame) bool {
	r.doubted = *f == r.last && at-r.lastAt <= r.delay || r.doubted && !r.meter.Rested(at)
	r.last, r.lastAt = *f, at
	exceeds := r.exceeds(at)
	if exceeds && r.doubted && !r.pardoned {
		r.doubted, r.pardoned = false, true
		w.stats.DoubledFrames++
		return false
	}
	return exceeds
}

// takePlan keeps what was found, and holds the bus against another plan from now on.
func (w *monitor) takePlan(p *admission.Plan) {
	if w == nil {
		return
	}
	n := p.Network
	w.plan, w.stopTime, w.own.stalls.Pause = p, n.StopTime(), blurred(n.Master)
	w.passed, w.express, w.legacy = grown(w.passed, p.Seats()), make([]rate, p.Seats()), make([]rate, len(n.Legacy))
	// The monitor sees when a frame ends and not when it was queued, by a clock that may be coarse.
	meter := func(period time.Duration, a network.Arrivals, delay time.Duration) rate {
		a.Jitter += delay + max(n.Cycle.Turnaround, p.Cycle/10)
		return rate{meter: traffic.NewMeter(n.Hastened(period), a), delay: delay}
	}
	for i, s := range n.Servers {
		if g := p.Servers[i]; s.Kind.Limited() && p.BusPlace(i) >= 0 {
			s.Jitter += time.Duration(s.Burst-1) * (s.Period - g.Peak)
			w.express[p.Seat(i)] = meter(g.Peak, s.Arrivals, cmp.Or(g.Bound, p.Patience+admission.Handover(n, s.Node)))
		}
	}
	for i, l := range n.Legacy {
		w.legacy[i] = meter(l.Period, l.Arrivals, p.Legacy[i].Bound)
	}
	w.errors = meter(n.Errors.Interval, network.Arrivals{Burst: n.Errors.Burst}, p.Patience)
	w.takeNodes()
}

// blurred returns a host's stall as the bus shows it. It may have begun in a gap.
func blurred(h network.Host) network.Pause {
	if h.Stall.Length > 0 {
		h.Stall.Length += h.Gap
	}
	return h.Stall
}

func (w *monitor) findings() (f Findings) {
	if w == nil {
		return f
	}
	f = w.breaches.findings(w.own.record)
	for i := range w.plan.Network.Nodes {
		r := w.nodes[i].NodeRecord
		r.HostRecord = r.clone()
		f.Nodes = append(f.Nodes, r)
	}
	return f
}

// breach notes a broken assumption that the last frame has shown.
func (w *monitor) breach(cause Cause, host int, id wire.ID) {
	if w != nil {
		w.add(cause, host, id, HoldUp{At: w.lastEnd})
	}
}

func (w *monitor) busError(at time.Duration) {
	if w != nil && (w.plan.Network.Errors.Interval == 0 || w.errors.exceeds(at)) {
		w.add(BusErrors, NoHost, 0, HoldUp{At: at})
	}
}

func (w *monitor) carried(at, busTime time.Duration) {
	w.idle, w.lastEnd, w.frames = at-busTime-w.lastEnd, at, w.frames+1
	w.own.busy += busTime
	if w.idle > w.stopTime/8 {
		w.idleUntil = at - busTime
	}
}

// stopped takes a frame that may be STOP.
func (w *monitor) stopped(at time.Duration, f *wire.Frame) {
	if f.ID == w.plan.Network.Cycle.StopID {
		w.idleUntil = at - w.stopTime
	}
}

// frame takes each frame of another attachment, before the tally does.
func (w *monitor) frame(at time.Duration, f *wire.Frame, route admission.Route) {
	if w == nil {
		return
	}
	n := w.plan.Network
	w.carried(at, n.FrameTime(f)+n.Rates().AckTime(f.Flags))
	w.stopped(at, f)
	switch route.Use {
	case admission.Legacy:
		if int(f.Length) > wire.FieldSize(n.Legacy[route.Index].Size) && !f.IsRemote() || w.tooFast(&w.legacy[route.Index], at, f) {
			w.breach(LegacyRate, NoHost, f.ID)
		}
	case admission.Scheduled:
		s := &n.Servers[route.Index]
		if !s.Kind.Limited() {
			break
		}
		w.heard(at, s.Node)
		if !codec.Continues(s.Messages[route.Message].Codec, f) && w.tooFast(&w.express[w.plan.Seat(route.Index)], at, f) {
			w.breach(ExpressRate, s.Node, f.ID)
		}
	}
}
