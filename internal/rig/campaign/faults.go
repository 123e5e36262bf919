package campaign

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const (
	// RecoveryCycles is how many longest cycles after the last fault triggers flow and every
	// node obeys them: a silence and a backoff of as much, a claim, and eight triggers.
	RecoveryCycles = 14

	faultyCycles = 150
)

// Faults runs one case with random faults, which all end well before the run does.
func Faults(ctx context.Context, seed uint64) (Tally, error) {
	c, calm, noisy, err := generateFaulty(seed, 0.2, seed%2 == 0)
	if err != nil {
		return Tally{}, err
	}
	return runFaulty(ctx, c, c.Plan, calm, calm+RecoveryCycles*c.Plan.Patience, noisy)
}

// runFaulty runs a case whose streams must be served again by some time, within the bounds of judged.
func runFaulty(ctx context.Context, c Case, judged *admission.Plan, calm, served time.Duration, noisy bool) (Tally, error) {
	w := &witness{Case: c, calm: calm, noisy: noisy, offered: map[sequence][]wire.Frame{}, seen: map[listener]int{}, waiting: map[int]time.Duration{}}
	w.shared, w.forged = map[wire.Frame]bool{}, map[wire.ID]bool{}
	w.watchSharers = watchSharers(c.Plan.Network, func(reason string) { w.failf("%s", reason) })
	w.served, w.Plan = served, judged
	duration := w.served + 150*c.Plan.Cycle
	r, err := sim.Run(ctx, c.Plan, sim.Options{
		Duration: duration, Seed: c.Seed, VaryHosts: c.VariesHosts(), Reloads: c.Reloads,
		OnOffer: w.offer, OnDelivery: w.delivery, OnReceiveWire: w.receive, OnEvent: w.event, OnCycle: w.cycle, OnFrame: w.frame,
	})
	if err != nil {
		return Tally{}, err
	}
	w.close(r)
	w.checkAdded(r, len(c.Plan.Servers))
	t := Tally{Cases: 1, Strikes: r.Strikes, Takeovers: r.Takeovers, Recovery: float64(w.recovered-calm) / float64(c.Plan.Patience)}
	t.countReloads(r)
	for _, s := range r.Servers {
		t.Messages += s.Delivered
	}
	if w.reason != "" {
		t.Failures = []Failure{{c, duration, w.reason}}
	}
	return t, nil
}

// generateFaulty returns a case that aims at leastLoad to 90 % of its capacity, with faults up to calm.
func generateFaulty(seed uint64, leastLoad float64, ideal bool) (c Case, calm time.Duration, noisy bool, err error) {
	d, c, err := generate(seed, shape{maxServers: 24, ideal: ideal}, func(d *draft) float64 { return d.between(leastLoad, 0.9) })
	if err != nil {
		return c, 0, false, err
	}
	calm = faultyCycles * c.Plan.Cycle
	faults, noisy := d.faults(calm)
	c, err = plan(seed, c.Text+faults)
	return c, calm, noisy, err
}

// faults returns the file's lines for faults up to calm, and whether a stranger can forge messages.
func (d *draft) faults(calm time.Duration) (text string, noisy bool) {
	standby := d.chance(0.6)
	names := []string{network.MasterName}
	if standby {
		names = append(names, network.MasterName, network.StandbyName)
	}
	var out strings.Builder
	fmt.Fprintf(&out, "standby: %t\nfaults:\n", standby)
	for range 1 + d.IntN(4) {
		from := time.Duration(d.Int64N(int64(calm) - 1))
		until := pick(d.Rand, calm, from+1+time.Duration(d.Int64N(int64(calm-from))))
		node := pick(d.Rand, pick(d.Rand, names...), fmt.Sprintf("n%d", d.IntN(len(d.nodes))))
		target := pick(d.Rand, "any", "trigger", "stop", "data")
		kind := pick(d.Rand, network.Corrupt, network.Double, network.Omit, network.Lose, network.Stall, network.Dead, network.BusOff, network.Noise)
		fmt.Fprintf(&out, "  - {kind: %s, from: %s, until: %s", kind, units.Duration(from), units.Duration(until))
		switch kind {
		case network.Stall, network.Dead, network.BusOff:
			fmt.Fprintf(&out, ", node: %s", node)
			if d.chance(0.5) {
				fmt.Fprintf(&out, ", active: %s, rest: %s", scaled(calm, d.between(0.002, 0.1)), scaled(calm, d.between(0.002, 0.1)))
			}
		case network.Noise:
			fmt.Fprintf(&out, ", target: %s, every: %s", target, d.bits(400+d.IntN(2000)))
			noisy = noisy || target == "any" || target == "data"
		case network.Omit:
			fmt.Fprintf(&out, ", node: %s", node)
			fallthrough
		default:
			fmt.Fprintf(&out, ", target: %s, rate: %.3f", target, pick(d.Rand, 0.01, 0.1, 0.4))
		}
		out.WriteString("}\n")
	}
	return out.String(), noisy
}

// witness checks a run against what must hold under any fault.
type witness struct {
	Case
	noisy  bool
	reason string

	// Faults end at calm, and service must be back by served. It was back at recovered.
	calm, served, recovered time.Duration
	resumed                 bool

	offered map[sequence][]wire.Frame
	seen    map[listener]int

	// shared holds the messages that were offered on shared identifiers.
	shared map[wire.Frame]bool

	watchSharers func(sim.Frame)

	// forged holds the identifiers whose last frame was a stranger's. misled is set once a master
	// has taken such a frame for another master's trigger, and chosen its own identifier by it.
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
	if w.Plan.Sharers(w.Plan.Route(d.Wire.ID)) != nil {
		w.shared[d.Wire] = true
	}
	if _, waits := w.waiting[d.Stream]; !waits && d.Arrival >= w.served {
		w.waiting[d.Stream] = d.Arrival
	}
}

func (w *witness) delivery(d sim.Delivery) {
	if !w.follows(onBus, d.Stream, d.Wire) {
		w.failf("server %d sent %v out of order at %v", d.Stream, d.Wire, d.End)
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

// receive checks that a node gets only messages that were offered, and in their order.
// One may come twice, as CAN allows.
func (w *witness) receive(node int, at time.Duration, message wire.Frame) {
	if w.noisy {
		return
	}
	if w.shared[message] {
		return // A receiver cannot tell whose it is, so its order is checked on the bus alone.
	}
	if !w.follows(node, w.Plan.Route(message.ID).Index, message) {
		w.failf("node %d received %v at %v, which is corrupt, mixed or out of order", node, message, at)
	}
}

// follows reports whether a message was offered, and no earlier than the last that a listener had.
func (w *witness) follows(node, server int, message wire.Frame) bool {
	l := listener{node, w.sequence(server, message)}
	skipped := slices.Index(w.offered[l.sequence][w.seen[l]:], message)
	w.seen[l] += max(skipped, 0)
	return skipped >= 0
}

func (w *witness) frame(f sim.Frame) {
	if w.watchSharers != nil {
		w.watchSharers(f)
	}
	w.forged[f.Wire.ID] = f.Class == sim.Noise
}

func (w *witness) event(_ string, at time.Duration, e ec.Event) {
	switch e.Kind {
	case ec.Joined, ec.Orphaned, ec.Leads, ec.Mismatch:
		w.recovered = max(w.recovered, at)
	case ec.Follows:
		w.misled = w.misled || w.forged[e.ID]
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
	case r.Collisions > 0 && !w.misled:
		w.failf("two masters sent different data under one identifier")
	case !w.resumed || w.recovered > w.served:
		w.failf("the bus was still not settled at %v; it should have been by %v", w.recovered, w.served)
	}
}
