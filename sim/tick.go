package sim

import (
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// ticks plays the applications of the sync servers, and measures their jitter.
type ticks struct {
	// samplers holds, by place, the traffic that follows the ticks.
	samplers []*sampler

	// sampling lists those with a message on its way.
	sampling []*sampler

	tickAt time.Duration

	// crossed lists the sync servers whose message waits for the next trigger.
	crossed []int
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

// tick takes a trigger's grants.
func (w *world) tick(grants []int) {
	for _, place := range w.crossed {
		w.receive(place)
	}
	w.crossed, w.tickAt = w.crossed[:0], w.now
	for _, place := range grants {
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

// cross notes that a message of a stream has crossed the bus. Receivers get that of a sync server
// at the next trigger, unless there is no master.
func (w *world) cross(stream int) {
	switch {
	case stream >= len(w.net.Servers) || w.net.Servers[stream].Kind != network.Sync:
	case w.Native:
		w.receive(stream)
	case len(w.crossed) == 0 || w.crossed[len(w.crossed)-1] != stream:
		w.crossed = append(w.crossed, stream)
	}
}

// receive notes that the receivers get a message of a sync server.
func (w *world) receive(place int) {
	b, at := &w.books[place], w.now
	if !b.arrived {
		b.arrived, b.origin = true, at-b.Period/2
	}
	offset := (at-b.origin)%b.Period - b.Period/2
	b.soonest, b.latest = min(b.soonest, offset), max(b.latest, offset)
	b.Jitter = b.latest - b.soonest
	if w.OnInstant != nil {
		w.OnInstant(place, offset)
	}
}
