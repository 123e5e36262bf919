package node_test

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/internal/rig/careless"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/node"
)

func TestANodeTakesAnyValueAndAnswersEveryRequest(t *testing.T) {
	a, _ := startBus(t)
	c, admitted := careless.New(1), 0
	for range 20 {
		ctx, stream := patient(t), c.Stream()
		_ = a.Send(c.Frame(0x101, 2))
		_ = a.SendWait(ctx, c.Frame(0x100, 8))
		_, err := a.Reserve(ctx, node.Reservation{
			ID: stream.ID, Size: stream.Size, Period: stream.Period, Codec: stream.Codec, Burst: c.Int(0), Deadline: c.Duration(0),
		})
		if err == nil {
			admitted++
		}
		_, _ = a.Launch(ctx, c.Application())
		_ = a.Release(ctx, c.ID(stream.ID))
		_ = a.Stop(ctx, c.Text("app"))
		require.NoError(t, a.Flush(ctx))
		require.NoError(t, ctx.Err(), "something had no answer")
	}
	assert.Greater(t, admitted, 3)
	for _, s := range a.Status().Servers {
		assert.Equal(t, s.Offered, s.Delivered+s.Dropped, s.Name)
	}
}

func TestStartTakesAnyValue(t *testing.T) {
	plan := planOf(t, file)
	for _, p := range []*admission.Plan{nil, {}, plan} {
		_, err := node.Start(p, "a", nil, node.Options{})
		assert.ErrorContains(t, err, "there is no")
		_, err = master.Start(p, nil, master.Options{})
		assert.ErrorContains(t, err, "there is no")
	}
	for i, margin := range []time.Duration{math.MinInt64, -1, math.MaxInt64} {
		scripts := []*bustest.Script{bustest.NewScript(), bustest.NewScript()}
		n := must(node.Start(plan, "a", scripts[0], node.Options{Margin: margin, Inbox: []int{math.MinInt, 1, math.MaxInt}[i]}))
		m := must(master.Start(plan, scripts[1], master.Options{Margin: margin}))
		c := careless.New(uint64(i))
		for j := range 1000 {
			scripts[j%2].Play(bus.Event{Kind: bus.Kind(c.IntN(20)), Frame: c.Frame(0x200, 2), Count: c.Int(1)})
		}
		scripts[0].Play(bus.Event{Kind: bus.Received, Frame: bustest.Frame(t, "333#")})
		await(t, n, func(s node.Status) bool { return s.StrangeFrames > 0 })
		assert.NoError(t, n.Close())
		assert.NoError(t, m.Close())
	}
	_, err := node.Lease{}.Wait(t.Context())
	assert.ErrorIs(t, err, node.ErrNoLease)
}

func TestNothingWaitsForANodeWhoseBusHasFailed(t *testing.T) {
	plan := planOf(t, file)
	hub := must(virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate}))
	defer hub.Close()
	defer must(master.Start(plan, must(hub.Attach()), master.Options{})).Close()
	attachment := must(hub.Attach())
	a := must(node.Start(plan, "a", attachment, node.Options{}))
	defer a.Close()
	wanted := node.Reservation{ID: 0x400, Size: 2, Period: 20 * time.Millisecond}
	lease := must(a.Reserve(patient(t), wanted))

	require.NoError(t, attachment.Close())
	reason, err := lease.Wait(patient(t))
	require.NoError(t, err)
	assert.Equal(t, "the node has stopped", reason)
	assert.ErrorIs(t, a.WaitJoined(context.Background()), node.ErrClosed)
	_, err = a.Reserve(context.Background(), wanted)
	assert.ErrorIs(t, err, node.ErrClosed)
}
