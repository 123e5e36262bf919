package campaign

import (
	"context"
	"time"
)

// corners are networks at the edge of one assumption each, which random draws seldom reach.
var corners = []string{
	// STOP and the next trigger pass in the gap of a controller with one buffer, while an express message waits.
	`bus: {bitrate: 1M}
reservations: 0
master: {profile: mcu, latency: 20us}
nodes: [{name: a, profile: mcu, gap: 400us}]
servers:
  - {name: alarm, node: a, kind: express, period: 100ms, messages: [{id: 0x200, size: 2}]}
  - {name: bulk, node: a, period: 10ms, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}
`,
	// A legacy range waits for a whole cycle, and its later messages pass the earlier ones.
	`bus: {bitrate: 500k}
reservations: 0
cycle: {length: 5ms}
servers:
  - {name: bulk, node: a, period: 2ms, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}
legacy:
  - {name: old, id: 0x400, mask: 0x7F0, size: 8, period: 1ms}
`,
	// An express flood on a fast clock leaves a polled server just enough of the bus, or it is not admitted.
	`bus: {bitrate: 500k, drift: 0.5%}
reservations: 0
cycle: {length: 2582us, guard: 0, turnaround: 0}
servers:
  - {name: chatter, node: a, kind: express, period: 460us, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}
  - {name: s0, period: 513us, node: b, messages: [{id: 0x200, size: 6}]}
`,
	// An express stream at its full rate waits for several of its periods behind a full controller.
	`bus: {bitrate: 500k}
reservations: 0
cycle: {length: 10ms}
servers:
  - {name: steady, node: a, kind: express, period: 2ms, messages: [{id: 0x300, size: 6}]}
  - {name: bulk, node: b, period: 10ms, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}
`,
	// A host stalls between the two frames of an express message, which then waits for a second cycle.
	`bus: {bitrate: 500k}
reservations: 0
cycle: {length: 10ms}
nodes: [{name: a, stall: {length: 1ms, interval: 100ms}}]
servers:
  - {name: long, node: a, kind: express, period: 40ms, burst: 2, messages: [{id: 0x300, size: 8}], traffic: {kind: hostile}}
  - {name: bulk, node: b, period: 10ms, messages: [{id: 0x100, size: 6}], traffic: {kind: flood}}
`,
}

// Corner runs one of a few fixed networks, which take turns by the seed. One that is not admitted
// gets longer periods until it is.
func Corner(ctx context.Context, seed uint64) (Tally, error) {
	c, err := plan(seed, corners[seed%uint64(len(corners))])
	for err == nil && !c.Plan.Admitted() {
		c, err = plan(seed, slower(c.Text, 1.001))
	}
	if err != nil {
		return Tally{}, err
	}
	return runBounded(ctx, c, 10*time.Second)
}
