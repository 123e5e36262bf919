// Package campaign tries to break the bound and the protocol on seeded random networks.
//
// Each case is a network file, so one that fails can be run again with mserver sim.
package campaign

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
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
	nodes      int
	servers    []draftServer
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
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func (d *draft) chance(p float64) bool { return d.Float64() < p }

func (d *draft) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func (d *draft) bits(n int) string { return units.Duration(d.rate.Time(wire.Bits(n))) }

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
	d.rate = pick[wire.Bitrate](d.Rand, 125_000, 250_000, 500_000, 1_000_000, 83_333)
	guard, turnaround := pick(d.Rand, 0, 20, 100, 100, 300), pick(d.Rand, 0, 10, 50)
	d.nodes = 2 + d.IntN(5)
	longest := d.addServers(s)

	hasLegacy, errors := s.outside && d.chance(0.25), ""
	if s.outside && d.chance(0.2) {
		errors = d.addErrors()
	}
	if hasLegacy {
		d.addLegacy()
	}
	extra, control := "", ""
	if id := 0x700 + d.Uint32N(0xD0); s.hostile && d.chance(0.2) && !d.ids[id] {
		extra = fmt.Sprintf(", trigger_id: %d", id) // It loses to nearly everything.
	}
	if s.hostile && d.chance(0.1) {
		control, longest = ", control_period: "+d.bits(5000+d.IntN(20_000)), max(longest, d.rate.Time(wire.MaxLength))
	}
	if d.chance(0.7) {
		const longestTriggerAndStop = 200
		d.cycle = d.rate.Time(wire.Bits(guard+turnaround+longestTriggerAndStop)) + time.Duration(float64(longest)*d.between(1, 11))
		extra += ", length: " + units.Duration(d.cycle)
	}
	d.head = fmt.Sprintf("bus: {bitrate: %d%s}\ncycle: {mode: %s, guard: %s, turnaround: %s, codec: %s, skip_stop: %t%s}\nnodes:\n",
		d.rate, errors, pick(d.Rand, "reclaim", "reclaim", "carry", "fixed"), d.bits(guard), d.bits(turnaround),
		pick(d.Rand, "zs", "zs", "plain"), !hasLegacy && d.chance(0.2), extra)
	for i := range d.nodes {
		d.head += fmt.Sprintf("  - {name: n%d, latency: %s, fallback: %s, cpu: 90%%%s}\n",
			i, d.bits(pick(d.Rand, guard, guard, d.IntN(guard+1))), pick(d.Rand, "hold", "native"), control)
	}
	return d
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
	traffic := d.trafficMix(s)
	for range count {
		server := draftServer{period: period()}
		var messages []string
		for range pick(d.Rand, 1, 1, 1, 1, 2, 3) {
			c, size := codec.ZS, 6
			if !uniform {
				c, _ = codec.Parse(pick(d.Rand, "zs", "zs", "plain", pick(d.Rand, codec.Names()...)))
				size = d.IntN(c.MaxSize() + 1)
			}
			id := d.freshID(0, 0x7D0)
			server.slot = max(server.slot, d.rate.Time(c.WorstLength(id, size)))
			messages = append(messages, fmt.Sprintf("{%s, size: %d, codec: %s}", idKeys(id), size, c.Name()))
		}
		burst := 1
		if !onlyPeriodic {
			server.byBandwidth, burst = d.chance(0.2), pick(d.Rand, 1, 1, 1, 2, 5)
			if d.chance(0.3) {
				server.slots, server.byBandwidth = pick(d.Rand, 1, 2, d.between(1, 6)), false
			}
		}
		server.rest = fmt.Sprintf("node: n%d, burst: %d, overflow: %s, messages: [%s]", d.IntN(d.nodes), burst,
			pick(d.Rand, "refuse", "refuse", "drop_oldest", "keep_latest"), strings.Join(messages, ", "))
		if s.hostile && !onlyPeriodic && d.chance(0.2) {
			server.rest += ", jitter: " + d.bits(100<<d.IntN(8))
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
	fault := fmt.Sprintf("  - {kind: corrupt, every: %s, target: %s}\n", d.bits(burst*interval), pick(d.Rand, "any", "data", "trigger", "stop"))
	d.tail += "faults:\n" + strings.Repeat(fault, burst)
	return fmt.Sprintf(", errors: {interval: %s, burst: %d}", d.bits(interval), burst)
}

func (d *draft) addLegacy() {
	d.tail += "legacy:\n"
	for i := range 1 + d.IntN(6) {
		id, period := d.freshID(0, 0x7D0), d.rate.Time(wire.Bits(2500+d.IntN(30_000)))
		if i == 0 && d.chance(0.3) {
			id = d.freshID(0x7F0, 0x7FF)
		}
		burst := pick(d.Rand, 1, 1, 1, 3, 3, 1+d.IntN(network.MaxBurst))
		d.tail += fmt.Sprintf("  - {%s, size: %d, period: %s, burst: %d, jitter: %s, traffic: {kind: burst, count: %d, payload: zeros}}\n",
			idKeys(id), d.IntN(9), units.Duration(period), burst, scaled(period, pick(d.Rand, 0, 0, 0.3)), burst)
	}
}

// text writes the file with the shortest relative period worth unit.
func (d *draft) text(unit float64) string {
	var out strings.Builder
	out.WriteString(d.head + "servers:\n")
	for i, s := range d.servers {
		period := max(time.Duration(s.period*max(s.slots, 1)*unit), d.cycle, time.Duration(float64(s.slot)*max(s.slots, 1))+1)
		period = min(period, network.MaxPeriod/16)
		reservation := "period: " + units.Duration(period)
		if s.byBandwidth {
			reservation = fmt.Sprintf("bandwidth: %.9f", float64(s.slot)/float64(period))
		} else if s.slots > 0 {
			reservation += ", kind: cbs, budget: " + scaled(s.slot, s.slots)
		}
		fmt.Fprintf(&out, "  - {name: s%d, %s, %s, traffic: {%s}}\n", i, reservation, s.rest, s.traffic(period))
	}
	return out.String() + d.tail
}

// Case is one random network.
type Case struct {
	Seed uint64
	Text string
	Plan *admission.Plan
}

func plan(seed uint64, text string) (Case, error) {
	n, err := network.Read(fmt.Sprintf("case-%d.yaml", seed), strings.NewReader(text))
	if err != nil {
		return Case{}, fmt.Errorf("generate a network: %w\n%s", err, text)
	}
	return Case{seed, text, admission.NewPlan(n)}, nil
}

// fit scales the periods until the network uses about the given part of its capacity.
// It reports false if no admitted network came of it.
func (d *draft) fit(seed uint64, load float64) (c Case, ok bool, err error) {
	unit := 0.0
	for _, s := range d.servers {
		unit += float64(s.slot) / s.period / (0.7 * load)
	}
	for try := range 6 {
		c, err = plan(seed, d.text(unit))
		if err != nil || c.Plan.Capacity == 0 {
			return c, false, err
		}
		used := c.Plan.Utilization / c.Plan.Capacity
		if c.Plan.Admitted() && (try >= 2 || used > load-0.01) {
			return c, true, nil
		}
		unit *= used / load * (1 + 0.002*float64(try))
	}
	return c, false, nil
}

// generate returns an admitted network. It draws again from the same seed until it has one.
func generate(seed uint64, s shape, load func(*draft) float64) (*draft, Case, error) {
	for attempt := uint64(0); ; attempt++ {
		d := newDraft(seed<<8|attempt, s)
		if c, ok, err := d.fit(seed, load(d)); ok || err != nil {
			return d, c, err
		}
	}
}
