package sim_test

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/sim"
)

// It must not run in parallel, since it changes when nodes rest.
func TestNodesThatRestChangeNothing(t *testing.T) {
	defer func(least int) { *sim.LeastResting = least }(*sim.LeastResting)
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	for seed := range uint64(40) {
		// A master that stalls brings silences, and with a standby, takeovers.
		text := fmt.Sprintf("bus: {bitrate: 500k}\nstandby: %s\nmaster: {%s}\ncycle: {%s}\nlegacy: [{id: 0x20, period: 9ms, traffic: {%s}}]\nnodes:\n",
			pick("true", "false"), pick("profile: mcu", "gap: 50us", "stall: {length: 20ms, interval: 150ms}"), pick("guard: 200us", "codec: plain"),
			pick("kind: periodic", "kind: flood, from: 300ms, until: 400ms"))
		for node := range 8 {
			text += fmt.Sprintf("  - {name: n%d, %s}\n", node, pick("profile: mcu", "controller: priority", "gap: 40us", "fallback: native", "stall: {length: 2ms, interval: 90ms}"))
		}
		text += "servers:\n"
		for i := range 8 {
			kind := pick("period: 20ms", "period: 50ms, max_age: 2ms", "period: 30ms, budget: 1ms", "kind: express, period: 40ms", "kind: background")
			traffic := pick("periodic", "sporadic", "hostile", "burst, count: 3, period: 200ms")
			messages := fmt.Sprintf("{id: %d}", 0x100+i)
			if i == 0 && seed%4 == 0 {
				kind = "kind: sync, period: 10ms"
			} else if i == 1 {
				kind, messages = "period: 8ms, burst: 3", "{id: 0x200}, "+messages
			}
			text += fmt.Sprintf("  - {name: s%d, node: n%d, %s, messages: [%s], traffic: {kind: %s}}\n",
				i, random.IntN(8), kind, messages, traffic)
		}
		plan := planOf(t, text)
		observe := func(least int) (*sim.Result, uint64) {
			*sim.LeastResting = least
			seen := fnv.New64()
			r := run(t, plan, sim.Options{
				Duration: 600 * ms, Seed: seed, VaryHosts: seed%3 == 0, Monitor: seed%2 == 1, Margin: time.Duration(seed%5/4) * ms,
				OnFrame: func(f sim.Frame) { fmt.Fprint(seen, f.Start, f.Wire.ID, f.Data) },
				OnEvent: func(name string, at time.Duration, e ec.Event) { fmt.Fprint(seen, name, at, e.Kind) },
			})
			return r, seen.Sum64()
		}
		want, wantSeen := observe(math.MaxInt)
		got, gotSeen := observe(0)
		require.Equal(t, want, got, "seed %d of\n%s", seed, text)
		require.Equal(t, wantSeen, gotSeen, "frames and events with seed %d of\n%s", seed, text)
	}
}
