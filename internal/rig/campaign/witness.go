package campaign

import (
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// witness checks a run against what must hold under any fault.
type witness struct {
	Case
	tally  Tally
	reason string

	// Faults end at calm, and service must be back by served. It was back at recovered.
	calm, served, recovered time.Duration
	resumed                 bool

	offered map[sequence][]wire.Frame
	seen    map[listener]int

	// forgeries counts a stranger's frames on the identifiers of each server, and pardons the wrong
	// messages of each listener that they have explained.
	forgeries map[int]int
	pardons   map[listener]int

	watchSharers func(sim.Frame)

	// forged holds the identifiers whose last frame was a stranger's. misled is set from when a master
	// takes such a frame for another master's trigger, and chooses its own identifier by it, until a
	// master follows a true one.
	forged map[wire.ID]bool
	misled bool

	// waiting holds, for each stream, the time of an offer after served that no delivery has followed.
	waiting map[int]time.Duration
}

// sequence names messages that keep their order: those of a server. With keep_latest a message takes
// the place of an older one, so only those of one identifier do.
type sequence struct {
	server int
	id     wire.ID
}

func (w *witness) sequence(server int, message wire.Frame) sequence {
	if w.Plan.Network.Servers[server].Overflow == network.KeepLatest {
		return sequence{server, message.ID}
	}
	return sequence{server: server}
}

// listener follows a sequence at a node, or with onBus as it leaves its sender.
type listener struct {
	node int
	sequence
}

const onBus = -1

func (w *witness) failf(format string, args ...any) {
	if w.reason == "" {
		w.reason = fmt.Sprintf(format, args...)
	}
}

func (w *witness) offer(d sim.Delivery) {
	s := w.sequence(d.Stream, d.Wire)
	w.offered[s] = append(w.offered[s], d.Wire)
	if _, waits := w.waiting[d.Stream]; !waits && d.Arrival >= w.served {
		w.waiting[d.Stream] = d.Arrival
	}
}

func (w *witness) delivery(d sim.Delivery) {
	if !w.follows(listener{onBus, w.sequence(d.Stream, d.Wire)}, d.Wire) {
		w.failf("server %d sent %v out of order at %v", d.Stream, d.Wire, d.End)
	}
	if s, shared := w.sharedSequence(d.Wire); shared {
		w.offered[s] = append(w.offered[s], d.Wire)
	}
	w.checkWait(d.Stream, d.End)
	delete(w.waiting, d.Stream)
}

// checkWait allows two periods beyond the bound: a late frame and a doubled one can each have
// been charged to the server just before the faults ended.
func (w *witness) checkWait(stream int, now time.Duration) {
	since, waits := w.waiting[stream]
	if limit := w.Plan.Servers[stream].Bound + 2*w.Plan.Network.Servers[stream].Period; waits && now-since > limit && w.Plan.Servers[stream].Bound > 0 {
		w.failf("server %d got no service from %v to %v", stream, since, now)
	}
}

// sharedSequence returns the sequence of a shared identifier. A receiver cannot tell whose such a
// message is, so that is the order in which they crossed the bus.
func (w *witness) sharedSequence(message wire.Frame) (s sequence, shared bool) {
	return sequence{-1, message.ID}, w.Plan.Sharers(w.Plan.Route(message.ID)) != nil
}

// receive checks that a node gets only messages that were offered, and in their order. One may
// come twice, as CAN allows. A stranger's frame explains two wrong ones: itself, and if it happens
// to equal a later message, the true one that then seems to be out of order.
func (w *witness) receive(node int, at time.Duration, message wire.Frame) {
	if w.Plan.Route(message.ID).Use == admission.Reply {
		return
	}
	server := w.Plan.Route(message.ID).Index
	s, shared := w.sharedSequence(message)
	if !shared {
		s = w.sequence(server, message)
	}
	switch l := (listener{node, s}); {
	case w.follows(l, message):
	case w.pardons[l] < 2*w.forgeries[server]:
		w.pardons[l]++
		if earlier := slices.Index(w.offered[s], message); earlier >= 0 {
			w.seen[l] = earlier
		}
		w.tally.excuse("wrong messages that a stranger's frame on their identifier explains")
	default:
		w.failf("node %d received %v at %v, which is corrupt, mixed or out of order", node, message, at)
	}
}

// follows reports whether a message was offered, and no earlier than the last that a listener had.
func (w *witness) follows(l listener, message wire.Frame) bool {
	skipped := slices.Index(w.offered[l.sequence][w.seen[l]:], message)
	w.seen[l] += max(skipped, 0)
	return skipped >= 0
}

func (w *witness) frame(f sim.Frame) {
	if w.watchSharers != nil {
		w.watchSharers(f)
	}
	w.forged[f.Wire.ID] = f.Class == sim.Noise
	if route := w.Plan.Route(f.Wire.ID); f.Class == sim.Noise && route.Use == admission.Scheduled {
		w.forgeries[route.Index]++
	}
	if f.Collided && w.misled {
		w.tally.excuse("collisions of two masters after one had followed a forged trigger")
	} else if n := w.Plan.Network; f.Collided && n.Standby && slices.ContainsFunc(n.Nodes, func(node network.Node) bool { return node.Master }) {
		w.tally.excuse("collisions among three masters, of which check warns")
	} else if f.Collided {
		w.failf("two masters sent different data under one identifier at %v", f.Start)
	}
}

func (w *witness) event(_ string, at time.Duration, e ec.Event) {
	switch e.Kind {
	case ec.Joined, ec.Orphaned, ec.Leads, ec.Mismatch:
		w.recovered = max(w.recovered, at)
	case ec.Follows:
		w.misled = w.forged[e.ID]
	}
}

func (w *witness) cycle(c sim.Cycle) {
	if !w.resumed && c.Start >= w.calm {
		w.resumed, w.recovered = true, max(w.recovered, c.Start)
	}
}

func (w *witness) close(r *sim.Result) {
	for stream := range r.Servers {
		w.checkWait(stream, r.Duration)
	}
	switch {
	case unaccounted(r) != "":
		w.failf("%s", unaccounted(r))
	case !w.resumed || w.recovered > w.served:
		w.failf("the bus was still not settled at %v; it should have been by %v", w.recovered, w.served)
	}
}
