package node_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const file = `
bus: {bitrate: 500k}
servers:
  - {name: long, node: a, period: 10ms, queue: 4, messages: [{id: 0x100, size: 8}]}
  - {name: short, node: a, period: 10ms, messages: [{id: 0x101, size: 2}]}
  - {name: other, node: b, period: 10ms, messages: [{id: 0x200, size: 2, codec: plain}]}
`

func planOf(t testing.TB, text string) *admission.Plan {
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

func patient(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), bustest.Patience)
	t.Cleanup(cancel)
	return ctx
}

func await(t *testing.T, n *node.Node, condition func(node.Status) bool) node.Status {
	t.Helper()
	require.Eventually(t, func() bool { return condition(n.Status()) }, bustest.Patience, time.Millisecond)
	return n.Status()
}

// scripted is node a under a master that the test plays, and that never times out.
type scripted struct {
	*node.Node
	*bustest.Script
	plan  *admission.Plan
	cycle uint8
}

func newScripted(t *testing.T, options node.Options) *scripted {
	return newScriptedOf(t, file, options)
}

func newScriptedOf(t *testing.T, text string, options node.Options) *scripted {
	script := bustest.NewScript()
	return startScripted(t, text, script, script, options)
}

func startScripted(t *testing.T, text string, script *bustest.Script, b bus.Bus, options node.Options) *scripted {
	s := &scripted{Script: script, plan: planOf(t, text)}
	options.Margin = time.Hour
	s.Node = must(node.Start(s.plan, "a", b, options))
	t.Cleanup(func() {
		s.Script.Close()
		s.Node.Close()
	})
	s.claim()
	await(t, s.Node, func(s node.Status) bool { return s.State == ec.Scheduled })
	return s
}

func (s *scripted) claim() {
	s.Play(bus.Event{Kind: bus.Received, Frame: trigger.Claim(s.plan.Network.Cycle.TriggerID, 1, s.plan.Digest())})
}

func (s *scripted) grant(places ...int) {
	for _, f := range triggerFrames(s.plan, &s.cycle, places) {
		s.Play(bus.Event{Kind: bus.Received, Frame: f})
	}
}

func triggerFrames(plan *admission.Plan, cycle *uint8, places []int) (frames []can.Frame) {
	*cycle = (*cycle + 1) % trigger.Cycles
	t := trigger.Trigger{Cycle: *cycle, Nibble: trigger.Nibble(plan.Digest(), *cycle), Grants: places}
	for _, w := range t.Append(nil, 1) {
		frames = append(frames, w.Frame(plan.Network.Cycle.Codec, plan.Network.Cycle.TriggerID))
	}
	return frames
}

func (s *scripted) echo() { s.Play(bus.Event{Kind: bus.Sent, Frame: s.Next()}) }

func counts(s node.ServerStatus) [5]uint64 {
	return [5]uint64{s.Offered, s.Delivered, s.Dropped, s.Unconfirmed, s.Pending}
}

func TestEveryMessageIsAccountedFor(t *testing.T) {
	s := newScripted(t, node.Options{})
	long := bustest.Frame(t, "100#0102030405060708")
	for range 4 {
		require.NoError(t, s.Node.Send(long))
	}
	require.ErrorIs(t, s.Node.Send(long), node.ErrQueueFull)
	require.ErrorIs(t, s.Node.Send(bustest.Frame(t, "200#")), node.ErrNotOwned)
	require.ErrorIs(t, s.Node.Send(bustest.Frame(t, "101#010203")), node.ErrTooLong)
	require.Error(t, s.Node.Send(can.Frame{ID: 0x900}))
	assert.Empty(t, s.Out, "nothing goes without a grant")

	s.grant(0)
	s.echo()
	s.echo()
	assert.Equal(t, [5]uint64{5, 1, 1, 0, 3}, counts(await(t, s.Node, func(s node.Status) bool { return s.Servers[0].Delivered == 1 }).Servers[0]))

	// The second frame's echo does not make up for the first's.
	s.grant(0)
	s.Next()
	second := s.Next()
	assert.Equal(t, [5]uint64{5, 1, 1, 0, 3}, counts(s.Status().Servers[0]), "a frame in the controller is pending")
	s.Play(bus.Event{Kind: bus.Discarded, Count: 1})
	s.Play(bus.Event{Kind: bus.Sent, Frame: second})
	status := await(t, s.Node, func(s node.Status) bool { return s.Servers[0].Unconfirmed == 1 })
	assert.Equal(t, [5]uint64{5, 1, 1, 1, 2}, counts(status.Servers[0]))
	assert.EqualValues(t, 3, status.Rejected)
}

func TestAFullTransmitQueueIsTriedAgain(t *testing.T) {
	s := newScripted(t, node.Options{})
	s.Refuse(bus.ErrBusy)
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#01")))
	s.grant(1)
	await(t, s.Node, func(s node.Status) bool { return s.Link.Busy > 2 })
	s.Refuse(nil)
	s.echo()
	require.NoError(t, s.Flush(patient(t)))
	assert.Equal(t, [5]uint64{1, 1, 0, 0, 0}, counts(s.Status().Servers[1]))
}

func TestALostLinkDropsGrantsAndKeepsMessages(t *testing.T) {
	s := newScripted(t, node.Options{})
	s.Refuse(bus.ErrDown)
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#01")))
	s.grant(1)
	s.Play(bus.Event{Kind: bus.LinkDown})
	await(t, s.Node, func(s node.Status) bool { return strings.Contains(s.Problem, "link is down") })
	s.Refuse(nil)
	s.Play(bus.Event{Kind: bus.LinkUp})
	s.claim()
	status := await(t, s.Node, func(s node.Status) bool { return s.Problem == "" })
	assert.Empty(t, s.Out)
	assert.Equal(t, [5]uint64{1, 0, 0, 0, 1}, counts(status.Servers[1]))
	s.grant(1)
	assert.EqualValues(t, 0x101, s.Next().ID)
}

func TestAnApplicationThatDoesNotReadLosesTheOldest(t *testing.T) {
	s := newScripted(t, node.Options{Inbox: 2})
	for _, text := range []string{"200#01", "200#02", "200#03"} {
		s.Play(bus.Event{Kind: bus.Received, Frame: bustest.Frame(t, text)})
	}
	await(t, s.Node, func(s node.Status) bool { return s.Unread == 1 })
	require.NoError(t, s.Node.Close())
	assert.Equal(t, "200#02", must(s.Node.Receive(t.Context())).String())
	assert.Equal(t, "200#03", must(s.Node.Receive(t.Context())).String())
	_, err := s.Node.Receive(t.Context())
	assert.ErrorIs(t, err, node.ErrClosed)
	assert.ErrorIs(t, s.Node.Send(bustest.Frame(t, "101#")), node.ErrClosed)
}

func TestABrokenBusEndsTheNodeAndItsWaiters(t *testing.T) {
	s := newScripted(t, node.Options{})
	broken := errors.New("broken")
	s.Refuse(broken)
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#01")))
	s.grant(1)
	assert.ErrorIs(t, s.Flush(patient(t)), broken)
	<-s.Done()
	assert.ErrorIs(t, s.Node.Close(), broken)
}

func TestAnUnansweredRequestSaysWhy(t *testing.T) {
	s := newScripted(t, node.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := s.Reserve(ctx, node.Reservation{ID: 0x400, Period: time.Second})
	assert.ErrorContains(t, err, "control_period")
	assert.ErrorIs(t, err, context.Canceled)
}

func TestStartRefusesWhatCannotRun(t *testing.T) {
	_, err := node.Start(planOf(t, file), "c", nil, node.Options{})
	assert.ErrorContains(t, err, `net.yaml has no node "c"; it has a, b`)
	_, err = node.Start(planOf(t, strings.ReplaceAll(file, "10ms", "100us")), "a", nil, node.Options{})
	assert.ErrorContains(t, err, "not admitted")
	_, err = node.Open("../configs/minimal.yaml", "motor", "no bus", node.Options{})
	assert.ErrorContains(t, err, "unix:PATH")
}

func startBus(t *testing.T) (a, b *node.Node) {
	plan := planOf(t, file)
	hub := must(virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate}))
	m := must(master.Start(plan, must(hub.Attach()), master.Options{Margin: 300 * time.Millisecond}))
	a = must(node.Start(plan, "a", must(hub.Attach()), node.Options{Margin: 300 * time.Millisecond}))
	b = must(node.Start(plan, "b", must(hub.Attach()), node.Options{Margin: 300 * time.Millisecond}))
	t.Cleanup(func() { assert.NoError(t, errors.Join(a.Close(), b.Close(), m.Close(), hub.Close())) })
	return a, b
}

func TestSendWaitLosesNothingAndKeepsTheOrder(t *testing.T) {
	a, b := startBus(t)
	ctx := patient(t)
	numbered := func(i int) can.Frame { return can.Frame{ID: 0x100, Length: 8, Data: can.Data{0: byte(i), 7: byte(i)}} }
	for i := range 200 {
		require.NoError(t, a.SendWait(ctx, numbered(i)))
	}
	for i := range 200 {
		require.Equal(t, numbered(i), must(b.Receive(ctx)))
	}
}

func TestAReservationCarriesMessagesUntilItIsReleased(t *testing.T) {
	a, b := startBus(t)
	ctx, id := patient(t), wire.Extended(0x1234)
	message := bustest.Frame(t, "00001234#01020304050607")
	require.ErrorIs(t, a.Send(message), node.ErrNotOwned)
	lease, err := a.Reserve(ctx, node.Reservation{ID: id, Size: 7, Period: 20 * time.Millisecond})
	require.NoError(t, err)
	assert.Equal(t, lease.Bound, a.Status().Servers[2].Bound)

	_, err = b.Reserve(ctx, node.Reservation{ID: id, Period: time.Second})
	denied, ok := errors.AsType[*node.DeniedError](err)
	require.True(t, ok, "%v", err)
	assert.Contains(t, denied.Reason, "already reserved")
	assert.ErrorIs(t, b.Release(ctx, id), node.ErrNoLease)

	require.NoError(t, a.Send(message))
	require.NoError(t, a.Release(ctx, id))
	assert.Equal(t, message, must(b.Receive(ctx)))
	assert.Equal(t, "it was released", must(lease.Wait(ctx)))
	assert.ErrorIs(t, a.Send(message), node.ErrNotOwned)
	assert.Len(t, a.Status().Servers, 2)
}
