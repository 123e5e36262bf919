package socketcan

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

// Equal frames, a cycle apart, of which a third are lost, but never a whole window of them in a row.
func TestLostFramesAreAllGivenUpAndNeverFillTheWindow(t *testing.T) {
	for _, cycle := range []time.Duration{time.Microsecond, 2 * time.Millisecond} {
		var w window
		random, missing, inARow, givenUp := rand.New(rand.NewPCG(1, 1)), 0, 0, 0
		for i := range 2000 {
			now := time.Duration(i) * cycle
			givenUp += w.expire(now)
			require.False(t, w.full())
			w.add(wire.Frame{ID: 0x7EF}, now)
			if random.IntN(3) == 0 && inARow < windowSize-1 && i < 1999 {
				missing, inARow = missing+1, inARow+1
				continue
			}
			lost, ok := w.confirm(wire.Frame{ID: 0x7EF}, w.tag, now)
			require.True(t, ok)
			givenUp, inARow = givenUp+lost, 0
		}
		require.Equal(t, missing, givenUp+w.expire(2000*cycle+shortTimeout))
		require.Zero(t, w.n+w.overtaken)
	}
}

func TestEchoesMayChangePlaces(t *testing.T) {
	var w window
	for id := range uint32(3) {
		w.add(wire.Frame{ID: wire.Standard(id)}, time.Duration(id)*10*time.Millisecond)
	}
	for _, id := range []uint32{2, 1} {
		lost, ok := w.confirm(wire.Frame{ID: wire.Standard(id)}, byte(id+1), 0)
		require.True(t, ok)
		require.Zero(t, lost)
	}
	require.Zero(t, w.expire(shortTimeout-1))
	require.Equal(t, 1, w.expire(shortTimeout))
	require.False(t, w.stalled, "later frames got through, so the bus is alive")
}

func TestALateEchoConfirmsNoLaterFrame(t *testing.T) {
	var w window
	w.add(wire.Frame{}, 0)
	late := w.tag
	require.Equal(t, 1, w.expire(echoTimeout))
	w.add(wire.Frame{}, echoTimeout)
	_, ok := w.confirm(wire.Frame{}, late, echoTimeout)
	require.False(t, ok)
	_, ok = w.confirm(wire.Frame{}, 0, echoTimeout)
	require.True(t, ok, "an echo that has lost its tag counts by its content")
}

func TestTheKernelsDropCountMayWrap(t *testing.T) {
	var events poll.Events
	s := socket{dropped: math.MaxUint32 - 1}
	s.noteDrops(&events, 3, 0)
	e, _ := events.Pop()
	require.Equal(t, bus.Event{Kind: bus.SocketOverrun, Count: 5}, e)
}
