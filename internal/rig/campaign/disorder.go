package campaign

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// Disorder runs one case in which one host now and then reads two frames in the wrong order. Either
// that costs nothing, or a verdict says so. No other host may be blamed.
func Disorder(ctx context.Context, seed uint64) (Tally, error) {
	const cycles = 200
	d, c, err := generate(seed, shape{maxServers: 40, ideal: seed%2 == 0}, func(d *draft) float64 { return d.between(0.3, 0.95) })
	if err != nil {
		return Tally{}, err
	}
	host := pick(d.Rand, ec.MasterHost, d.IntN(len(d.nodes)), d.IntN(len(d.nodes)))
	name := network.MasterName
	if host >= 0 {
		name = fmt.Sprintf("n%d", host)
		host = c.Plan.Network.NodeIndex(name)
	}
	// The fault begins once every node obeys, and ends in time for the verdicts.
	duration := cycles * c.Plan.Cycle
	c, err = plan(seed, c.Text+fmt.Sprintf("faults: [{kind: swap, node: %s, target: %s, rate: %g, from: %s, until: %s}]\n", name,
		pick(d.Rand, "any", "trigger", "stop", "data"), pick(d.Rand, 0.003, 0.02), scaled(duration, 0.1), scaled(duration, 0.8)))
	if err != nil {
		return Tally{}, err
	}
	var crossed, received []wire.Frame
	n, alarms := c.Plan.Network, []ec.Breach{}
	r, err := sim.Run(ctx, c.Plan, sim.Options{
		Duration: duration, Seed: seed, VaryHosts: c.VariesHosts(), Monitor: true,
		OnDelivery: func(m sim.Delivery) {
			if s := &n.Servers[m.Stream]; s.Node != host && s.Kind != network.Sync && m.End < duration*9/10 {
				crossed = append(crossed, m.Wire)
			}
		},
		OnReceiveWire: func(node int, _ time.Duration, message wire.Frame) {
			if node == host {
				received = append(received, message)
			}
		},
		OnEvent: func(_ string, _ time.Duration, e ec.Event) {
			if e.Kind == ec.Broken {
				alarms = append(alarms, e.Breach)
			}
		},
	})
	if err != nil {
		return Tally{}, err
	}
	t, reason := Tally{Cases: 1, Strikes: r.Strikes}, unaccounted(r)
	named := slices.ContainsFunc(alarms, func(b ec.Breach) bool { return b.Cause == ec.OutOfOrder && b.Host == host })
	blamed := slices.IndexFunc(alarms, func(b ec.Breach) bool { return b.Host != host && b.Host != ec.NoHost })
	switch {
	case blamed >= 0:
		reason = fmt.Sprintf("another host was blamed: %+v", alarms[blamed])
	case named:
		t.excuse("runs whose verdict says that frames came out of order")
	case host >= 0 && !keepsEachIdentifier(crossed, received):
		reason = "a message was lost or passed, and no verdict says why"
	case len(alarms) > 0:
		t.excuse("runs whose verdict takes a frame that no other passed for a slow host")
	case r.OverBound() > 0:
		reason = "a bound was broken while the assumptions held"
	}
	if reason != "" {
		t.Failures = []Failure{{c, duration, reason}}
	}
	return t, nil
}

// keepsEachIdentifier reports whether the messages that crossed the bus begin what was received, for each identifier.
func keepsEachIdentifier(crossed, received []wire.Frame) bool {
	byID := map[wire.ID][]wire.Frame{}
	for _, m := range received {
		byID[m.ID] = append(byID[m.ID], m)
	}
	for _, m := range crossed {
		if len(byID[m.ID]) == 0 || byID[m.ID][0] != m {
			return false
		}
		byID[m.ID] = byID[m.ID][1:]
	}
	return true
}
