// Package bustest helps to test implementations of [bus.Bus].
package bustest

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
)

// Patience is how long a test waits for what must happen.
const Patience = 20 * time.Second

// Expect returns the next event, which must be of the given kind.
func Expect(t testing.TB, b bus.Bus, kind bus.Kind) bus.Event {
	e, err := b.Receive(bus.Now() + Patience)
	if err != nil || e.Kind != kind {
		t.Helper()
		t.Fatalf("got %v %v (error: %v), want %v", e.Kind, e.Frame, err, kind)
	}
	return e
}

// Frame parses ID#HEX.
func Frame(t testing.TB, text string) (f can.Frame) {
	t.Helper()
	require.NoError(t, f.UnmarshalString(text))
	return f
}

// Contract checks what every bus must do, given two attachments to a quiet one. It closes a.
// The frames in more are sent beside the usual ones.
func Contract(t *testing.T, a, b bus.Bus, more ...string) {
	for _, text := range append(more, "123#", "7FF#0102030405060708", "00000123#FF", "1FFFFFFF#00", "055#R") {
		f, before := Frame(t, text), bus.Now()
		require.NoError(t, a.Send(f))
		require.Equal(t, f, Expect(t, a, bus.Sent).Frame)
		e := Expect(t, b, bus.Received)
		require.Equal(t, f, e.Frame)
		require.InDelta(t, before, e.At, float64(Patience))
		require.LessOrEqual(t, e.At, bus.Now())
	}
	require.ErrorContains(t, a.Send(can.Frame{ID: 0x800}), "send frame")
	require.ErrorContains(t, a.Send(can.Frame{Length: 9}), "send frame")
	require.ErrorContains(t, a.Send(can.Frame{ID: math.MaxUint32, IsExtended: true}), "send frame")
	require.ErrorContains(t, a.Send(can.Frame{Length: math.MaxUint8, IsRemote: true}), "send frame")

	// What is past a frame's length does not travel, and a deadline may be any instant.
	require.NoError(t, a.Send(can.Frame{ID: 2, Length: 1, Data: can.Data{1, 2, 3}}))
	require.Equal(t, Frame(t, "002#01"), Expect(t, a, bus.Sent).Frame)
	e, err := b.Receive(math.MaxInt64)
	require.NoError(t, err)
	require.Equal(t, Frame(t, "002#01"), e.Frame)
	e, err = b.Receive(math.MinInt64)
	require.NoError(t, err)
	require.Equal(t, bus.None, e.Kind)

	require.Zero(t, testing.AllocsPerRun(50, func() {
		if a.Send(can.Frame{ID: 1}) != nil {
			t.Fatal("send failed")
		}
		Expect(t, a, bus.Sent)
		if Expect(t, b, bus.Received).Frame != (can.Frame{ID: 1}) {
			t.Fatal("another frame arrived")
		}
	}))

	for _, wait := range []time.Duration{-time.Hour, 300 * time.Microsecond, 30 * time.Millisecond} {
		deadline := bus.Now() + wait
		e, err := a.Receive(deadline)
		require.NoError(t, err)
		require.Equal(t, bus.None, e.Kind)
		require.GreaterOrEqual(t, bus.Now(), deadline)
	}

	start := bus.Now()
	a.Wake()
	Expect(t, a, bus.None)
	time.AfterFunc(time.Millisecond, a.Wake)
	Expect(t, a, bus.None)
	time.AfterFunc(time.Millisecond, func() { a.Close() })
	_, err = a.Receive(bus.Now() + Patience)
	require.ErrorIs(t, err, bus.ErrClosed)
	require.Less(t, bus.Now()-start, Patience, "Wake and Close must end the wait")
	require.ErrorIs(t, a.Send(can.Frame{}), bus.ErrClosed)
	require.NoError(t, a.Close())
	a.Wake()
}
