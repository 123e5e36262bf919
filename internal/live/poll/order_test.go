package poll

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
)

// host plays the clocks and the kernel for a queue of events.
type host struct {
	Events
	clock, zero time.Duration // the monotonic clock, and what the wall clock is ahead of it
}

func newHost() *host {
	h := &host{clock: 100 * time.Second, zero: 1_700_000_000 * time.Second}
	h.read(0)
	h.settle()
	return h
}

func (h *host) settle() {
	h.clock += 2 * settling
	h.order.drained(h.clock)
}

// stamp lets some time pass, and returns the timestamp of a frame that comes then.
func (h *host) stamp() int64 {
	h.clock += 100 * time.Microsecond
	return int64(h.zero + h.clock)
}

// read reads a batch of frames, and is held up for a time between its looks at the two clocks.
func (h *host) read(holdUp time.Duration, stamps ...int64) (events []bus.Event) {
	h.wall, h.now = h.stamp(), h.clock+holdUp
	h.order.watchClock(h.clock, h.wall, h.now)
	h.clock = h.now
	for _, stamp := range stamps {
		h.PushFrame(bus.Event{Kind: bus.Received}, stamp)
	}
	for e, ok := h.Pop(); ok; e, ok = h.Pop() {
		events = append(events, e)
	}
	return events
}

func requireNoSwap(t *testing.T, events []bus.Event) {
	t.Helper()
	for i, e := range events {
		require.Zero(t, e.Overtaken, i)
		require.True(t, i == 0 || e.At > events[i-1].At, i)
	}
}

func TestAnOvertakenFrameSaysWhenItCame(t *testing.T) {
	h := newHost()
	first, second := h.stamp(), h.stamp()
	events := h.read(0, second, first)
	require.Zero(t, events[0].Overtaken)
	require.Greater(t, events[1].At, events[0].At)
	require.Equal(t, time.Duration(first)-h.zero, events[1].At-events[1].Overtaken)
}

func TestTrueTimesKeepTheKernelsOrderWhateverTheJitter(t *testing.T) {
	h, random := newHost(), rand.New(rand.NewPCG(1, 1))
	stamps := make([]int64, 8)
	for round := range 500 {
		for i := range stamps {
			stamps[i] = h.stamp()
		}
		if i := random.IntN(len(stamps) - 1); round%2 == 1 {
			late := stamps[i]
			stamps = slices.Insert(slices.Delete(stamps, i, i+1), i+1+random.IntN(len(stamps)-1-i), late)
		}
		var events []bus.Event
		times := map[int64]time.Duration{}
		for _, stamp := range stamps {
			e := h.read(time.Duration(random.IntN(3))*time.Millisecond, stamp)[0]
			events, times[stamp] = append(events, e), e.At-e.Overtaken
		}
		if round%2 == 0 {
			requireNoSwap(t, events)
		}
		require.True(t, slices.IsSortedFunc(events, func(a, b bus.Event) int { return cmp.Compare(a.At, b.At) }))
		slices.Sort(stamps)
		for i := 1; i < len(stamps); i++ {
			require.Less(t, times[stamps[i-1]], times[stamps[i]], round)
		}
	}
}

func TestAStepOfTheWallClockIsNoSwap(t *testing.T) {
	for _, step := range []time.Duration{-time.Hour, -time.Second, -150 * time.Microsecond, time.Second, time.Hour} {
		h := newHost()
		events := h.read(0, h.stamp())
		waiting := []int64{h.stamp(), h.stamp()}
		h.zero += step
		waiting = append(waiting, h.stamp(), h.stamp())
		h.clock += 2 * time.Second
		events = append(events, h.read(0, waiting[0])...)
		h.clock += 2 * time.Second // Time alone does not empty the socket.
		events = append(events, h.read(0, waiting[1:]...)...)
		h.settle()
		requireNoSwap(t, append(events, h.read(0, h.stamp(), h.stamp())...))

		first, second := h.stamp(), h.stamp()
		require.Positive(t, h.read(0, second, first)[1].Overtaken, "swaps are seen again")
	}
}

func TestAMissingTimestampIsNoSwap(t *testing.T) {
	h := newHost()
	requireNoSwap(t, h.read(0, h.stamp(), 0, 0, h.stamp(), h.stamp()+int64(time.Hour), h.stamp()))

	// On a new socket, the kernel stamps the first frames as they are read.
	h.Push(bus.Event{Kind: bus.LinkUp, At: h.clock})
	h.Pop()
	h.order.drained(h.clock + time.Millisecond)
	second, first := h.stamp(), h.stamp()
	requireNoSwap(t, h.read(0, first, second))
}

// swapping gives two frames at each read, the later first.
type swapping struct{ batches }

func (*swapping) Read(events *Events) (bool, error) {
	wall := time.Now().UnixNano()
	events.ReadClocks()
	events.PushFrame(bus.Event{Kind: bus.Received}, wall-1)
	events.PushFrame(bus.Event{Kind: bus.Received}, wall-2)
	return true, nil
}

func TestAnAttachmentComesToTrustItsTimestampsAndDoesNotAllocate(t *testing.T) {
	start := bus.Now()
	r, err := Attach(new(swapping))
	require.NoError(t, err)
	defer r.Close()
	overtaken := func() bool {
		e, err := r.Receive(0)
		return err == nil && e.Overtaken > 0
	}
	require.Eventually(t, overtaken, 20*time.Second, time.Millisecond)
	require.Greater(t, bus.Now()-start, settling)
	require.Zero(t, testing.AllocsPerRun(100, func() { overtaken() }))
}
