package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

// vehicle returns a bus like a car's: 8-byte messages from 13 nodes that load 500 kbit/s to
// about 70 %, whatever the number of servers.
func vehicle(servers int) string {
	var out strings.Builder
	out.WriteString("bus: {bitrate: 500k}\nservers:\n")
	periods := []int{10, 20, 20, 20, 50, 100, 100, 100, 100, 200, 500, 1000, 1000, 1000, 1000, 1000, 1000, 1000}
	for i := range servers {
		fmt.Fprintf(&out, "  - {name: s%d, node: n%d, period: %dus, messages: [{id: %d, size: 8, codec: plain}]}\n",
			i, i%13, periods[i%len(periods)]*1000*servers/150, 0x60+i)
	}
	return out.String()
}

func BenchmarkSim(b *testing.B) {
	for _, c := range []struct{ servers, seconds int }{{150, 60}, {150, 600}, {1500, 60}} {
		b.Run(fmt.Sprintf("%dservers/%ds", c.servers, c.seconds), func(b *testing.B) {
			plan := planOf(b, vehicle(c.servers))
			require.True(b, plan.Admitted())
			duration := time.Duration(c.seconds) * time.Second
			b.ReportAllocs()
			for b.Loop() {
				_, err := sim.Run(b.Context(), plan, sim.Options{Duration: duration, Seed: 1})
				require.NoError(b, err)
			}
			b.ReportMetric(float64(duration)*float64(b.N)/float64(b.Elapsed()), "x-real-time")
		})
	}
}

// crowd returns a bus with the same 2,048 servers on any number of nodes.
func crowd(nodes int) string {
	var out strings.Builder
	out.WriteString("bus: {bitrate: 1M}\nreservations: 0\nservers:\n")
	for i := range 2048 {
		fmt.Fprintf(&out, "  - {name: s%d, node: n%d, period: 1s, messages: [{id: %d, extended: true, codec: plain}], traffic: {offset: %dus}}\n",
			i, i%nodes, 0x4000000+i, i*487)
	}
	return out.String()
}

func BenchmarkNodes(b *testing.B) {
	for _, nodes := range []int{20, 200, 2048} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			plan := planOf(b, crowd(nodes))
			require.True(b, plan.Admitted())
			for b.Loop() {
				_, err := sim.Run(b.Context(), plan, sim.Options{Duration: 5 * time.Second, Seed: 1})
				require.NoError(b, err)
			}
		})
	}
}

// BenchmarkFullLoad reports a figure of the protocol, not of the host.
func BenchmarkFullLoad(b *testing.B) {
	for _, c := range []struct{ slots, servers int }{{5, 15}, {10, 32}} {
		for _, skipStop := range []bool{false, true} {
			b.Run(fmt.Sprintf("%dslots/skip_stop=%t", c.slots, skipStop), func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(100*fullLoad(b, c.slots, c.servers, "3C", skipStop), "%-longest")
					b.ReportMetric(100*fullLoad(b, c.slots, c.servers, "random", skipStop), "%-random")
				}
			})
		}
	}
}
