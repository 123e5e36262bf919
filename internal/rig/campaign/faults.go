package campaign

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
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
	c, calm, err := generateFaulty(seed, 0.2, seed%2 == 0)
	if err != nil {
		return Tally{}, err
	}
	return runFaulty(ctx, c, c.Plan, calm, calm+RecoveryCycles*c.Plan.Patience)
}

// runFaulty runs a case whose streams must be served again by some time, within the bounds of judged.
func runFaulty(ctx context.Context, c Case, judged *admission.Plan, calm, served time.Duration) (Tally, error) {
	w := &witness{Case: c, calm: calm, offered: map[sequence][]wire.Frame{}, seen: map[listener]int{}, waiting: map[int]time.Duration{}}
	w.forged, w.forgeries, w.pardons = map[wire.ID]bool{}, map[int]int{}, map[listener]int{}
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
	t := Tally{Cases: 1, Excused: w.tally.Excused, Strikes: r.Strikes, Takeovers: r.Takeovers, Recovery: float64(w.recovered-calm) / float64(c.Plan.Patience)}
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
func generateFaulty(seed uint64, leastLoad float64, ideal bool) (c Case, calm time.Duration, err error) {
	d, c, err := generate(seed, shape{maxServers: 24, ideal: ideal}, func(d *draft) float64 { return d.between(leastLoad, 0.9) })
	if err != nil {
		return c, 0, err
	}
	calm = faultyCycles * c.Plan.Cycle
	c, err = plan(seed, c.Text+d.faults(calm))
	return c, calm, err
}

// faults returns the file's lines for faults up to calm.
func (d *draft) faults(calm time.Duration) string {
	standby := d.chance(0.6) && !d.onNodes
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
		case network.Omit:
			fmt.Fprintf(&out, ", node: %s", node)
			fallthrough
		default:
			fmt.Fprintf(&out, ", target: %s, rate: %.3f", target, pick(d.Rand, 0.01, 0.1, 0.4))
		}
		out.WriteString("}\n")
	}
	return out.String()
}
