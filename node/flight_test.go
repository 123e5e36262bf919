package node_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/node"
)

// sync waits until the node has handled all that was played.
func (s *scripted) sync(t *testing.T) node.Status {
	s.Play(bus.Event{Kind: bus.Received, Frame: bustest.Frame(t, "200#")})
	must(s.Node.Receive(patient(t)))
	return s.Status()
}

// fly has the node send its message of constant payload, and returns the frame.
func (s *scripted) fly(t *testing.T) can.Frame {
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#01")))
	s.grant(1)
	f := s.Next()
	s.sync(t)
	return f
}

func (s *scripted) stops(count int) {
	for range count {
		s.Play(bus.Event{Kind: bus.Received, Frame: s.plan.Network.Cycle.StopID.Frame()})
	}
}

func TestAnEchoIsNotGivenToAnEqualFrameThatWasLost(t *testing.T) {
	s := newScripted(t, node.Options{})
	for range 3 {
		s.fly(t)
		s.stops(2)
	}
	before := bus.Now()
	s.Play(bus.Event{Kind: bus.Sent, Frame: s.fly(t)})
	server := s.sync(t).Servers[1]
	assert.Equal(t, [5]uint64{4, 0, 0, 0, 4}, counts(server), "their echoes may only have been overtaken")

	// The bus gives the three up. That costs no other frame.
	f := s.fly(t)
	s.Play(bus.Event{Kind: bus.Discarded, Count: 3})
	s.Play(bus.Event{Kind: bus.Sent, Frame: f})
	server = s.sync(t).Servers[1]
	assert.Equal(t, [5]uint64{5, 2, 0, 3, 0}, counts(server))
	assert.LessOrEqual(t, server.Response.Worst, bus.Now()-before)
}

func TestFramesThatWereOnlyLateAreAllDelivered(t *testing.T) {
	for name, stops := range map[string][2]int{"one had missed its STOP": {1, 0}, "the host held both": {2, 2}} {
		s := newScripted(t, node.Options{})
		var f can.Frame
		for _, count := range stops {
			f = s.fly(t)
			s.stops(count)
		}
		s.Play(bus.Event{Kind: bus.Sent, Frame: f})
		s.Play(bus.Event{Kind: bus.Sent, Frame: f})
		assert.Equal(t, [5]uint64{2, 2, 0, 0, 0}, counts(s.sync(t).Servers[1]), name)
	}
}

func TestASecondFrameAloneDeliversNothing(t *testing.T) {
	s := newScripted(t, node.Options{})
	require.NoError(t, s.Node.Send(bustest.Frame(t, "100#0102030405060708")))
	s.grant(0)
	s.Next()
	s.echo()
	assert.Equal(t, [5]uint64{1, 0, 0, 0, 1}, counts(s.sync(t).Servers[0]))
	s.Play(bus.Event{Kind: bus.Discarded, Count: 1})
	assert.Equal(t, [5]uint64{1, 0, 0, 1, 0}, counts(s.sync(t).Servers[0]))
	assert.NoError(t, s.Flush(patient(t)))
}

func TestBytesPastTheLengthDoNotHideAnEcho(t *testing.T) {
	a, b := startBus(t)
	require.NoError(t, b.Send(can.Frame{ID: 0x200, Length: 2, Data: can.Data{1, 2, 3}}))
	assert.Equal(t, "200#0102", must(a.Receive(patient(t))).String())
	require.NoError(t, b.Flush(patient(t)))
	assert.EqualValues(t, 1, b.Status().Servers[0].Delivered)
}

func TestAMessageHasTheTimeOfItsArrival(t *testing.T) {
	s := newScripted(t, node.Options{})
	before := bus.Now()
	s.Play(bus.Event{Kind: bus.Received, Frame: bustest.Frame(t, "200#0102")})
	after := bus.Now()
	m := must(s.ReceiveMessage(patient(t)))
	assert.True(t, before <= m.At && m.At <= after)
	assert.Equal(t, "200#0102", m.Frame().String())
}

// late is a bus whose frames waited for a long time before the node read them.
type late struct{ *bustest.Script }

func (b late) Receive(deadline time.Duration) (bus.Event, error) {
	e, err := b.Script.Receive(deadline)
	if e.Kind == bus.Received {
		e.At -= 90 * time.Minute
	}
	return e, err
}

func TestANodeThatReadsOnlyOldFramesDropsTheirGrants(t *testing.T) {
	s := &scripted{Script: bustest.NewScript(), plan: planOf(t, file)}
	s.Node = must(node.Start(s.plan, "a", late{s.Script}, node.Options{Margin: time.Hour}))
	defer s.Node.Close()
	defer s.Script.Close()
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#01")))
	s.claim()
	s.grant(1)
	assert.Equal(t, ec.Scheduled, s.sync(t).State)
	assert.Empty(t, s.Out)
}

func TestEchoesThatChangePlacesLeaveNothingPending(t *testing.T) {
	s := newScripted(t, node.Options{})
	require.NoError(t, s.Node.Send(bustest.Frame(t, "100#0102030405060708")))
	s.grant(0)
	first := s.Next()
	s.echo()
	s.Play(bus.Event{Kind: bus.Sent, Frame: first})
	assert.NoError(t, s.Flush(patient(t)))
	assert.Equal(t, [5]uint64{1, 1, 0, 0, 0}, counts(s.sync(t).Servers[0]))
}

func TestAnEchoThatIsReadAfterItsStopsKeepsItsFrame(t *testing.T) {
	s := newScripted(t, node.Options{})
	first := s.fly(t)
	s.stops(2)
	second := s.fly(t)
	s.Play(bus.Event{Kind: bus.Sent, Frame: first, Overtaken: time.Minute})
	assert.Equal(t, [5]uint64{2, 1, 0, 0, 1}, counts(s.sync(t).Servers[1]))
	s.Play(bus.Event{Kind: bus.Sent, Frame: second})
	assert.Equal(t, [5]uint64{2, 2, 0, 0, 0}, counts(s.sync(t).Servers[1]))
}

func TestAnOverdueFrameLeavesALaterEchoToItsEqual(t *testing.T) {
	s := newScripted(t, node.Options{})
	for _, text := range []string{"101#01", "101#02", "101#01"} {
		require.NoError(t, s.Node.Send(bustest.Frame(t, text)))
		s.grant(1)
		if f := s.Next(); s.sync(t).Servers[1].Offered > 1 {
			s.Play(bus.Event{Kind: bus.Sent, Frame: f})
		}
	}
	assert.Equal(t, [5]uint64{3, 0, 0, 0, 3}, counts(s.sync(t).Servers[1]))
	s.Play(bus.Event{Kind: bus.Discarded, Count: 1})
	assert.Equal(t, [5]uint64{3, 2, 0, 1, 0}, counts(s.sync(t).Servers[1]))
}

func TestAFrameThatHasItsEchoIsNotDiscarded(t *testing.T) {
	s := newScripted(t, node.Options{})
	s.fly(t)
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#02")))
	s.grant(1)
	s.echo()
	s.fly(t)
	s.Play(bus.Event{Kind: bus.Discarded, Count: 2})
	assert.Equal(t, [5]uint64{3, 1, 0, 2, 0}, counts(s.sync(t).Servers[1]))
}

// aged is a bus whose echoes are as old as the node's margin.
type aged struct{ *bustest.Script }

func (b aged) Receive(deadline time.Duration) (bus.Event, error) {
	e, err := b.Script.Receive(deadline)
	if e.Kind == bus.Sent {
		e.At -= time.Hour
	}
	return e, err
}

func TestAnOverdueEchoIsGivenUpThoughTheBusSaysNothing(t *testing.T) {
	script := bustest.NewScript()
	s := startScripted(t, file, script, aged{script}, node.Options{})
	s.fly(t)
	require.NoError(t, s.Node.Send(bustest.Frame(t, "101#02")))
	s.grant(1)
	s.echo()
	require.NoError(t, s.Flush(patient(t)))
	assert.Equal(t, [5]uint64{2, 1, 0, 1, 0}, counts(s.Status().Servers[1]))

	// The bus may give it up later. That costs no other frame.
	f := s.fly(t)
	s.Play(bus.Event{Kind: bus.Discarded, Count: 1})
	s.Play(bus.Event{Kind: bus.Sent, Frame: f})
	assert.Equal(t, [5]uint64{3, 2, 0, 1, 0}, counts(s.sync(t).Servers[1]))
}

func TestAHeldMessageDoesNotWaitForAnEchoThatWasDiscarded(t *testing.T) {
	s := newScriptedOf(t, `
bus: {bitrate: 500k}
nodes: [{name: a, controller: priority}]
servers: [{name: two, node: a, period: 10ms, codec: plain, messages: [{id: 0x120}, {id: 0x110}]}]`, node.Options{})
	require.NoError(t, s.Node.Send(bustest.Frame(t, "120#01")))
	require.NoError(t, s.Node.Send(bustest.Frame(t, "110#02")))
	s.grant(0, 0)
	assert.Equal(t, "120#01", s.Next().String())
	s.Play(bus.Event{Kind: bus.Discarded, Count: 1})
	assert.Equal(t, "110#02", s.Next().String())
}
