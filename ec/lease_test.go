package ec_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

func reservation(id wire.ID, period time.Duration) network.Application {
	return admission.Reservation(0, network.Stream{Message: network.Message{ID: id, Size: 8, Codec: codec.ZS}, Period: period}, 1, 0)
}

// answer runs until the node has an event of that kind for the token.
func (r *rig) answer(s *station, token ec.Token, kinds ...ec.EventKind) (answer ec.Event) {
	r.t.Helper()
	r.until(20*time.Second, func() bool {
		for _, kind := range kinds {
			for _, e := range s.saw(kind) {
				if e.Token == token {
					answer = e
				}
			}
		}
		return answer.Kind != 0
	})
	return answer
}

func (r *rig) request(s *station, app network.Application) ec.Token {
	token, err := s.node.Request(r.now, app)
	require.NoError(r.t, err)
	return token
}

func (r *rig) reserve(s *station) ec.Token {
	r.t.Helper()
	token := r.request(s, reservation(0x400, 10*ms))
	answer := r.answer(s, token, ec.LeaseReady, ec.LeaseDenied)
	require.Equal(r.t, ec.LeaseReady, answer.Kind, answer.Reason)
	return token
}

// carries checks that a message of the reservation 0x400 gets through within the given time.
func (r *rig) carries(from, to *station, limit time.Duration) {
	r.t.Helper()
	to.inbox = nil
	r.offer(from, "400#0102030405060708")
	r.until(limit, func() bool { return len(to.inbox) > 0 })
	assert.Equal(r.t, "400#0102030405060708", to.inbox[0])
}

func TestReserveSendRelease(t *testing.T) {
	for _, edits := range [][]string{{}, {"fallback: hold", "control_period: 20ms"}, {"cycle: {length: 3ms}", ""}} {
		p := planOf(t, edits...)
		r, master, a, b := running(t, p)
		token := r.reserve(a)
		assert.Equal(t, 10*ms+2*p.Cycle, a.saw(ec.LeaseReady)[0].Lease.Bound)
		r.carries(a, b, 16*ms)

		r.offer(a, "400#01", "400#02", "400#03")
		require.True(t, a.node.End(r.now, token, "released"))
		assert.Equal(t, "released", r.answer(b, token, ec.LeaseClosed).Reason)
		assert.Len(t, b.inbox, 4, "what was queued goes out first")
		assert.Empty(t, master.master.Stats().Leases)
		assert.ErrorIs(t, a.node.Offer(ec.Message{Frame: frame("400#")}), ec.ErrNotOwned)
	}
}

func TestARequestThatIsTooLargeIsDeniedWithItsReason(t *testing.T) {
	r, _, a, _ := running(t, planOf(t, "length: 3ms", "length: 1.1ms"))
	assert.Contains(t, r.answer(a, r.request(a, reservation(0x400, 1100*time.Microsecond)), ec.LeaseDenied).Reason, "overload")
}

func TestRequestsSurviveLostAndDoubledFrames(t *testing.T) {
	r, master, a, b := running(t, planOf(t))
	random := rand.New(rand.NewPCG(1, 1))
	r.copies = func(can.Frame) int { return []int{0, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}[random.IntN(16)] }
	for range 10 {
		token := r.reserve(a)
		a.node.End(r.now, token, "released")
		r.answer(a, token, ec.LeaseClosed)
	}
	r.reserve(a)
	r.run(5 * time.Second)
	assert.Len(t, master.saw(ec.LeaseOpened), 11)
	assert.Len(t, master.master.Stats().Leases, 1)
	r.copies = nil
	r.carries(a, b, 50*ms)
}

func TestADeadNodesReservationLapsesAndALiveOnesDoesNot(t *testing.T) {
	r, master, a, b := running(t, planOf(t))
	token := r.reserve(a)
	r.run(10 * time.Second)
	require.Len(t, master.master.Stats().Leases, 1)
	a.dead = true
	died := r.now
	assert.Equal(t, "node a does not answer", r.answer(b, token, ec.LeaseClosed).Reason)
	assert.InDelta(t, 3*time.Second, r.now-died, float64(600*ms))

	// It was only held up, and must not use a place that may now be another's.
	a.dead = false
	r.offer(a, "400#01")
	r.answer(a, token, ec.LeaseClosed)
	assert.Empty(t, r.frames(0x400, 0))
	assert.Equal(t, ec.QueueStats{Offered: 1, Dropped: 1}, a.node.Stats().Ended)
}

func TestARestartedNodeFreesWhatItHeld(t *testing.T) {
	p := planOf(t)
	r, master, a, _ := running(t, p)
	token := r.reserve(a)
	a.dead = true
	again := r.node(p, 0)
	assert.Equal(t, "its node has restarted", r.answer(master, token, ec.LeaseClosed).Reason)
	r.reserve(again)
}

func TestAReservationOutlivesItsMaster(t *testing.T) {
	p := planOf(t)
	r, first, a, b := running(t, p)
	standby := r.master(p, true)
	r.reserve(a)
	first.dead = true
	r.carries(a, b, p.Takeover()+16*ms)

	// A master that knows nothing hears of the old lease before it answers a rival request.
	standby.dead = true
	r.run(5 * time.Second)
	rival := r.request(b, admission.Reservation(1, *reservation(0x400, 10*ms).Jobs[0].Output, 1, 0))
	restarted := r.master(p, false)
	assert.Contains(t, r.answer(b, rival, ec.LeaseDenied).Reason, "already reserved")
	r.carries(a, b, 16*ms)
	assert.Len(t, restarted.master.Stats().Leases, 1)
	assert.Empty(t, a.saw(ec.LeaseClosed))
}

func TestALateReceiverLearnsTheIdentifier(t *testing.T) {
	p := planOf(t)
	r, _, a, b := running(t, p)
	b.dead = true
	token := r.reserve(a)
	late := r.node(p, 1)
	r.answer(late, token, ec.LeaseOpened)
	r.carries(a, late, 16*ms)
}

func TestAnApplicationStartsWholeOrNotAtAll(t *testing.T) {
	p := planOf(t, "servers:", `applications: [{name: pipe, period: 10ms, jobs: [
  {name: make, budget: 1ms, nodes: [a], sends: {id: 0x400}}, {name: take, budget: 1ms, nodes: [b]}]}]
servers:`)
	r, master, a, b := running(t, p)
	for _, refusal := range []string{"the kernel\x1b refused", ""} {
		token := r.request(a, p.Network.Applications[0])
		r.answer(b, token, ec.LeaseOpened)
		a.node.Started(r.now, token)
		r.run(time.Second)
		require.Empty(t, a.saw(ec.LeaseReady), "b has not started its job")
		if refusal != "" {
			b.node.End(r.now, token, refusal)
			assert.Equal(t, "the kernel\uFFFD refused", r.answer(a, token, ec.LeaseClosed).Reason)
			assert.Empty(t, master.master.Stats().Leases)
			continue
		}
		b.node.Started(r.now, token)
		assert.Equal(t, []int{0, 1}, r.answer(a, token, ec.LeaseReady).Lease.Nodes)
		r.answer(b, token, ec.LeaseReady)
		r.carries(a, b, 16*ms)
	}
}

// A sender that has not heard of the end would use the next lease's grants, and pay for none.
func TestAPlaceIsNotReusedBeforeItsSenderHearsOfTheEnd(t *testing.T) {
	r, master, a, b := running(t, planOf(t))
	token := r.request(b, reservation(0x400, 10*ms)) // Node a sends it.
	r.answer(b, token, ec.LeaseReady)
	b.node.End(r.now, token, strings.Repeat("a long reason ", 10))
	next := r.request(b, reservation(0x401, 10*ms))
	r.until(time.Second, func() bool {
		_ = a.node.Offer(ec.Message{Frame: frame("400#01")}) // It floods until it is refused.
		return len(a.saw(ec.LeaseClosed)) > 0
	})
	r.answer(b, next, ec.LeaseReady)
	assert.Zero(t, master.master.Stats().StrangeFrames)
}

func TestADoubtedLeaseIsNotUsedUntilTheMasterConfirmsIt(t *testing.T) {
	p := planOf(t)
	r, master, a, b := running(t, p)
	r.reserve(a)
	a.dead = true
	r.run(lease.Term(p) * 2 / 3)
	a.dead = false
	r.copies = func(f can.Frame) int {
		if w, ok := trigger.ReadWord(p.Network.Cycle.Codec, f); ok && w.IsControl() {
			return 0
		}
		return 1
	}
	r.offer(a, "400#01")
	r.run(100 * ms)
	require.Equal(t, ec.Scheduled, a.node.State())
	require.Len(t, master.master.Stats().Leases, 1)
	assert.Empty(t, b.inbox)

	r.copies = nil
	r.until(time.Second, func() bool { return len(b.inbox) == 1 })
}

func TestAStandbyThatMissedALeasesEndStartsTheNextAfresh(t *testing.T) {
	p := planOf(t)
	r, leader, a, _ := running(t, p)
	standby := r.master(p, true)
	r.run(50 * ms)
	slow := r.request(a, reservation(0x401, time.Hour))
	r.answer(a, slow, ec.LeaseReady)
	r.offer(a, "401#01")
	r.run(2 * time.Second)
	require.Greater(t, standby.master.Clock(p.PoolPlace()), r.now+time.Minute)
	standby.dead = true
	a.node.End(r.now, slow, "released")
	r.answer(a, slow, ec.LeaseClosed)
	standby.dead = false
	standby.master.Behind(r.now)
	r.reserve(a)
	r.run(time.Second)
	assert.InDelta(t, leader.master.Clock(p.PoolPlace()), standby.master.Clock(p.PoolPlace()), float64(20*ms))
}

func TestTheLongestDeadlineIsAdmitted(t *testing.T) {
	r, _, a, _ := running(t, planOf(t))
	app := reservation(0x400, 10*ms)
	app.Deadline = math.MaxInt64
	r.answer(a, r.request(a, app), ec.LeaseReady)
}

func TestALeaseThatHasEndedMayHaveLateFramesOnlyOnANodeThatStalls(t *testing.T) {
	for host, late := range map[string]uint64{"stall: {length: 20ms, interval: 2s}": 1, "fallback: hold": 0} {
		r, master, a, _ := running(t, planOf(t, "fallback: hold", host))
		token := r.reserve(a)
		r.run(50 * ms)
		require.True(t, a.node.End(r.now, token, "released"))
		r.answer(master, token, ec.LeaseClosed)
		r.run(5 * ms)
		r.send(a, frame("400#01"))
		assert.Equal(t, late, master.master.Stats().Nodes[0].Late, host)
		assert.Equal(t, 1-late, master.master.Stats().StrangeFrames, host)

		r.run(100 * ms)
		r.send(a, frame("400#02"))
		assert.Equal(t, 2-late, master.master.Stats().StrangeFrames, host)
	}
}

// A lease that was admitted by the old plan's ledger might not fit the next one's.
func TestNoLeaseIsAdmittedWhileAReloadWaits(t *testing.T) {
	p := planOf(t)
	r, master, a, _ := running(t, p)
	r.reserve(a) // The master has then finished gathering.
	r.run(time.Second)

	// The request's frames are held back, and come when the reload has begun.
	var request []can.Frame
	r.copies = func(f can.Frame) int {
		if p.Route(wire.IDOf(f)).Use != admission.Control {
			return 1
		}
		request = append(request, f)
		return 0
	}
	token := r.request(a, reservation(0x401, 20*ms))
	r.run(time.Second)
	r.copies = nil
	require.NoError(t, master.master.Reload(r.now, admission.NewLedger(p)))
	master.master.NeverCatchUp()
	for _, f := range request {
		master.master.Received(r.now, f)
	}
	r.run(300 * ms)
	require.True(t, master.master.Reloading())
	assert.Len(t, master.master.Stats().Leases, 1)
	assert.Equal(t, ec.LeaseReady, r.answer(a, token, ec.LeaseReady, ec.LeaseDenied).Kind, "it is decided once the reload is given up")
}
