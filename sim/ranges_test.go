package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/sim"
)

// Each identifier beats the one before it, and each remote frame loses to the data frame after it.
func TestAServerKeepsItsOrderOnBothControllers(t *testing.T) {
	var given []can.Frame
	for i := range uint32(20) {
		given = append(given, can.Frame{ID: 0x2FF - i, IsRemote: true, Length: 8}, can.Frame{ID: 0x2FF - i, Length: 8, Data: can.Data{byte(i)}})
	}
	for _, controller := range []string{"fifo", "priority"} {
		plan := planOf(t, `{bus: {bitrate: 500k}, cycle: {length: 5ms}, nodes: [{name: tx, controller: `+controller+`}, {name: rx}],
			servers: [{name: tx, period: 10ms, burst: 40, messages: [{id: 0x200, mask: 0x700}]}]}`)
		var got []can.Frame
		left := slices.Clone(given)
		r := run(t, plan, sim.Options{
			Duration:  time.Second,
			OnReceive: func(_ int, _ time.Duration, message can.Frame) { got = append(got, message) },
			Replay: func() (at time.Duration, message can.Frame, ok bool) {
				if len(left) > 0 {
					message, left, ok = left[0], left[1:], true
				}
				return 0, message, ok
			},
		})
		assert.Equal(t, given, got, controller)
		assert.Zero(t, r.OverBound()+r.Master.Nodes[0].Late+r.Master.StrangeFrames, controller)
	}
}

// All of them wait at once, and each needs a cycle of its own.
func TestSharersKeepTheirBoundsAtFullLoad(t *testing.T) {
	const sharers = 20
	for _, mode := range []string{"reclaim", "fixed"} {
		text := func(period time.Duration) string {
			text := "bus: {bitrate: 500k}\nreservations: 0\ncycle: {length: 3ms, mode: " + mode + "}\nservers:\n"
			for i := range sharers {
				text += fmt.Sprintf("  - {name: s%d, period: %v, messages: [{id: 0x7DF, size: 2, shared: true}], traffic: {kind: hostile}}\n", i, period)
			}
			return text
		}
		period := 2 * ms
		for !planOf(t, text(period)).Admitted() {
			period += period.Truncate(ms) / 2
		}
		r := run(t, planOf(t, text(period)), sim.Options{Duration: 3 * time.Second, OnCycle: func(c sim.Cycle) {
			require.LessOrEqual(t, c.Messages, 2, "a server has at most two messages waiting")
		}})
		assert.Zero(t, r.OverBound(), mode)
		for i, s := range r.Servers {
			assert.Positive(t, s.Covered.Count)
			assert.InDelta(t, s.Delivered, r.Master.Servers[i].Used, 1, "booked to its sender")
		}
	}
}
