package ec_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

func TestABusWithNoSpeedIsPacedByWireTime(t *testing.T) {
	p := planOf(t, "length: 3ms", "length: 3ms, guard: 0")
	r, _, a, _ := running(t, p)
	start, first := r.now, len(r.log)
	for range 500 {
		for !a.node.Full(0x110) {
			r.offer(a, "110#0102030405060708")
		}
		r.run(ms / 5)
	}
	var bits wire.Bits
	for _, l := range r.log[first:] {
		bits += wire.Length(l.Frame)
	}
	assert.InDelta(t, r.now-start, p.Network.Bitrate.Time(bits), float64(p.Cycle))
}

func TestALateFrameIsDeliveredChargedAndItsNodeNamed(t *testing.T) {
	r, master, a, b := running(t, planOf(t))
	a.jammed = true
	for i := range 10 {
		r.offer(a, "100#0"+string(rune('0'+i)))
		r.until(20*ms, func() bool {
			_, granted := a.node.Peek()
			return granted && r.log[len(r.log)-1].ID == 0x7EF
		})
		out, _ := a.node.Peek()
		a.node.Pop()
		r.send(a, out.Frame)
	}
	assert.Len(t, b.inbox, 10)
	stats := master.master.Stats()
	assert.Equal(t, []uint64{0, 10, 0}, []uint64{stats.Servers[0].Used, stats.Servers[0].Late, stats.Servers[0].Ungranted})
	assert.GreaterOrEqual(t, stats.Nodes[0].Latency.Quantile(0.5), 200*time.Microsecond)
	require.Len(t, master.saw(ec.MostlyLate), 1)
	assert.Equal(t, 0, master.saw(ec.MostlyLate)[0].Node)
}

func TestABabblerIsNamedWithoutFloodingTheLog(t *testing.T) {
	r, master, _, _ := running(t, planOf(t, "size: 6", "size: 6, codec: plain"))
	for range 60 {
		r.send(nil, frame("200#01"))
	}
	events := master.saw(ec.Ungranted)
	require.Len(t, events, 2)
	assert.Equal(t, ec.Event{Kind: ec.Ungranted, Node: 1, ID: 0x200}, events[0])
	assert.Greater(t, master.master.Stats().Nodes[1].Ungranted, uint64(50))
}

func TestAnOverrunIsNoProofOfAnEmptyQueue(t *testing.T) {
	p := planOf(t, "length: 3ms", "length: 0.9ms", "size: 8", "size: 6") // One slot a cycle.
	for overrun, want := range map[bool][]uint64{false: {1, 1}, true: {2, 0}} {
		r := &rig{t: t}
		master := r.master(p, false).master
		r.until(10*ms, func() bool { return len(r.frames(0x55, 0)) == 1 })
		if overrun {
			master.Missed()
		}
		r.until(10*ms, func() bool { return master.Stats().Cycles == 2 })
		assert.Equal(t, want, []uint64{master.Stats().Servers[0].Granted, master.Stats().Servers[1].Granted})
	}
}

func TestMastersThatStartTogetherSettleToOne(t *testing.T) {
	p, r := planOf(t), &rig{t: t}
	masters := []*station{r.master(p, false), r.master(p, false), r.master(p, true)}
	r.now = p.Silence
	var claims []can.Frame
	for _, m := range masters {
		m.master.Step(r.now)
		f, _ := m.master.Peek()
		m.master.Pop()
		claims = append(claims, f)
	}
	assert.NotEqual(t, claims[0].ID, claims[1].ID)
	assert.Greater(t, claims[2].ID, max(claims[0].ID, claims[1].ID), "a standby loses a tie")
	for _, i := range []int{1, 0, 2} {
		r.send(masters[i], claims[i])
	}
	r.run(100 * ms)
	assert.Equal(t, []ec.Role{ec.Listening, ec.Leading, ec.Listening}, []ec.Role{masters[0].master.Role(), masters[1].master.Role(), masters[2].master.Role()})
	assert.Empty(t, r.frames(0x56, 0))
}

func TestAStaleTriggerOfAHeldUpMasterDoesNotUnseatItsSuccessor(t *testing.T) {
	p := planOf(t)
	r, old, a, _ := running(t, p)
	standby := r.master(p, true)
	old.jammed = true
	r.until(10*ms, func() bool { f, ok := old.master.Peek(); return ok && f.ID == 0x55 })
	stale, _ := old.master.Peek()
	old.dead = true
	r.until(3*p.Cycle, func() bool { return len(r.frames(0x56, 0)) > 0 })
	assert.Equal(t, ec.Scheduled, a.node.State())

	old.dead, old.jammed = false, false
	for _, l := range r.frames(0x56, 0) {
		old.master.Received(l.at, l.Frame) // They wait in its socket, ahead of its own echo.
	}
	r.send(old, stale)
	returned := r.now + 1
	r.run(100 * ms)
	assert.Equal(t, ec.Listening, old.master.Role())
	assert.Equal(t, uint64(1), standby.master.Stats().Claims)
	assert.Empty(t, r.frames(0x55, returned))
	assert.Equal(t, ec.Scheduled, a.node.State())
}

func TestJoinedHalvesOfABusSettleToOneMaster(t *testing.T) {
	for _, standby := range []bool{false, true} {
		p, r := planOf(t), &rig{t: t, copies: func(can.Frame) int { return 0 }}
		first, second := r.master(p, false), r.master(p, standby)
		r.run(50 * ms)
		require.Equal(t, first.master.Role(), second.master.Role())
		r.copies = nil
		r.run(50 * ms)
		assert.ElementsMatch(t, []ec.Role{ec.Leading, ec.Listening}, []ec.Role{first.master.Role(), second.master.Role()})
	}
}

func TestAMasterWhoseFramesGoNowhereSaysSoAndPilesNothingUp(t *testing.T) {
	r, master, _, _ := running(t, planOf(t))
	master.jammed = true
	r.run(time.Second)
	assert.Len(t, master.saw(ec.NoEcho), 1)
	master.master.Pop()
	_, more := master.master.Peek()
	assert.False(t, more)

	master.jammed = false
	r.until(20*ms, func() bool { return master.master.Role() == ec.Leading })
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	r, _, a, b := running(t, planOf(t))
	b.dead = true // Its inbox would allocate.
	message := ec.Message{Frame: frame("110#0102030405060708")}
	assert.Zero(t, testing.AllocsPerRun(200, func() {
		r.log = r.log[:0]
		_ = a.node.Offer(message)
		r.run(5 * ms)
	}))
	assert.Greater(t, a.node.Stats().Queues[0].Sent, uint64(190))
}

func TestALateFrameMovesItsServersClock(t *testing.T) {
	r, master, _, _ := running(t, planOf(t))
	granted := master.master.Stats().Servers[0].Granted
	r.until(20*ms, func() bool { return master.master.Stats().Servers[0].Granted > granted })
	before := master.master.Clock(0)
	r.send(nil, frame("100#01"))
	assert.Equal(t, before+10*ms, master.master.Clock(0))
}
