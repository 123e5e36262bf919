package ec_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// A server with a bandwidth gets back only what its message left of the slot, and a gap is not left.
func TestAMessageThatFillsItsSlotCostsAWholeStep(t *testing.T) {
	p := planOf(t, "period: 20ms", "bandwidth: 0.1%", "name: b,", "name: b, gap: 200us,")
	r, master, _, b := running(t, p)
	r.offer(b, "200#010203040506")
	r.until(time.Second, func() bool { return master.master.Stats().Servers[1].Used > 0 })
	assert.InDelta(t, p.Servers[1].Interval, master.master.Clock(1)-r.now, float64(p.Servers[1].Interval/10))
}

func TestALateFramesLatencyCountsFromItsOwnTrigger(t *testing.T) {
	r, master, _, _ := running(t, planOf(t))
	r.run(100 * ms)
	granted := master.master.Stats().Servers[0].Granted
	r.until(20*ms, func() bool { return master.master.Stats().Servers[0].Granted > granted })
	r.send(nil, frame("100#01"))
	latency := master.master.Stats().Nodes[0].Latency
	assert.EqualValues(t, 1, latency.Count)
	assert.Less(t, latency.Worst, 3*ms)
}
