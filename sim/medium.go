package sim

import (
	"cmp"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// medium is the bus itself.
type medium struct {
	// contenders are the ports that may hold a frame.
	contenders []*port

	// While busy, current is on the bus until busDue. Otherwise a frame gets ready then.
	busy    bool
	busDue  time.Duration
	current transfer
	sender  *port
	frame   Frame
	victim  *station

	// twin is another master that began the same frame at the same time. On a bus the two are one.
	// Its frame was in twinPort.
	twin     *station
	twinPort *port

	// next is where a transfer is put together.
	next transfer

	cycle   Cycle
	inCycle bool
}

// port is a controller's transmit queue.
type port struct {
	ring.Ring[transfer]

	// station is nil for a port with no state machine behind it.
	station *station

	contends bool

	// byPriority is set if it offers its best frame and not its oldest.
	byPriority bool

	// free is when the gap after its last frame is over.
	free time.Duration

	// flushed is set if the port was emptied while its frame was on the bus, and spoilt if the
	// first frame of its current message was lost.
	flushed, spoilt bool
}

// transfer is a frame in a controller.
type transfer struct {
	frame wire.Frame
	rank  uint32
	class Class
	ready time.Duration

	// master is the one that made it, if any did, and queued when.
	master *station
	queued time.Duration

	// isReply is set on a device's answer to the message of the given stream.
	isReply bool

	// opens is set on the first frame of a trigger, and first on that of a two-frame message.
	opens, first bool

	// doubled is set once the receivers have the frame, although it is sent again.
	doubled bool

	// ends is set on the last frame of a message of the given stream or leased place.
	ends, leased bool
	stream       int
	message      ec.WireMessage
}

func (w *world) enqueue(p *port, t *transfer) {
	t.rank = t.frame.Rank()
	if t.frame.IsFD() {
		t.frame.Length = uint8(wire.FieldSize(int(t.frame.Length)))
	}
	for i := 0; p.byPriority && i < p.Len(); i++ {
		t.ready = max(t.ready, p.At(i).ready) // A host hands frames over in order.
	}
	*p.Extend() = *t
	w.contend(p)
}

func (w *world) contend(p *port) {
	if !p.contends {
		p.contends, w.contenders = true, append(w.contenders, p)
	}
}

// flush empties a port, and counts its messages as dropped.
func (w *world) flush(p *port) {
	for p.Len() > 0 {
		w.drop(p.Pop())
	}
	p.flushed, p.spoilt = w.busy && w.sender == p, false
	if p == w.twinPort {
		w.twin = nil
	}
}

// promote moves the best frame that is ready to the front, or else the one that is ready first.
// A frame never passes one of its own identifier.
func (p *port) promote(now time.Duration) {
	best := 0
	for i := 1; i < p.Len(); i++ {
		t, b := p.At(i), p.At(best)
		if ready := max(t.ready, now); ready < max(b.ready, now) || ready == max(b.ready, now) && t.frame.ID.Beats(b.frame.ID) {
			best = i
		}
	}
	for ; best > 0; best-- {
		*p.At(best), *p.At(best - 1) = *p.At(best - 1), *p.At(best)
	}
}

// arbitrate starts the best frame that is ready, or notes when the first will be.
func (w *world) arbitrate() {
	var winner *port
	var best *transfer
	var collided bool
	w.busDue, w.twin = never, nil
	kept := w.contenders[:0]
	for _, p := range w.contenders {
		p.contends = p.Len() > 0
		if !p.contends {
			continue
		}
		kept = append(kept, p)
		if p.byPriority {
			p.promote(w.now)
		}
		switch t := p.At(0); {
		case max(t.ready, p.free) > w.now:
			w.busDue = min(w.busDue, max(t.ready, p.free))
		case best == nil || t.rank < best.rank:
			winner, best, w.twin = p, t, nil
		case t.rank > best.rank || t.master == nil || best.master == nil:
		case t.frame == best.frame:
			w.twin, w.twinPort = t.master, p
		default:
			w.result.Collisions++
			collided = true
		}
	}
	w.contenders = kept
	if winner == nil {
		return
	}
	w.current = *best
	winner.Discard()
	w.busy, w.sender, winner.flushed = true, winner, false
	length, f := w.current.frame.Span(), &w.frame
	f.Wire = w.current.frame
	f.Class, f.Start, f.End, f.Fault, f.ErrorAt = w.current.class, w.now, w.now+w.net.Rates().Time(length), "", 0
	f.Collided = collided
	if f.Wire.IsFD() {
		f.End += w.net.Bitrate.Time(w.net.Bitrate.Bits(w.upTo(w.net.Rates().AckTime(f.Wire.Flags))))
	}
	if f.Class == Data {
		f.Node = w.senderOf(winner)
	}
	if len(w.strikers) > 0 {
		w.strike(length)
	}
	w.busDue = w.frame.End
}

// senderOf returns the node of the data frame that a port has on the bus.
func (w *world) senderOf(p *port) int {
	if p.station != nil {
		return p.station.index
	}
	return w.net.Servers[w.current.stream].Node
}

func (w *world) endFrame() {
	f, t, p := &w.frame, &w.current, w.sender
	w.busy = false
	if f.Fault == network.Corrupt {
		w.result.ErrorTime += f.End - f.Start
		w.reportError()
	} else {
		w.result.BusTime[f.Class] += f.End - f.Start
	}
	if f.received() {
		w.result.Frames++
		if t.opens {
			w.openCycle(f.Start)
		}
	}
	if w.OnFrame != nil {
		f.Frame = classic(&f.Wire)
		w.OnFrame(*f)
	}

	if f.received() {
		w.answer(t)
	}
	switch {
	case f.Fault == network.Corrupt:
	case t.isReply:
		w.replied(t)
	case f.Fault == network.Lose && !t.doubled || p.spoilt:
		w.drop(*t)
		p.spoilt = t.first
		t.ends = false
	case t.ends:
		w.cycle.Messages++
		w.deliver(t)
		t.ends = false
	}
	again := f.Fault == network.Corrupt || f.Fault == network.Double
	t.doubled = t.doubled || f.Fault == network.Double
	if p.station != nil && !again {
		w.leaveGap(p.station)
	}
	if p.station != nil {
		w.refill(p.station)
	}
	if w.twin != nil && !again {
		w.twinPort.Discard()
		w.leaveGap(w.twinPort.station)
	}
	if f.received() && !w.Native {
		t.opens = false
		w.broadcast(f, cmp.Or(t.master, p.station), !again)
	}
	if again && p.flushed {
		w.drop(*t)
	} else if again {
		p.PushFront(*t)
		w.contend(p)
	}
}

// leaveGap makes a station that has sent a frame pause before its next.
func (w *world) leaveGap(s *station) {
	if s.Gap > 0 {
		s.free = max(s.free, w.now+w.upTo(s.Gap))
	}
	if s.Gap > 0 && s.paused {
		s.free = max(s.free, s.stallEnd+s.Gap)
	} else if (s.Gap > 0 && s.Len() > 0 || s.full) && s.runs() {
		w.mayStall(s, betweenFrames)
	}
}

func (w *world) openCycle(start time.Duration) {
	w.cycle.End = start
	if w.inCycle {
		w.result.Cycles.add(w.cycle.End - w.cycle.Start)
		if w.OnCycle != nil {
			w.OnCycle(w.cycle)
		}
	}
	w.cycle, w.inCycle = Cycle{Start: start}, true
}
