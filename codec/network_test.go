package codec_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// Each code is chosen in a network file for every size, and goes through the real node.
func TestEveryCodeWorksInANetwork(t *testing.T) {
	for _, name := range append(codec.Names(), "xor:0x55") {
		code, err := codec.Parse(name)
		require.NoError(t, err)
		text := "bus: {bitrate: 500k}\nservers:\n- {name: quiet, node: b, period: 1s, messages: [{id: 0x600, size: 1}], traffic: {kind: silent}}\n"
		for size := range code.MaxSize() + 1 {
			text += fmt.Sprintf("- {name: s%d, node: a, period: 10ms, messages: [{id: %d, size: %[1]d, codec: '%[3]s'}]}\n", size, 0x100+size, name)
		}
		n, err := network.Read("net.yaml", strings.NewReader(text))
		require.NoError(t, err)
		plan := admission.NewPlan(n)
		require.True(t, plan.Admitted(), name)

		waiting, received := map[uint32][]can.Frame{}, 0
		result, err := sim.Run(t.Context(), plan, sim.Options{
			Duration: 500 * time.Millisecond,
			OnOffer:  func(d sim.Delivery) { waiting[d.Message.ID] = append(waiting[d.Message.ID], d.Message) },
			OnFrame: func(f sim.Frame) {
				if f.Class == sim.Data {
					_, _, err := code.NewDecoder().Decode(f.Frame)
					require.NoError(t, err, name)
					require.LessOrEqual(t, f.End-f.Start, plan.Servers[1+f.ID-0x100].Slot, name)
				}
			},
			OnReceive: func(_ int, _ time.Duration, message can.Frame) {
				require.Equal(t, waiting[message.ID][0], message, name)
				waiting[message.ID] = waiting[message.ID][1:]
				received++
			},
		})
		require.NoError(t, err)
		assert.Zero(t, result.OverBound(), name)
		assert.GreaterOrEqual(t, received, 49*(code.MaxSize()+1), name)
	}
}
