package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// fdMix has an FD server of every size, and two classic ones.
func fdMix(code, payload string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "bus: {bitrate: 500k, data_bitrate: 2M}\ncodec: %s\nservers:\n", code)
	for size := range wire.MaxFDSize + 3 {
		fmt.Fprintf(&text, "  - {name: s%d, node: n%d, period: %dms, messages: [{id: %d, extended: %t, size: %d, fd: %t}], traffic: {kind: sporadic, payload: %s}}\n",
			size, size%5, 20+size, 0x100+7*size, size%4 == 0, size%(wire.MaxFDSize+1)+6*(size/(wire.MaxFDSize+1)), size <= wire.MaxFDSize, payload)
	}
	return text.String()
}

func TestPayloadsChangeNoFramesTimeOnAnFDBus(t *testing.T) {
	run := func(code, payload string) (times []time.Duration, frames []sim.Frame) {
		frames, _ = record(t, planOf(t, fdMix(code, payload)), sim.Options{Duration: time.Second, Seed: 3})
		for _, f := range frames {
			times = append(times, f.Start, f.End)
		}
		return times, frames
	}
	want, first := run("zs", "random")
	for _, payload := range []string{"zeros", "ones", "counter", "3C0FF0"} {
		times, frames := run("zs", payload)
		require.Equal(t, want, times, payload)
		differ := 0
		for i := range frames {
			require.Equal(t, first[i].Wire.ID, frames[i].Wire.ID)
			if frames[i].Wire != first[i].Wire {
				differ++
			}
		}
		assert.Greater(t, differ, 500)
	}
	random, _ := run("plain", "random")
	zeros, _ := run("plain", "zeros")
	assert.NotEqual(t, random, zeros, "without the code, they do")
}

func TestFDMessagesArriveWholeAndWithinTheirBounds(t *testing.T) {
	for _, code := range []string{"zs", "plain"} {
		plan := planOf(t, fdMix(code, "random"))
		require.True(t, plan.Admitted())
		var sent, received []wire.Frame
		_, r := record(t, plan, sim.Options{
			Duration: time.Second, Seed: 1,
			OnDelivery: func(d sim.Delivery) {
				if plan.Network.Servers[d.Stream].Node != 0 {
					sent = append(sent, d.Wire)
				}
			},
			OnReceiveWire: func(node int, _ time.Duration, message wire.Frame) {
				if node == 0 {
					received = append(received, message)
				}
			},
		})
		require.Greater(t, len(sent), 400)
		require.Equal(t, sent, received)
		for _, s := range r.Servers {
			assert.Zero(t, s.OverBound)
		}
	}
}
