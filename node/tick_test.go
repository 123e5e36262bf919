package node_test

import (
	"context"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

// The cycle is so long that no host is too slow for it.
const loop = `
bus: {bitrate: 500k}
codec: plain
nodes: [{name: a, latency: 400ms}, {name: b}]
servers:
  - {name: command, node: a, kind: sync, period: 1s, messages: [{id: 0x100, size: 2}], traffic: {payload: counter}}
  - {name: left, node: b, kind: sync, period: 1s, messages: [{id: 0x200, size: 2}]}
  - {name: right, node: b, kind: sync, period: 1s, messages: [{id: 0x201, size: 2}]}
`

func wireFrame(t *testing.T, text string) wire.Frame { return wire.FromCAN(bustest.Frame(t, text)) }

func (s *scripted) hear(t *testing.T, text string) {
	s.Play(bus.Event{Kind: bus.Received, Frame: bustest.Frame(t, text)})
}

func TestATickBringsTheMessagesOfTheCycleBefore(t *testing.T) {
	s := newScriptedOf(t, loop, node.Options{TickFrame: new(wireFrame(t, "080#"))})
	ctx, command := patient(t), wireFrame(t, "100#01")
	var first, tick node.Tick
	s.grant(0, 1, 2)
	require.NoError(t, s.NextTick(ctx, &first))
	assert.True(t, first.IsDue(command.ID))
	require.NoError(t, s.Answer(&first, command))
	assert.Equal(t, "100#01", s.Next().String())

	s.hear(t, "201#0A")
	s.grant(1)
	require.NoError(t, s.NextTick(ctx, &tick))
	assert.Equal(t, first.Count+1, tick.Count)
	right, ok := tick.Message(0x201)
	assert.True(t, ok)
	assert.Equal(t, []byte{0x0A}, right.Data())
	assert.Equal(t, []wire.ID{0x200}, tick.Missing)
	assert.Empty(t, tick.Due)
	require.ErrorIs(t, s.Answer(&tick, command), node.ErrLate)

	// A program that is too slow gets the newest tick, and no message of an older one.
	s.hear(t, "200#0B")
	s.grant(0, 1)
	s.grant(0)
	status := await(t, s.Node, func(s node.Status) bool { return s.Triggers == 4 })
	require.ErrorIs(t, s.Answer(&tick, command), node.ErrLate)
	require.NoError(t, s.NextTick(ctx, &tick))
	assert.Equal(t, []uint64{first.Count + 3, 1}, []uint64{tick.Count, tick.Skipped})
	assert.Empty(t, tick.Messages)
	assert.Equal(t, []uint64{1, 2}, []uint64{status.Sync[0].Received, status.Sync[0].Missing})
	assert.EqualValues(t, 2, s.Status().Servers[0].TooLate)

	for _, want := range []string{"080#", "201#0A", "080#", "200#0B", "080#", "080#"} {
		m := must(s.ReceiveMessage(ctx))
		assert.Equal(t, want, m.Frame().String())
		assert.Equal(t, want == "080#", m.IsTick())
	}
	require.ErrorIs(t, s.SendWire(wireFrame(t, "080#")), node.ErrNotOwned, "an echo goes no further")

	ended, cancel := context.WithCancel(ctx)
	cancel()
	require.ErrorIs(t, s.NextTick(ended, &tick), context.Canceled)
	require.NoError(t, s.Script.Close())
	require.ErrorIs(t, s.NextTick(ctx, &tick), node.ErrClosed)
}

func TestTheTickFrameIsNoMessageOfTheNetwork(t *testing.T) {
	_, err := node.Start(planOf(t, loop), "a", bustest.NewScript(), node.Options{TickFrame: new(wireFrame(t, "100#"))})
	assert.ErrorContains(t, err, "take another identifier")
}

// polled is a bus that needs no timer. It notes until when its node last wanted to sleep.
type polled struct {
	*bustest.Script
	deadline atomic.Int64
}

func (p *polled) Receive(deadline time.Duration) (bus.Event, error) {
	if deadline > 0 {
		p.deadline.Store(int64(deadline))
		runtime.Gosched()
	}
	return p.Script.Receive(0)
}

func newPolled(t *testing.T, text string, options node.Options) (*scripted, *polled) {
	b := &polled{Script: bustest.NewScript()}
	return startScripted(t, text, b.Script, b, options), b
}

func TestACycleOfALoopDoesNotAllocate(t *testing.T) {
	s, _ := newPolled(t, loop, node.Options{Inbox: 4, TickFrame: new(wireFrame(t, "080#"))})
	ctx, command, feedback := patient(t), wireFrame(t, "100#01"), bustest.Frame(t, "200#02")
	var triggers []bus.Event
	for range 16 {
		triggers = append(triggers, bus.Event{Kind: bus.Received, Frame: triggerFrames(s.plan, &s.cycle, []int{0, 1, 2})[0]})
	}
	var tick node.Tick
	cycle := 0
	allocations := testing.AllocsPerRun(200, func() {
		s.Play(triggers[cycle%len(triggers)])
		if s.NextTick(ctx, &tick) == nil && s.Answer(&tick, command) == nil {
			s.Play(bus.Event{Kind: bus.Sent, Frame: <-s.Out})
			s.Play(bus.Event{Kind: bus.Received, Frame: feedback})
			cycle++
		}
	})
	assert.Equal(t, 201, cycle)
	assert.Zero(t, allocations)
}

func TestGeneratedSyncTrafficFollowsTheTicks(t *testing.T) {
	s := newScriptedOf(t, loop, node.Options{Generate: true})
	for _, want := range []string{"100#0000", "100#0100", "100#0200"} {
		s.grant(1)
		s.grant(0)
		f := s.Next()
		assert.Equal(t, want, f.String())
		s.Play(bus.Event{Kind: bus.Sent, Frame: f})
	}
	server := await(t, s.Node, func(s node.Status) bool { return s.Servers[0].Delivered == 3 }).Servers[0]
	assert.Equal(t, []uint64{3, 3}, []uint64{server.Offered, server.Covered})
}

const urgent = `
bus: {bitrate: 500k}
codec: plain
servers:
  - {name: stop, node: a, kind: express, period: 2ms, max_age: 100ms, messages: [{id: 0x010, size: 1}]}
  - {name: other, node: b, period: 10ms, messages: [{id: 0x200, size: 2}]}
`

func TestGeneratedExpressTrafficWaitsForNoTrigger(t *testing.T) {
	s, b := newPolled(t, strings.Replace(urgent, "max_age: 100ms, ", "", 1), node.Options{Generate: true})
	s.Next()
	await(t, s.Node, func(s node.Status) bool { return s.Servers[0].Offered > 3 })
	assert.LessOrEqual(t, time.Duration(b.deadline.Load())-bus.Now(), 2*time.Millisecond, "the node wakes for its next message")
}

func TestNothingGrowsOldInOrBehindAStuckController(t *testing.T) {
	s := newScriptedOf(t, urgent, node.Options{})
	outage := func(until uint64) {
		require.Eventually(t, func() bool {
			s.Wake()
			return s.Status().Servers[0].Expired == until
		}, bustest.Patience, time.Millisecond)
	}
	s.Refuse(bus.ErrDown)
	require.NoError(t, s.SendWire(wireFrame(t, "010#01")))
	outage(1)
	s.Refuse(nil)

	// This one is taken and has no echo. Once it is too old, no other joins it.
	require.NoError(t, s.SendWire(wireFrame(t, "010#02")))
	stuck := s.Next()
	assert.Equal(t, "010#02", stuck.String())
	time.Sleep(101 * time.Millisecond)
	require.NoError(t, s.SendWire(wireFrame(t, "010#03")))
	outage(2)

	s.Play(bus.Event{Kind: bus.Sent, Frame: stuck})
	require.NoError(t, s.SendWire(wireFrame(t, "010#04")))
	assert.Equal(t, "010#04", s.Next().String())
}

func TestCloseSendsAnExpressMessageWithNoMaster(t *testing.T) {
	script := bustest.NewScript()
	n := must(node.Start(planOf(t, urgent), "a", script, node.Options{Margin: time.Nanosecond}))
	await(t, n, func(s node.Status) bool { return s.State == ec.Masterless })
	go func() {
		for range 2 {
			script.Play(bus.Event{Kind: bus.Sent, Frame: script.Next()})
		}
	}()
	require.NoError(t, n.SendWire(wireFrame(t, "010#01")))
	require.NoError(t, n.SendWire(wireFrame(t, "010#02")))
	require.NoError(t, n.Close())
	assert.EqualValues(t, 2, n.Status().Servers[0].Delivered)
}

func TestNoIdentifierOfARangeGrowsOldBehindAStuckController(t *testing.T) {
	s := newScriptedOf(t, "bus: {bitrate: 500k}\nservers: [{name: s, node: a, kind: express, period: 10ms, max_age: 100ms, messages: [{id: 0x010, mask: 0x7FE, size: 1, codec: plain}]}]", node.Options{})
	require.NoError(t, s.SendWire(wireFrame(t, "011#01")))
	s.Next()
	time.Sleep(101 * time.Millisecond)
	require.NoError(t, s.SendWire(wireFrame(t, "011#02")))
	require.Eventually(t, func() bool { return len(s.Out) > 0 || s.Status().Servers[0].Expired > 0 }, bustest.Patience, time.Millisecond)
	assert.Empty(t, s.Out)
}
