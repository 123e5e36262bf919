package node_test

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

// swapper is a host that reads chosen frames out of order.
type swapper struct {
	bus.Bus

	// backwards makes it tell of that by At, and not by Overtaken.
	backwards bool

	mu             sync.Mutex
	after          wire.ID // the frame before the one that is held, or 0 for any
	late, passing  wire.ID
	wanted, swaps  int
	held, released *bus.Event
	last           wire.ID
}

// swap makes the host read a frame of late only after the next of passing, so many times.
func (s *swapper) swap(after, late, passing wire.ID, times int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.after, s.late, s.passing, s.wanted = after, late, passing, s.swaps+times
}

func (s *swapper) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.swaps
}

func (s *swapper) Receive(deadline time.Duration) (bus.Event, error) {
	if e := s.released; e != nil {
		s.released = nil
		return *e, nil
	}
	for {
		e, err := s.Bus.Receive(deadline)
		if err != nil || e.Kind != bus.Received && e.Kind != bus.Sent || !s.holds(e) {
			return e, err
		}
	}
}

func (s *swapper) holds(e bus.Event) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	id, last := e.Wire().ID, s.last
	s.last = id
	switch {
	case s.held != nil && id == s.passing:
		if !s.backwards {
			s.held.At, s.held.Overtaken = e.At, e.At-s.held.At
		}
		s.held, s.released = nil, s.held
		s.swaps++
	case s.held == nil && id == s.late && s.swaps < s.wanted && (s.after == 0 || s.after == last):
		s.held = &e
		return true
	}
	return false
}

// The hosts are declared so slow that none is too slow.
const slowHosts = `
bus: {bitrate: 500k}
master: {latency: 200ms}
nodes: [{name: a, latency: 300ms, control_period: 2s}, {name: b, latency: 300ms, control_period: 2s}]
servers:
  - {name: data, node: a, period: 2s, budget: 4ms, queue: 16, messages: [{id: 0x100, size: 8}]}
`

// swappedBus is a master and the nodes a and b, each on a host that can swap frames.
type swappedBus struct {
	t             *testing.T
	plan          *admission.Plan
	trigger, stop wire.ID

	master             *master.Master
	a, b               *node.Node
	atMaster, atA, atB *swapper
}

func startSwapped(t *testing.T, text string, backwards bool) *swappedBus {
	t.Parallel()
	s := &swappedBus{t: t, plan: planOf(t, text)}
	require.NoError(t, s.plan.Err())
	s.trigger, s.stop = s.plan.Network.Cycle.TriggerID, s.plan.Network.Cycle.StopID
	hub := must(virtual.NewHub(virtual.Config{Bitrate: s.plan.Network.Bitrate}))
	t.Cleanup(func() { hub.Close() })
	host := func() *swapper { return &swapper{Bus: must(hub.Attach()), backwards: backwards} }
	s.atMaster, s.atA, s.atB = host(), host(), host()
	s.a = must(node.Start(s.plan, "a", s.atA, node.Options{Margin: time.Hour, Generate: s.plan.Network.Has(network.Sync)}))
	s.b = must(node.Start(s.plan, "b", s.atB, node.Options{Margin: time.Hour}))
	s.master = must(master.Start(s.plan, s.atMaster, master.Options{Margin: time.Second}))
	t.Cleanup(func() {
		s.a.Close()
		s.b.Close()
		s.master.Close()
	})
	require.NoError(t, s.a.WaitJoined(patient(t)))
	require.NoError(t, s.b.WaitJoined(patient(t)))
	return s
}

// inBothWays runs a scenario on buses that tell of a swap in either way.
func inBothWays(t *testing.T, text string, scenario func(*testing.T, *swappedBus)) {
	t.Parallel()
	for name, backwards := range map[string]bool{"Overtaken": false, "At": true} {
		t.Run(name, func(t *testing.T) { scenario(t, startSwapped(t, text, backwards)) })
	}
}

// pass sends messages from a, and returns them as b receives them.
func (s *swappedBus) pass(messages ...string) (got []string) {
	for _, m := range messages {
		require.NoError(s.t, s.a.Send(bustest.Frame(s.t, m)))
	}
	for range messages {
		f, err := s.b.Receive(patient(s.t))
		require.NoError(s.t, err)
		got = append(got, f.String())
	}
	return got
}

func (s *swappedBus) verdict(n *node.Node) status.Assumptions {
	return status.Run{Plan: s.plan, Bus: "can3"}.Node(n.Status(), nil).Assumptions
}

// awaitBlame waits until the master has found frames out of order, and returns its verdict.
func (s *swappedBus) awaitBlame() status.Assumptions {
	require.Eventually(s.t, func() bool {
		return slices.ContainsFunc(s.master.Status().Findings.Totals, func(b ec.Breach) bool { return b.Cause == ec.OutOfOrder })
	}, bustest.Patience, time.Millisecond)
	return status.Run{Plan: s.plan, Bus: "can3"}.Master(s.master.Status()).Assumptions
}

func assertBlames(t *testing.T, a status.Assumptions, host, iface string) {
	t.Helper()
	assert.False(t, a.Held)
	assert.NotContains(t, a.Verdict, "held")
	assert.Contains(t, a.Verdict, "frames came out of order at "+host)
	assert.Contains(t, a.Verdict, "/sys/class/net/"+iface+"/queues/rx-0/rps_cpus")
}

var (
	twoFrameMessages = []string{"100#0102030405060708", "100#1112131415161718", "100#2122232425262728"}
	oneFrameMessages = []string{"100#01", "100#02"}
)

func TestTheSwappedFramesOfAMessageAreSorted(t *testing.T) {
	s := startSwapped(t, slowHosts, false)
	s.atB.swap(0, 0x100, 0x100, 3)
	assert.Equal(t, twoFrameMessages, s.pass(twoFrameMessages...))
	b := s.b.Status()
	assert.Equal(t, []uint64{3, 0, 0}, []uint64{b.Sorted, b.Unsorted, b.Incomplete})
	assert.True(t, s.verdict(s.b).Held)
}

func TestTheSwappedWordsOfATriggerAreSorted(t *testing.T) {
	s := startSwapped(t, slowHosts, false)
	require.Greater(t, s.plan.TriggerFrames, 1)
	s.atA.swap(s.stop, s.trigger, s.trigger, 1000)
	await(t, s.a, func(a node.Status) bool { return a.Sorted > 0 })
	assert.Equal(t, twoFrameMessages, s.pass(twoFrameMessages...))
	require.NoError(t, s.a.Flush(patient(t)))
	a := s.a.Status()
	assert.GreaterOrEqual(t, a.Sorted, uint64(2))
	assert.Zero(t, a.Unsorted+a.SkippedCycles+a.Servers[0].OverBound)
	assert.True(t, s.verdict(s.a).Held)
}

func TestATriggerAfterItsSuccessorIsReported(t *testing.T) {
	inBothWays(t, strings.Replace(slowHosts, "4ms", "1ms", 1)+"cycle: {length: 704ms}", func(t *testing.T, s *swappedBus) {
		require.Equal(t, 1, s.plan.TriggerFrames)
		s.atA.swap(s.stop, s.trigger, s.trigger, 1)
		assertBlames(t, s.awaitBlame(), "node a", "INTERFACE")
		assertBlames(t, s.verdict(s.a), "node a", "can3")
	})
}

func TestASyncMessageAheadOfItsTriggerKeepsItsTick(t *testing.T) {
	s := startSwapped(t, `
bus: {bitrate: 500k}
codec: plain
nodes: [{name: a, latency: 400ms}, {name: b, latency: 400ms}]
servers: [{name: sample, node: a, kind: sync, period: 1s, messages: [{id: 0x100, size: 1}], traffic: {payload: counter}}]`, false)
	next := func() (tick node.Tick, sample byte, ok bool) {
		require.NoError(t, s.b.NextTick(patient(t), &tick))
		if m, ok := tick.Message(0x100); ok {
			return tick, m.Data()[0], true
		}
		return tick, 0, false
	}
	first, value, ok := next()
	for !ok {
		first, value, ok = next()
	}
	s.atB.swap(0, s.trigger, 0x100, 1)
	for range 3 {
		tick, sample, ok := next()
		require.True(t, ok)
		assert.Equal(t, byte(tick.Count-first.Count), sample-value)
	}
	b := s.b.Status()
	assert.Equal(t, []uint64{1, 0, 0}, []uint64{b.Sorted, b.Unsorted, b.Sync[0].Late})
}

func TestDataAfterStopIsBlamedOnTheMastersHost(t *testing.T) {
	inBothWays(t, slowHosts, func(t *testing.T, s *swappedBus) {
		s.atMaster.swap(0, 0x100, s.stop, 1)
		assert.Equal(t, oneFrameMessages, s.pass(oneFrameMessages...))
		verdict := s.awaitBlame()
		assertBlames(t, verdict, "the master", "can3")
		assert.NotContains(t, verdict.Verdict, "node a")
		assert.Zero(t, s.master.Status().Nodes[0].Late)
	})
}

func TestSwappedEchoesAreAllConfirmed(t *testing.T) {
	inBothWays(t, slowHosts, func(t *testing.T, s *swappedBus) {
		var sent uint64
		for i, c := range []struct {
			passing  wire.ID
			messages []string
		}{{0x100, twoFrameMessages}, {0x100, oneFrameMessages}, {s.stop, twoFrameMessages}} {
			s.atA.swap(0, 0x100, c.passing, 1)
			assert.Equal(t, c.messages, s.pass(c.messages...))
			require.NoError(t, s.a.Flush(patient(t)))
			sent += uint64(len(c.messages))
			assert.Equal(t, [5]uint64{sent, sent, 0, 0, 0}, counts(s.a.Status().Servers[0]))
			assert.Equal(t, i+1, s.atA.count())
		}
	})
}

func TestSwappedMessagesOfOneIdentifierAreReported(t *testing.T) {
	inBothWays(t, slowHosts, func(t *testing.T, s *swappedBus) {
		s.atB.swap(0, 0x100, 0x100, 1)
		assert.Equal(t, []string{"100#02", "100#01"}, s.pass(oneFrameMessages...))
		assert.EqualValues(t, 1, s.b.Status().Unsorted)
		assertBlames(t, s.verdict(s.b), "node b", "can3")
		assertBlames(t, s.awaitBlame(), "node b", "INTERFACE")
	})
}
