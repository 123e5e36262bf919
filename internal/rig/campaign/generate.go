// Package campaign tries to break the bound and the protocol on seeded random networks.
//
// Each case is a network file, so one that fails can be run again with mserver sim.
package campaign

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// draft is a random network whose periods are still to be scaled to its load.
type draft struct {
	*rand.Rand
	rate wire.Bitrate
	ids  map[uint32]bool

	// head holds the file's lines before its servers, and tail those after.
	head, tail string
	cycle      time.Duration
	nodes      []draftNode
	servers    []draftServer

	// unpolled holds the lines of the servers whose periods are not scaled.
	unpolled string

	realHosts, ownGuards, masterGap, express, masks bool

	// aside draws masks and shared identifiers, so that a case without them does not depend on those draws.
	aside *rand.Rand

	// stock draws replies and masters on nodes, for the same reason. onNodes is set if no other master may be added.
	stock            *rand.Rand
	replies, onNodes bool

	fd fdDraws
}

type draftServer struct {
	// period is relative, and slots is the budget of a CBS in longest messages.
	period, slots float64
	byBandwidth   bool
	slot          time.Duration
	rest          string
	traffic       func(period time.Duration) string
}

// shape says what a draft may contain.
type shape struct {
	maxServers int
	outside    bool
	hostile    bool
	leases     bool
	leaseless  bool

	// ideal leaves out gaps, stalls and drift, deadlines, and every kind but tbs and cbs.
	ideal bool
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func (d *draft) chance(p float64) bool { return d.Float64() < p }

func (d *draft) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func (d *draft) time(bits int) time.Duration { return d.rate.Time(wire.Bits(bits)) }

func (d *draft) bits(n int) string { return units.Duration(d.time(n)) }

func scaled(t time.Duration, factor float64) string {
	return units.Duration(time.Duration(float64(t)*factor) + 1)
}

// freshID returns a free identifier whose first 11 bits lie from low to high.
func (d *draft) freshID(low, high uint32) wire.ID {
	for {
		base := low + d.Uint32N(high-low+1)
		if d.ids[base] {
			continue
		}
		d.ids[base] = true
		if d.chance(0.1) {
			return wire.Extended(base<<18 | d.Uint32N(1<<18))
		}
		return wire.Standard(base)
	}
}

func idKeys(id wire.ID) string {
	return fmt.Sprintf("id: %s, extended: %t", units.ID(id), id.IsExtended())
}

func newDraft(seed uint64, s shape) *draft {
	d := &draft{Rand: rand.New(rand.NewPCG(seed, 7)), ids: map[uint32]bool{}}
	d.aside = rand.New(rand.NewPCG(seed, 8))
	d.stock = rand.New(rand.NewPCG(seed, 9))
	d.replies = !s.ideal && d.stock.IntN(4) == 0
	d.masks = d.aside.IntN(3) == 0
	d.rate = pick[wire.Bitrate](d.Rand, 125_000, 250_000, 500_000, 1_000_000, 83_333)
	d.fd = newFDDraws(seed, d.rate)
	d.realHosts = !s.ideal && d.chance(0.75)
	d.ownGuards, d.express = d.realHosts && d.chance(0.6), !s.ideal && d.chance(0.25)
	guard, turnaround := pick(d.Rand, 0, 20, 100, 100, 300), pick(d.Rand, 0, 10, 50)
	d.drawNodes(guard)
	longest := d.addServers(s)

	bus, cycle := fmt.Sprintf("bitrate: %d", d.rate), "codec: "+pick(d.Rand, "zs", "zs", "plain")
	fdBus, fdCycle := d.fd.keys()
	bus, cycle = bus+fdBus, cycle+fdCycle
	if d.realHosts && d.chance(0.7) {
		d.head, turnaround = d.drawMaster()
		if d.stock.IntN(3) == 0 {
			carried := d.carryMasters()
			turnaround, d.onNodes = max(turnaround, carried), d.nodes[0].master && d.stock.IntN(3) > 0
		}
		if d.onNodes {
			d.head = ""
		}
		if d.chance(0.2) {
			turnaround *= 2
			cycle += ", turnaround: " + d.bits(turnaround)
		}
	} else {
		cycle += ", turnaround: " + d.bits(turnaround)
	}
	if d.realHosts && d.chance(0.5) {
		bus += ", drift: " + pick(d.Rand, "100ppm", "0.1%", "2%")
	}
	if d.ownGuards {
		guard = 2 * slices.MaxFunc(d.nodes, func(a, b draftNode) int { return a.latency - b.latency }).latency
	} else {
		cycle += ", guard: " + d.bits(guard)
	}
	hasLegacy := s.outside && d.chance(0.25)
	if s.outside && d.chance(0.2) {
		bus += d.addErrors()
	}
	if hasLegacy {
		d.addLegacy()
	}
	if id := 0x700 + d.Uint32N(0xD0); s.hostile && d.chance(0.2) && !d.ids[id] {
		cycle, d.ids[id] = cycle+fmt.Sprintf(", trigger_id: %d", id), true // It loses to nearly everything.
	}
	if s.hostile && d.chance(0.2) && !d.onNodes {
		d.head += "standby: true\n" // It must never take the leader for dead.
	}
	control := ""
	if s.leaseless || !s.leases && d.chance(0.5) {
		d.head += "reservations: 0\n" // Bounds are then no longer than is proved.
	} else if s.hostile && d.chance(0.2) {
		control, longest = ", control_period: "+d.bits(5000+d.IntN(20_000)), max(longest, d.rate.Time(wire.MaxLength))
	}
	cycle += d.drawCycle(s, guard+turnaround, longest)
	skipStop := !hasLegacy && !d.express && !d.hasStalls() && d.chance(0.2)
	d.head += fmt.Sprintf("bus: {%s}\ncycle: {%s, skip_stop: %t}\nnodes:\n%s", bus, cycle, skipStop, d.nodeLines(control))
	return d
}

// drawCycle adds the servers that are not polled, and returns the keys of the cycle's mode and
// length. The hosts take so many bits of it, and the longest slot so far is given.
func (d *draft) drawCycle(s shape, hostBits int, longest time.Duration) (keys string) {
	longestTriggerAndStop, longestMessage := 200, 2*int(d.rate.Bits(d.rates().LongestTime()))
	if d.fd.data > 0 {
		longestTriggerAndStop += 20 // With one bit rate, an FD trigger is the longer.
	}
	mode := pick(d.Rand, "reclaim", "reclaim", "carry", "fixed")
	sync := !s.ideal && mode == "fixed" && d.chance(0.6)
	if d.replies {
		hostBits += 900 + hostBits
	}
	if d.express {
		d.addExpress()
	}
	if !s.ideal && d.chance(0.25) {
		d.addBackground()
		longest = max(longest, d.time(longestMessage))
	}
	if d.hasGaps() {
		hostBits += longestMessage + hostBits
	}
	if sync || d.chance(0.7) {
		d.cycle = d.time(hostBits+longestTriggerAndStop) + time.Duration(float64(longest)*d.between(1, 11))
	}
	if sync {
		d.cycle += d.time(longestMessage)
		d.addSync(s.hostile)
	}
	if d.cycle > 0 {
		keys = ", length: " + units.Duration(d.cycle)
	}
	if !s.ideal && mode != "fixed" && d.chance(0.2) {
		keys += ", min_length: " + d.bits(500<<d.IntN(4))
	}
	return ", mode: " + mode + keys
}

// drawMessage returns a new message. A uniform one is six bytes in zs.
func (d *draft) drawMessage(uniform bool) network.Message {
	m := network.Message{ID: d.freshID(0, 0x7D0), Size: 6, Codec: codec.ZS}
	if !uniform {
		m.Codec, _ = codec.Parse(pick(d.Rand, "zs", "zs", "plain", pick(d.Rand, codec.Names()...)))
		m.Size = d.IntN(m.Codec.MaxSize() + 1)
	}
	d.fd.widen(&m, uniform)
	return m
}

func (d *draft) slot(m network.Message) time.Duration {
	return d.rates().Time(m.WorstSpan())
}

func messageKeys(m network.Message) string {
	keys := idKeys(m.ID) + maskKey(m.Range())
	if m.FD {
		keys += ", fd: true"
	}
	if m.Shared {
		keys += ", shared: true"
	}
	return fmt.Sprintf("{%s, size: %d, codec: %s}", keys, m.Size, m.Codec.Name())
}

// addServers returns the time of the longest slot.
func (d *draft) addServers(s shape) (longest time.Duration) {
	count := min(s.maxServers, pick(d.Rand, 2+d.IntN(8), 10+d.IntN(30), 10+d.IntN(30), 40+d.IntN(120)))
	period := pick(d.Rand,
		func() float64 { return 1 },
		func() float64 { return pick(d.Rand, 1., 2, 5, 10, 20, 50, 100) },
		func() float64 { return math.Pow(50, d.Float64()) },
		func() float64 { return d.between(1, 4) },
		func() float64 { return pick(d.Rand, 1., 36, 36, 36, 36, 36, 36, 36) })
	uniform, onlyPeriodic := d.chance(0.4), d.chance(0.4)
	traffic, shared := d.trafficMix(s), d.drawShared(uniform)
	for range count {
		server := draftServer{period: period()}
		var messages []string
		for range pick(d.Rand, 1, 1, 1, 1, 2, 3) {
			m := d.drawMessage(uniform)
			d.widen(&m)
			keys, slot := d.withReplies(m)
			server.slot, messages = max(server.slot, slot), append(messages, keys)
		}
		burst := 1
		if !onlyPeriodic {
			server.byBandwidth, burst = d.chance(0.2), pick(d.Rand, 1, 1, 1, 2, 5)
			if d.chance(0.3) {
				server.slots, server.byBandwidth = pick(d.Rand, 1, 2, d.between(1, 6)), false
			}
		}
		node := d.IntN(len(d.nodes))
		if m, ok := d.share(node, shared); ok {
			server.slot, messages = max(server.slot, d.slot(m)), append(messages, messageKeys(m))
		}
		server.rest = fmt.Sprintf("node: n%d, burst: %d, overflow: %s, messages: [%s]", node, burst,
			pick(d.Rand, "refuse", "refuse", "drop_oldest", "keep_latest"), strings.Join(messages, ", "))
		if s.hostile && !onlyPeriodic && d.chance(0.2) {
			server.rest += ", jitter: " + d.bits(100<<d.IntN(8))
		}
		if !s.ideal && s.hostile && d.chance(0.05) {
			server.rest += ", max_age: " + d.bits(1000<<d.IntN(8))
		}
		server.traffic = traffic(burst, max(1, math.Floor(server.slots)))
		d.servers, longest = append(d.servers, server), max(longest, server.slot)
	}
	return longest
}

// trafficMix returns a maker of each server's traffic. Servers that sleep all wake at once.
func (d *draft) trafficMix(s shape) func(burst int, perPeriod float64) func(time.Duration) string {
	kinds := []string{"periodic", "periodic", "sporadic", "burst", "flood"}
	if s.hostile {
		kinds = pick(d.Rand, []string{"hostile"}, []string{"hostile", "hostile", "hostile", "flood"}, []string{"burst"},
			[]string{"hostile", "burst", "burst", "flood", "silent"}, append(kinds, "hostile", "silent"))
	}
	together := ""
	if s.hostile && d.chance(0.6) {
		together = fmt.Sprintf(", active: %s, rest: %s", d.bits(3000<<d.IntN(7)), d.bits(1000<<d.IntN(7)+d.IntN(500)))
	}
	return func(burst int, perPeriod float64) func(time.Duration) string {
		kind, span, payload := pick(d.Rand, kinds...), together, "random"
		if kind == "flood" {
			span = fmt.Sprintf(", active: %s, rest: %s", d.bits(500+d.IntN(30_000)), d.bits(500+d.IntN(60_000)))
		}
		if s.hostile && d.chance(0.5) {
			payload = "zeros" // The longest plain frames.
		}
		return func(period time.Duration) string {
			text := fmt.Sprintf("kind: %s, payload: %s%s", kind, payload, span)
			if kind == "burst" {
				return fmt.Sprintf("%s, count: %d, period: %s", text, burst, units.Duration(time.Duration(burst)*(period/time.Duration(perPeriod)+1)))
			}
			return text
		}
	}
}

// addErrors returns the bus's key for errors, and adds faults that cause as many.
func (d *draft) addErrors() string {
	interval, burst := 2000+d.IntN(20_000), pick(d.Rand, 1, 1, 4)
	kind, target := network.Corrupt, pick(d.Rand, "any", "data", "trigger", "trigger", "stop")
	if target == "trigger" && d.chance(0.7) {
		kind = network.Double
	}
	fault := fmt.Sprintf("  - {kind: %s, every: %s, target: %s}\n", kind, d.bits(burst*interval), target)
	d.tail += "faults:\n" + strings.Repeat(fault, burst)
	return fmt.Sprintf(", errors: {interval: %s, burst: %d}", d.bits(interval), burst)
}

func (d *draft) addLegacy() {
	d.tail += "legacy:\n"
	for i := range 1 + d.IntN(6) {
		id, period := d.freshID(0, 0x7D0), d.rate.Time(wire.Bits(2500+d.IntN(30_000)))
		if i == 0 && d.chance(0.3) && !d.hasGaps() {
			id = d.freshID(0x7F0, 0x7FE)
		}
		m := network.Message{ID: id}
		if id.Base() <= 0x7D0 {
			d.widen(&m)
		} else if !id.IsExtended() && d.masks {
			m.Open = 0x010 // Its other identifier beats STOP.
		}
		if m.Open != 0 {
			period = period/4 + d.time(1000) // Then a range has rivals of its own.
		}
		burst := pick(d.Rand, 1, 1, 1, 3, 3, 1+d.IntN(network.MaxBurst))
		traffic := pick(d.Rand, "hostile", fmt.Sprintf("burst, count: %d", burst))
		d.tail += fmt.Sprintf("  - {%s, %s, period: %s, burst: %d, jitter: %s, traffic: {kind: %s, payload: zeros}}\n",
			idKeys(id)+maskKey(m.Range()), d.fd.sizeKeys(d.IntN(9), true), units.Duration(period), burst, scaled(period, pick(d.Rand, 0, 0, 0.3)), traffic)
	}
}

// text writes the file with the shortest relative period worth unit.
func (d *draft) text(unit float64) string {
	var out strings.Builder
	out.WriteString(d.head + "servers:\n")
	for i, s := range d.servers {
		period := max(time.Duration(s.period*max(s.slots, 1)*unit), d.cycle/3, time.Duration(float64(s.slot)*max(s.slots, 1))+1)
		period = min(period, network.MaxPeriod/16)
		reservation := "period: " + units.Duration(period)
		if s.byBandwidth {
			reservation = fmt.Sprintf("bandwidth: %.9f", float64(s.slot)/float64(period))
		} else if s.slots > 0 {
			reservation += ", kind: cbs, budget: " + scaled(s.slot, s.slots)
		}
		fmt.Fprintf(&out, "  - {name: s%d, %s, %s, traffic: {%s}}\n", i, reservation, s.rest, s.traffic(period))
	}
	return out.String() + d.unpolled + d.tail
}
