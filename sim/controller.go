package sim

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// controller is how full a node's controller can get.
type controller struct {
	// depth is how many frames it takes, or 0 for all. full is set while it has refused one.
	depth int
	full  bool

	// halfSent is set if the last frame that it took was the first of two.
	halfSent bool

	// handedAt is when the frames that it refused would have reached it.
	handedAt time.Duration
}

// drawDepth gives an empty controller another depth now and then. One buffer leaves a gap, and
// without one it takes two to have the next frame ready.
func (w *world) drawDepth(s *station) {
	const fillingsWithOneDepth = 32
	// What a shared controller refuses waits in order, as in a deeper one.
	if s.mate != nil || s.depth >= 0 && w.quirks.Uint64()%fillingsWithOneDepth != 0 {
		return
	}
	depths := [...]int{0, 0, 2, 3, 10}
	if s.Gap > 0 {
		depths = [...]int{0, 1, 1, 1, 3}
	}
	s.depth = depths[w.quirks.Uint64()%uint64(len(depths))]
}

// refuses reports whether a node's controller has no room for a frame. A priority controller
// always has room for an express one, and for the second of two.
func (w *world) refuses(s *station, f *wire.Frame) bool {
	held := s.Len()
	if w.busy && w.sender == &s.port {
		held++
	}
	full := s.depth > 0 && held >= s.depth || s.depth == 1 && s.full && w.now < s.free
	return full && (!s.byPriority || !s.halfSent && !w.kindOf(s, f.ID).Limited())
}

// kindOf returns the kind of the server with an identifier, by a node's plan, or "".
func (w *world) kindOf(s *station, id wire.ID) network.Kind {
	if p := s.node.Plan(); p.Route(id).Use == admission.Scheduled {
		return p.Network.Servers[p.Route(id).Index].Kind
	}
	return ""
}

// fill moves a node's frames to its controller, as far as that takes them.
func (w *world) fill(s *station) {
	o := s.node.PeekWire()
	if o == nil {
		s.full = false
		return
	}
	latency := w.upTo(s.Latency - s.hearing)
	if s.full {
		latency = max(0, s.handedAt-w.now)
	} else if s.Len() == 0 {
		w.drawDepth(s)
	}
	for ; o != nil && !w.refuses(s, &o.Frame); o = s.node.PeekWire() {
		s.node.Pop()
		w.enqueue(&s.port, w.nodeTransfer(s, o, latency))
		s.halfSent = w.next.first
	}
	if o != nil && !s.full {
		s.handedAt = w.now + latency
		if s.Len() > 0 {
			s.handedAt = min(s.handedAt, s.At(s.Len()-1).ready)
		}
	}
	s.full = o != nil
	if s.full && s.free > w.now {
		s.due = min(s.due, s.free)
	}
}

// refill lets a node try again once its controller has room.
func (w *world) refill(s *station) {
	if s.full && !s.paused {
		s.due = w.now
		w.wakeBy(s)
	}
}

// hurry makes a node's earlier frames ready by the time that its next is. A host hands frames over in order,
// and each within its own time.
func (w *world) hurry(s *station, by time.Duration) {
	for i := 0; i < s.Len() && w.now >= s.stallEnd+s.Latency; i++ {
		s.At(i).ready = min(s.At(i).ready, by)
	}
}

func (w *world) nodeTransfer(s *station, o *ec.WireOutgoing, latency time.Duration) *transfer {
	t := &w.next
	*t = transfer{}
	t.frame = o.Frame
	t.message = o.Message
	t.message.At = s.when(o.Message.At)
	t.ready, t.ends, t.stream = w.now+latency, o.Ends, w.streamAt(s.node.Plan(), o.Place)
	if w.plan.Standing != nil && !s.full && s.node.State() == ec.Scheduled && w.kindOf(s, o.Frame.ID).Ticked() {
		// The latency of a sync message counts from its tick, and includes its application's answer.
		t.ready = max(w.now, w.tickAt+s.hearing+latency)
		w.hurry(s, t.ready)
	} else if s.mate != nil {
		w.hurry(s, t.ready)
	}
	t.leased = t.stream >= len(w.net.Servers)
	if o.Ends {
		return t
	}
	t.first = s.node.Plan().Route(o.Frame.ID).Use != admission.Control
	if !t.first {
		t.class = Control
	}
	return t
}
