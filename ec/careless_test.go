package ec_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/rig/careless"
	"github.com/servercan/servercan/wire"
)

// The machines run a sound bus in between, so that the calls meet them in every state.
func TestMachinesTakeAnyValue(t *testing.T) {
	modes := []string{"mode: reclaim", "mode: carry", "mode: fixed", "skip_stop: true"}
	ids := []wire.ID{0x55, 0x56, 0x7EF, 0x100, 0x110, 0x200, 0x400, wire.Extended(0x55 << 18)}
	var opened int
	for seed := range uint64(48) {
		c, p := careless.New(seed), planOf(t, "length: 3ms", "length: 3ms, "+modes[seed%4])
		r, leader, a, _ := running(t, p)
		r.run(time.Duration(seed%2) * 300 * ms) // A new master admits nothing at first.
		odd := &station{
			master: ec.NewMaster(p, ec.MasterOptions{Margin: c.Duration(0), WatchLag: true}, c.Duration(r.now)),
			node:   ec.NewNode(p, c.Int(1), ec.NodeOptions{Margin: c.Duration(0), WatchLag: true}, c.Duration(r.now)),
		}
		r.stations = append(r.stations, &station{master: odd.master}, &station{node: odd.node})
		var token ec.Token
		for range 300 {
			m, n := []*station{leader, odd}[c.IntN(2)].master, []*station{a, odd}[c.IntN(2)].node
			at, f := c.Duration(r.now), c.Frame(ids[c.IntN(len(ids))], uint8(c.IntN(9)))
			calls := []func(){
				func() { m.Received(at, f) }, func() { m.Sent(at, f) }, func() { m.Step(at) }, func() { m.Behind(at) },
				func() { n.Received(at, f) }, func() { n.Step(at) }, func() { n.Behind(at) },
				m.Pop, n.Pop, m.Missed, n.Missed,
				func() { _ = n.Offer(ec.Message{Frame: f, At: at}) },
				func() { n.Full(c.ID(0x100)); n.Queue(c.Int(0)) },
				func() { token, _ = n.Request(at, c.Application()) },
				func() { n.Started(at, token) },
				func() { n.End(at, token, c.Text("done")) },
				func() { m.Stats().Nodes[0].Latency.Quantile([]float64{-1, 2, math.NaN(), math.Inf(1)}[c.IntN(4)]) },
				func() { m.Reset(at) }, func() { n.Reset(at) },
			}
			if c.IntN(8) > 0 {
				calls = calls[:len(calls)-2] // Frequent resets would leave no time for a lease.
			}
			calls[c.IntN(len(calls))]()
			for range 8 {
				r.now = max(r.now, min(r.step(), r.now+ms))
			}
		}
		for _, q := range append(a.node.Stats().Queues, odd.node.Stats().Queues...) {
			require.Equal(t, q.Offered, q.Sent+q.Dropped+q.Pending, "seed %d", seed)
		}
		opened += len(leader.saw(ec.LeaseOpened))
	}
	assert.Greater(t, opened, 4, "the calls must get as far as leases")
}

func TestANodeThatIsNotInTheFileOnlyReceives(t *testing.T) {
	p := planOf(t)
	for _, index := range []int{-2, 2, math.MaxInt} {
		r, _, a, _ := running(t, p)
		listener := r.node(p, index)
		r.offer(a, "100#01")
		r.run(50 * ms)
		assert.Equal(t, []string{"100#01"}, listener.inbox)
		_, err := listener.node.Request(r.now, reservation(0x400, 10*ms))
		assert.ErrorContains(t, err, "not in the network file")
	}
}

func TestAnIdentifierWithStrayBitsIsNotTakenForAnother(t *testing.T) {
	f := frame("100#01")
	f.ID |= 0x800
	assert.ErrorIs(t, ec.NewNode(planOf(t), 0, ec.NodeOptions{}, 0).Offer(ec.Message{Frame: f}), ec.ErrNotOwned)
}

func TestTheLongestTimesDoNotWrapIntoASilence(t *testing.T) {
	p := planOf(t)
	for _, c := range []struct{ now, margin time.Duration }{{math.MaxInt64, 0}, {time.Hour, math.MaxInt64}} {
		m, n := ec.NewMaster(p, ec.MasterOptions{Margin: c.margin}, c.now), ec.NewNode(p, 0, ec.NodeOptions{Margin: c.margin}, c.now)
		m.Step(c.now)
		n.Step(c.now)
		assert.Equal(t, ec.Listening, m.Role())
		assert.Equal(t, ec.Joining, n.State())
	}
}
