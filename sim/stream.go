package sim

import (
	"errors"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// legacyQueue is how many messages a legacy device holds.
const legacyQueue = 1024

// coveredTag marks a message to which the bound applies.
const coveredTag = 1

// streams are the file's servers, followed by its legacy messages.
type streams struct {
	books               []book
	mix                 *traffic.Mix
	trafficDue          time.Duration
	generated, replayed wire.Frame

	lurkers []*lurker
	express []int // the lurkers that need no grant
	spy     trigger.Reader
	lurkDue time.Duration

	ticks
}

// book is the record of one stream.
type book struct {
	Stream
	meter traffic.Meter

	// mailboxes holds a port for each identifier of a stream that sends without grants.
	mailboxes []port
	queue     int
	overflow  network.Overflow

	history

	turn

	// Once a message has arrived, each later one is soonest to latest off a period's grid from
	// origin, and the first one's delay.
	arrived                        bool
	origin, delay, soonest, latest time.Duration
}

func (w *world) startStreams() {
	add := func(period, interval, bound, deadline time.Duration, a network.Arrivals) *book {
		if w.Native {
			bound = 0
		}
		w.books = append(w.books, book{Stream: Stream{Period: period, Bound: bound, Deadline: deadline}, meter: traffic.NewMeter(interval, a)})
		return &w.books[len(w.books)-1]
	}
	for i, s := range w.net.Servers {
		if b := add(s.Period, w.plan.Servers[i].Interval, w.plan.Servers[i].Bound, s.Deadline, s.Arrivals); w.Native {
			b.mailboxes, b.queue, b.overflow = make([]port, len(s.Messages)), s.Queue, s.Overflow
			for j, m := range s.Messages {
				b.mailboxes[j].byPriority = m.Open != 0
			}
		}
	}
	for i, l := range w.net.Legacy {
		b := add(l.Period, w.net.Hastened(l.Period), w.plan.Legacy[i].Bound, l.Deadline, l.Arrivals)
		b.mailboxes, b.queue, b.overflow = []port{{byPriority: l.Open != 0}}, legacyQueue, network.Refuse
	}
	w.lurkDue = never
	if w.ReplayWire != nil {
		w.readReplay()
		return
	}
	var sources []*traffic.Source
	for i := range w.books {
		if source := traffic.NewSource(w.net, i, w.Seed); !w.followTicks(source) && !w.lurk(source) {
			source.Hasten(w.net)
			sources = append(sources, source)
		}
	}
	w.mix = traffic.NewMix(sources)
	w.trafficDue = w.mix.Due()
}

func (w *world) offerNext() {
	switch {
	case w.ReplayWire != nil:
		w.offerReplayed(&w.replayed)
		w.readReplay()
		return
	case w.lurkDue <= w.now:
		w.stepLurkers()
		w.stepSamplers()
	default:
		w.offer(w.mix.Next(&w.generated), &w.generated)
	}
	w.trafficDue = min(w.mix.Due(), w.lurkDue)
}

func (w *world) readReplay() {
	var ok bool
	w.trafficDue, w.replayed, ok = w.ReplayWire()
	if !ok {
		w.trafficDue = never
	}
}

func (w *world) offerReplayed(f *wire.Frame) {
	const examples = 8
	id, stream, size := f.ID, -1, 0
	switch route := w.plan.Route(id); {
	case route.Use == admission.Legacy:
		stream, size = len(w.net.Servers)+route.Index, w.net.Legacy[route.Index].Size
	case route.Use == admission.Scheduled && (!f.IsRemote() || w.net.Servers[route.Index].Messages[route.Message].TakesRemote()):
		stream, size = route.Index, w.net.Servers[route.Index].Messages[route.Message].Size
	}
	if stream >= 0 && len(f.Payload()) <= size {
		w.offer(stream, f)
		return
	}
	ids := &w.result.UnknownIDs
	w.result.Unmatched++
	if stream >= 0 {
		ids = &w.result.TooLongIDs
		w.result.TooLong++
	}
	if len(*ids) < examples && !slices.Contains(*ids, id) {
		*ids = append(*ids, id)
	}
}

func (w *world) offer(stream int, f *wire.Frame) {
	if !w.begun(stream) {
		return
	}
	b := &w.books[stream]
	b.Offered++
	m := ec.WireMessage{Frame: *f, At: w.now}
	m.Early = max(0, b.meter.Next()-w.now)
	if m.Early == 0 {
		m.Tag = coveredTag
	}
	if w.OnOffer != nil {
		w.OnOffer(Delivery{Stream: stream, Message: classic(f), Wire: *f, Arrival: w.now, Covered: m.Tag == coveredTag})
	}
	accepted := false
	if b.mailboxes != nil {
		accepted = w.post(stream, m)
	} else if s := w.nodes[w.net.Servers[stream].Node]; s.dead {
		b.Dropped++
	} else {
		m.At = s.read(m.At)
		err := s.node.OfferWire(m)
		accepted = err == nil
		if errors.Is(err, ec.ErrNotOwned) {
			b.Dropped++ // A reload has taken its server away, so no queue counts it.
		}
		urgent := s.node.Urgent(f.ID)
		if urgent || s.Stall.Length > 0 {
			w.rouse(s)
		}
		if urgent && s.runs() {
			w.run(s)
		}
	}
	if accepted {
		b.meter.Count(w.now)
	}
}

// post puts a message in its mailbox, for plain arbitration.
func (w *world) post(stream int, m ec.WireMessage) (accepted bool) {
	b := &w.books[stream]
	t := &transfer{frame: m.Frame, ready: w.now, ends: true, stream: stream, message: m, class: Legacy}
	t.frame.Length = uint8(wire.FieldSize(int(t.frame.Length)))
	p := &b.mailboxes[0]
	if stream < len(w.net.Servers) {
		t.class = Data
		if w.downNodes != nil && w.downNodes[w.net.Servers[stream].Node] {
			b.Dropped++
			return false
		}
		if w.Policed {
			return w.limit(w.byPlace[stream], m)
		}
		p = &b.mailboxes[w.plan.RouteFrom(w.net.Servers[stream].Node, m.Frame.ID).Message]
	}
	switch full := p.Len() >= b.queue; {
	case full && b.overflow == network.Refuse:
		b.Dropped++
		return false
	case full || b.overflow == network.KeepLatest && p.Len() > 0:
		w.drop(p.Pop())
	}
	w.enqueue(p, t)
	return true
}

func (w *world) drop(t transfer) {
	if t.ends && !t.leased {
		w.books[t.stream].Dropped++
		w.left(t.stream)
	}
}

func (w *world) deliver(t *transfer) {
	if t.leased {
		w.forward(t)
		return
	}
	b, response, covered := &w.books[t.stream], w.now-t.message.At, w.covers(t.stream, &t.message)
	b.Delivered++
	w.left(t.stream)
	b.Response.add(response)
	if covered {
		b.Covered.add(response)
	}
	w.judge(t.stream, &t.message)
	w.cross(t.stream)
	if w.OnDelivery != nil {
		w.OnDelivery(Delivery{t.stream, classic(&t.message.Frame), t.message.At, w.now, covered, t.message.Frame})
	}
}

// covers reports whether a message kept to its reservation. The simulator meters that itself, apart
// from the node; only a sync server's ticks are for the node to know.
func (w *world) covers(stream int, m *ec.WireMessage) bool {
	if stream < len(w.net.Servers) && w.net.Servers[stream].Kind.Ticked() {
		return m.Early == 0
	}
	return m.Tag == coveredTag
}

func (w *world) judge(stream int, m *ec.WireMessage) {
	b, response := &w.books[stream], w.now-m.At
	if response > b.Period && (stream >= len(w.net.Servers) || !w.net.Servers[stream].Kind.Spare()) {
		b.OverPeriod++
	}
	if response > b.Deadline && b.Deadline > 0 {
		b.OverDeadline++
	}
	w.judgeBound(stream, m)
}

func (w *world) judgeBound(stream int, m *ec.WireMessage) {
	b, response := &w.books[stream], w.now-m.At
	if !w.covers(stream, m) {
		response -= m.Early
	}
	if bound := b.boundSince(m.At); response > bound && bound > 0 {
		b.OverBound++
	}
}

// collect books the drops of a node, and passes its waiting messages to pending.
func (w *world) collect(s *station, pending func(stream int, m ec.WireMessage)) {
	for _, q := range s.node.Stats().Queues {
		if stream := w.streamAt(s.node.Plan(), q.Place); stream < len(w.net.Servers) {
			w.books[stream].Dropped += q.Dropped
			w.books[stream].Expired += q.Expired
		}
	}
	for place, m := range s.node.WaitingWire() {
		if stream := w.streamAt(s.node.Plan(), place); stream < len(w.net.Servers) {
			m.At = s.when(m.At)
			pending(stream, m)
		}
	}
}

// closeStreams finds every pending message where it is, so that the totals are a real check.
func (w *world) closeStreams() {
	pending := func(stream int, m ec.WireMessage) {
		b := &w.books[stream]
		b.Pending++
		b.Waiting = max(b.Waiting, w.now-m.At)
		if w.covers(stream, &m) {
			b.CoveredWaiting = max(b.CoveredWaiting, w.now-m.At)
		}
		w.judge(stream, &m)
	}
	inController := func(t *transfer) {
		if t.ends && !t.leased {
			pending(t.stream, t.message)
		}
	}
	for _, s := range w.nodes {
		w.collect(s, pending)
	}
	for _, l := range w.holding {
		for i := range l.Len() {
			pending(l.place, *l.At(i))
		}
	}
	for _, p := range w.contenders {
		for i := range p.Len() {
			inController(p.At(i))
		}
	}
	if w.busy {
		inController(&w.current)
	}
	for i, b := range w.books {
		if i < len(w.net.Servers) {
			b.Kind = w.net.Servers[i].Kind
			if b.Kind.Ticked() && !w.Native && w.first.HasBounds() {
				b.JitterBound = max(b.JitterBound, w.first.TickJitter.Total())
			}
			w.result.Servers = append(w.result.Servers, b.Stream)
		} else {
			w.result.Legacy = append(w.result.Legacy, b.Stream)
		}
	}
}
