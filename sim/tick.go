package sim

import (
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// ticks plays the applications of the sync servers, and measures their jitter.
type ticks struct {
	// samplers holds, by place, the traffic that follows the ticks.
	samplers []*sampler

	// sampling lists those with a message on its way.
	sampling []*sampler

	// The last trigger ended at tickAt. It had this number, and its cycle was due at gridAt.
	tickAt, gridAt time.Duration
	number         uint8

	// granted lists the sync servers that it granted.
	granted []int
}

// turn is what the receivers of a sync server know of it in one cycle.
type turn struct {
	granted, held bool
	heldAt        time.Duration
}

// sampler gives a message at each tick of its server, or the traffic's offset later.
type sampler struct {
	source *traffic.Source
	due    ring.Ring[time.Duration]
}

// receiver passes on the sync messages that a node has held.
type receiver struct {
	*world
	node int
}

// listener returns nil if nobody looks at what nodes receive, since they may then not hear data frames.
func (w *world) listener(s *station) ec.TickListener {
	if w.OnReceiveWire == nil {
		return nil
	}
	return receiver{w, s.index}
}

func (r receiver) Release(_ time.Duration, message *wire.Frame, _ bool) {
	r.OnReceiveWire(r.node, r.now, *message)
}

func (receiver) Tick(*ec.Tick) {}

// followTicks takes over a source if it is a sync server's and keeps to that server's period.
func (w *world) followTicks(source *traffic.Source) bool {
	if w.Native || source.Index >= len(w.net.Servers) {
		return false
	}
	if !w.net.Servers[source.Index].FollowsTicks() {
		return false
	}
	if w.samplers == nil {
		w.samplers = make([]*sampler, len(w.net.Servers))
	}
	w.samplers[source.Index] = &sampler{source: source}
	return true
}

// tick takes a trigger, whose grants are streams.
func (w *world) tick(t trigger.Trigger) {
	if w.plan.Standing == nil {
		return
	}
	w.release()
	w.followGrid(t.Cycle)
	for _, place := range t.Grants {
		if place < len(w.net.Servers) && w.net.Servers[place].Kind.Ticked() {
			w.books[place].granted, w.granted = true, append(w.granted, place)
		}
		if place >= len(w.samplers) || w.samplers[place] == nil || !w.net.Servers[place].Traffic.Contains(w.now) {
			continue
		}
		s, t := w.samplers[place], &w.net.Servers[place].Traffic
		due := w.now + t.Offset + time.Duration(w.random.Int64N(int64(t.Jitter)+1))
		if s.due.Len() == 0 {
			w.sampling = append(w.sampling, s)
		}
		s.due.Push(due)
		w.lurkDue, w.trafficDue = min(w.lurkDue, due), min(w.trafficDue, due)
	}
}

func (w *world) stepSamplers() {
	kept := w.sampling[:0]
	for _, s := range w.sampling {
		for s.due.Len() > 0 && *s.due.At(0) <= w.now {
			s.due.Pop()
			s.source.Frame(&w.generated)
			w.offer(s.source.Index, &w.generated)
		}
		if s.due.Len() > 0 {
			kept, w.lurkDue = append(kept, s), min(w.lurkDue, *s.due.At(0))
		}
	}
	w.sampling = kept
}

// followGrid works out when the cycle of the trigger that has just ended was due, from its number
// and from when its master queued it. That is less than two cycles later, or there is a new grid.
func (w *world) followGrid(number uint8) {
	cycle, queued := w.first.Cycle, w.current.queued
	if w.leader != nil {
		cycle = w.leader.master.Plan().Cycle
	}
	due := w.gridAt + time.Duration((number-w.number)%trigger.Cycles)*cycle
	due += max(0, queued-due) / (trigger.Cycles * cycle) * (trigger.Cycles * cycle)
	if w.tickAt == 0 || queued < due || queued >= due+2*cycle {
		due = queued
	}
	w.tickAt, w.gridAt, w.number = w.now, due, number
}

// cross notes that a message of a stream has crossed the bus. Receivers get that of a sync server
// at the next trigger, and drop it if it came outside its cycle. With no master they get it at once.
func (w *world) cross(stream int) {
	switch b := &w.books[stream]; {
	case stream >= len(w.net.Servers) || !w.net.Servers[stream].Kind.Ticked():
	case w.Native:
		w.receive(stream, w.now)
	case w.now-w.tickAt > 2*(w.plan.Silence+w.Margin):
	default:
		if !b.granted || b.held {
			b.dropLate()
		}
		b.held, b.heldAt = b.granted, w.now
	}
}

func (b *book) dropLate() { b.Delivered, b.Dropped, b.Late = b.Delivered-1, b.Dropped+1, b.Late+1 }

// release gives the receivers the messages of the cycle that is over.
func (w *world) release() {
	for _, place := range w.granted {
		b, maxAge := &w.books[place], w.net.Servers[place].MaxAge
		if b.held && maxAge > 0 && w.now-b.heldAt > maxAge+w.plan.Cycle {
			b.dropLate()
		} else if b.held {
			w.receive(place, w.gridAt)
		}
		b.turn = turn{}
	}
	w.granted = w.granted[:0]
}

// receive notes that the receivers get a message of a sync server, which was due to be sampled at
// some time. That may lie off the period's grid by up to half a period, and the delay since by any time.
func (w *world) receive(place int, sampled time.Duration) {
	b := &w.books[place]
	if !b.arrived {
		b.arrived, b.origin, b.delay = true, sampled-b.Period/2, w.now-sampled
	}
	offset := (sampled-b.origin)%b.Period - b.Period/2 + w.now - sampled - b.delay
	b.soonest, b.latest = min(b.soonest, offset), max(b.latest, offset)
	b.Jitter = b.latest - b.soonest
	if w.OnInstant != nil {
		w.OnInstant(place, offset)
	}
}
