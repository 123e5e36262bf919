package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// Forty servers all send at the start. A master that is reloaded amid that must first work it off.
func TestReloadWaitsForAClearCycle(t *testing.T) {
	const servers = 40
	file := func(first string) *admission.Plan {
		text := "bus: {bitrate: 500k}\ncycle: {length: 2ms}\nservers:\n" + first
		for i := range servers {
			text += fmt.Sprintf("  - {name: s%d, node: old, period: 200ms, messages: [{id: %d, size: 6}], traffic: {kind: periodic, offset: 0ms}}\n", i, 0x100+i)
		}
		n, err := network.Read("net.yaml", strings.NewReader(text))
		require.NoError(t, err)
		return admission.NewPlan(n)
	}
	var changedAt, clearedAt, joinedAt time.Duration
	r, err := sim.Run(t.Context(), file(""), sim.Options{
		Duration: 150 * time.Millisecond,
		Reloads:  []sim.Reload{{At: 5 * time.Millisecond, Plan: file("  - {name: new, period: 10ms, messages: [{id: 0x300, size: 6}]}\n")}},
		OnDelivery: func(d sim.Delivery) {
			if d.Stream < servers {
				clearedAt = d.End
			}
		},
		OnEvent: func(name string, at time.Duration, e ec.Event) {
			if name == network.MasterName && e.Kind == ec.Reloaded {
				changedAt = at
			} else if name == "new" && e.Kind == ec.Joined {
				joinedAt = at
			}
		},
	})
	require.NoError(t, err)
	assert.Equal(t, []string{""}, r.Refusals)
	assert.Zero(t, r.OverBound())
	assert.InDelta(t, clearedAt, changedAt, float64(2*time.Millisecond))
	assert.Positive(t, r.Servers[servers].Delivered)
	assert.Greater(t, joinedAt, changedAt)
}
