package drive

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

// recorder is a machine that notes what it is told, and sends what it is given.
type recorder struct {
	calls  []string
	outbox []wire.Frame
}

func (r *recorder) note(call string)                            { r.calls = append(r.calls, call) }
func (r *recorder) ReceivedWire(_ time.Duration, f *wire.Frame) { r.note("received " + f.String()) }
func (r *recorder) SentWire(_ time.Duration, f *wire.Frame)     { r.note("sent " + f.String()) }
func (r *recorder) Discarded(count int)                         { r.note(fmt.Sprint("discarded ", count)) }
func (r *recorder) Missed()                                     { r.note("missed") }
func (r *recorder) Reset(time.Duration)                         { r.note("reset") }
func (r *recorder) Rest(time.Duration)                          { r.note("rest") }

func (r *recorder) Step(time.Duration) time.Duration {
	r.note("step")
	return math.MaxInt64
}

func (r *recorder) PeekWire() *wire.Frame {
	if len(r.outbox) == 0 {
		return nil
	}
	return &r.outbox[0]
}

func (r *recorder) Pop() {
	r.note("pop")
	r.outbox = r.outbox[1:]
}

// bench is a loop that is not started: the test makes each pass.
type bench struct {
	*Loop
	*recorder
	script *bustest.Script
	logs   *observer.ObservedLogs
}

func newBench() bench {
	core, logs := observer.New(zap.InfoLevel)
	b := bench{recorder: new(recorder), script: bustest.NewScript(), logs: logs}
	b.Loop = New(b.script, 500_000, zap.New(core))
	b.machine = b.recorder
	return b
}

func TestAPassHearsAllThenStepsThenSendsThenRests(t *testing.T) {
	b := newBench()
	b.outbox = []wire.Frame{{ID: 7}, {ID: 8}}
	for _, e := range []bus.Event{
		{Kind: bus.Sent, Frame: can.Frame{ID: 2}}, {Kind: bus.Discarded, Count: 3}, {Kind: bus.SocketOverrun, Count: 9}, {Kind: bus.ControllerOverrun},
		{Kind: bus.BusOff}, {Kind: bus.Restarted}, {Kind: bus.LinkDown}, {Kind: bus.LinkUp},
		{Kind: bus.BusError}, {Kind: bus.FDFrame}, {Kind: bus.ErrorActive}, {Kind: math.MaxUint8},
	} {
		b.script.Play(e)
	}
	due, err := b.pass(bus.Event{Kind: bus.Received, Frame: can.Frame{ID: 1}}, 0)
	require.NoError(t, err)
	require.Equal(t, []string{
		"received 001#", "sent 002#", "discarded 3", "missed", "missed", "reset", "reset", "reset", "reset", "step", "pop", "pop", "rest",
	}, b.calls)
	require.Equal(t, []uint32{7, 8}, []uint32{b.script.Next().ID, b.script.Next().ID})
	require.LessOrEqual(t, due, bus.Now()+Heartbeat)
	link := b.Link()
	require.Equal(t, []uint64{9, 1, 1}, []uint64{link.Events[bus.SocketOverrun], link.Events[bus.FDFrame], link.Reaction.Count})
	require.Equal(t, 1, b.logs.FilterMessageSnippet("CAN FD").Len())
	require.Equal(t, 1, b.logs.FilterMessageSnippet("bus error").Len(), "a recovery is none")
}

func TestARefusedFrameStaysWithTheMachine(t *testing.T) {
	b := newBench()
	b.outbox = []wire.Frame{{ID: 7}}
	b.script.Refuse(bus.ErrBusy)
	for range 20 {
		due, err := b.pass(bus.Event{}, 0)
		require.NoError(t, err)
		require.LessOrEqual(t, due, bus.Now()+longestRetry)
	}
	require.Equal(t, longestRetry, b.retry)
	require.EqualValues(t, 20, b.Link().Busy)

	b.script.Refuse(bus.ErrDown)
	_, err := b.pass(bus.Event{}, 0)
	require.NoError(t, err)
	require.Len(t, b.outbox, 1)

	b.script.Refuse(nil)
	_, err = b.pass(bus.Event{}, 0)
	require.NoError(t, err)
	require.Empty(t, b.outbox)
	require.Zero(t, b.retry)
}

// flood is a bus that always has another frame.
type flood struct{ bus.Bus }

func (flood) Receive(time.Duration) (bus.Event, error) { return bus.Event{Kind: bus.Received}, nil }

func TestAFloodDoesNotHoldOffTheTimers(t *testing.T) {
	b := newBench()
	b.bus = flood{}
	_, err := b.pass(bus.Event{Kind: bus.Received}, 0)
	require.NoError(t, err)
	require.Equal(t, []string{"step", "rest"}, b.calls[longestBatch:])
}

func TestAFailureEndsTheLoopAndItsWaiters(t *testing.T) {
	b, broken := newBench(), errors.New("broken")
	b.Start(b.recorder)
	b.Lock()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, b.Await(ended, func() bool { return false }), context.Canceled)
	b.outbox = []wire.Frame{{}}
	b.script.Refuse(broken)
	b.Wake()
	require.ErrorIs(t, b.Await(t.Context(), func() bool { return false }), broken)
	b.Unlock()
	<-b.Done()
	require.ErrorIs(t, b.Close(), broken)

	b = newBench()
	b.Start(b.recorder)
	require.NoError(t, b.Close())
}

func TestAnEchoFromTheKernelNeedsAFrameFromTheWire(t *testing.T) {
	b := newBench()
	b.link.heardAt = 0
	hear := func(kind bus.Kind, at time.Duration, local bool) string {
		b.hear(&bus.Event{Kind: kind, At: at, Local: local})
		return b.calls[len(b.calls)-1]
	}
	require.Equal(t, "discarded 1", hear(bus.Sent, 1, true))
	hear(bus.Received, time.Second, false)
	require.Equal(t, "sent 000#", hear(bus.Sent, time.Second+proofTime, true))
	hear(bus.Received, time.Second+proofTime, true) // Another program on this host proves nothing.
	require.Equal(t, "discarded 1", hear(bus.Sent, time.Second+proofTime+1, true))
	require.Empty(t, b.Link().Problem)

	b.AnyEcho = true
	require.Equal(t, "sent 000#", hear(bus.Sent, 2*time.Second+deafTime, true))
	require.Equal(t, Unheard, b.Link().Problem)
	hear(bus.Received, time.Minute, false)
	require.Empty(t, b.Link().Problem)
}

func TestFramesThatDoNotLeaveAreAProblemUntilOneDoes(t *testing.T) {
	b := newBench()
	problemAfter := func(kind bus.Kind, at time.Duration) string {
		b.hear(&bus.Event{Kind: kind, At: at, Count: 1})
		b.link.status.Beat = at
		return b.Link().Problem
	}
	require.Empty(t, problemAfter(bus.Discarded, time.Second))
	require.Empty(t, problemAfter(bus.Received, time.Hour), "one lost echo is no blockage")
	require.Empty(t, problemAfter(bus.Discarded, time.Hour), "nor is another, long after")
	require.Empty(t, problemAfter(bus.Discarded, time.Hour+blockTime-1))
	require.Equal(t, blockage, problemAfter(bus.Discarded, time.Hour+blockTime))
	require.Equal(t, 1, b.logs.FilterMessage(blockage).Len())
	require.Equal(t, blockage, problemAfter(bus.Received, time.Hour+blockTime+forgetTime), "receiving proves nothing")
	require.Empty(t, problemAfter(bus.Received, time.Hour+blockTime+forgetTime+1))

	for i, end := range []bus.Kind{bus.Sent, bus.LinkUp, bus.Restarted} {
		at := time.Duration(2+i) * time.Hour
		problemAfter(bus.Discarded, at)
		require.Equal(t, blockage, problemAfter(bus.Discarded, at+blockTime))
		require.Empty(t, problemAfter(end, at+blockTime))
	}
}

func TestATransmitQueueThatStaysFullIsAProblem(t *testing.T) {
	b := newBench()
	b.outbox = []wire.Frame{{ID: 7}}
	b.script.Refuse(bus.ErrBusy)
	for _, want := range []string{"", blockage} {
		_, err := b.pass(bus.Event{Kind: bus.Received}, 0)
		require.NoError(t, err)
		require.Equal(t, want, b.Link().Problem)
		b.link.firstFailure -= blockTime
	}
}

func TestTroublesAreCountedAndSeldomLogged(t *testing.T) {
	b := newBench()
	for range 3 {
		b.hear(&bus.Event{Kind: bus.SocketOverrun, Count: math.MaxInt32})
	}
	require.EqualValues(t, uint64(3*math.MaxInt32), b.Link().Events[bus.SocketOverrun])
	for second := range time.Duration(60) {
		b.hear(&bus.Event{Kind: bus.NoAck, At: second * time.Second})
	}
	require.Equal(t, 3+5, b.logs.FilterMessage(NoAcknowledgement).Len())
	require.Equal(t, NoAcknowledgement, b.Link().Problem)

	b.hear(&bus.Event{Kind: bus.Unfit, Reason: "can0 has loopback on"})
	require.Equal(t, "can0 has loopback on", b.Link().Problem)
	b.hear(&bus.Event{Kind: bus.LinkUp})
	require.Empty(t, b.Link().Problem)
}
