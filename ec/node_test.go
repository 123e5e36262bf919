package ec_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/trigger"
)

func TestOverflowChoicesCountEveryLoss(t *testing.T) {
	for overflow, want := range map[string][]string{
		"refuse":      {"100#01", "100#02", "110#03"},
		"drop_oldest": {"110#03", "100#04", "100#05"},
		"keep_latest": {"100#05", "110#03"},
	} {
		r, _, a, b := running(t, planOf(t, "refuse", overflow))
		for i, text := range []string{"100#01", "100#02", "110#03", "100#04", "100#05"} {
			if err := a.node.Offer(ec.Message{Frame: frame(text)}); overflow == "refuse" && i >= 3 {
				assert.ErrorIs(t, err, ec.ErrQueueFull)
			} else {
				assert.NoError(t, err)
			}
		}
		r.run(50 * ms)
		assert.ElementsMatch(t, want, b.inbox, overflow)
		q := a.node.Stats().Queues[0]
		assert.Equal(t, []uint64{5, uint64(len(want)), uint64(5 - len(want)), 0}, []uint64{q.Offered, q.Sent, q.Dropped, q.Pending})
	}
}

func TestMessagesThatFitNoServerAreRejected(t *testing.T) {
	node := ec.NewNode(planOf(t), 0, ec.NodeOptions{}, 0)
	for text, want := range map[string]error{
		"200#00": ec.ErrNotOwned, "055#": ec.ErrNotOwned, "00000100#00": ec.ErrNotOwned, "100#010203": ec.ErrTooLong, "200#R": ec.ErrNotOwned,
	} {
		assert.ErrorIs(t, node.Offer(ec.Message{Frame: frame(text)}), want, text)
	}
	assert.Equal(t, uint64(5), node.Stats().Rejected)
}

func TestBackPressureLosesNothingAndSendsNoStaleGrant(t *testing.T) {
	p := planOf(t)
	r, master, a, b := running(t, p)
	a.jammed = true
	r.offer(a, "110#0102030405060708", "110#1112131415161718")
	r.until(20*ms, func() bool { _, ok := a.node.Peek(); return ok })
	first, _ := a.node.Peek()
	a.node.Pop()
	r.send(a, first.Frame)
	a.node.Reset(r.now)
	_, ok := a.node.Peek()
	assert.False(t, ok, "the link went down in the middle of a message")

	r.run(50 * ms)
	assert.Equal(t, uint64(2), a.node.Stats().Queues[0].Pending)
	a.jammed = false
	r.run(50 * ms)
	assert.Equal(t, []string{"110#0102030405060708", "110#1112131415161718"}, b.inbox)
	assert.Equal(t, uint64(1), b.node.Stats().Incomplete)
	assert.Zero(t, master.master.Stats().Nodes[0].Ungranted)
}

func TestRecalledMessagesKeepTheirTurn(t *testing.T) {
	p := planOf(t)
	r, _, a, _ := running(t, p)
	r.offer(a, "110#01", "100#02")
	twice := trigger.Trigger{Nibble: trigger.Nibble(p.Digest(), 0), Grants: []int{0, 0}}.Append(nil, 1)[0]
	a.node.Received(r.now, twice.Frame(p.Network.Cycle.Codec, p.Network.Cycle.TriggerID))
	a.node.Step(r.now)
	out, _ := a.node.Peek()
	require.EqualValues(t, 0x110, out.Frame.ID, "a server's messages keep their order")
	a.node.Reset(r.now)
	var waiting []string
	for _, m := range a.node.Waiting() {
		waiting = append(waiting, m.Frame.String())
	}
	assert.Equal(t, []string{"110#01", "100#02"}, waiting)
}

func TestADoubledTriggerGrantsOnce(t *testing.T) {
	r, master, a, _ := running(t, planOf(t))
	for range 20 {
		for !a.node.Full(0x100) {
			r.offer(a, "100#01")
		}
		sent := len(r.frames(0x100, 0))
		r.until(10*ms, func() bool { return len(r.frames(0x100, 0)) > sent })
		triggers := r.frames(0x55, 0)
		a.node.Received(r.now, triggers[len(triggers)-1].Frame)
	}
	stats := master.master.Stats()
	assert.Zero(t, stats.Nodes[0].Ungranted+stats.Nodes[0].Late+stats.DoubledFrames)
}

func TestANodeWithAnotherFileSendsNothingAndSaysSo(t *testing.T) {
	for name, edits := range map[string][]string{
		"size":       {"size: 6", "size: 5"},
		"period":     {"20ms", "21ms"},
		"trigger id": {"length: 3ms", "length: 3ms, trigger_id: 0x010"},
		"codec":      {"length: 3ms", "length: 3ms, codec: plain"},
	} {
		r, master, a, b := running(t, planOf(t))
		a.dead = true
		wrong := r.node(planOf(t, append(edits, "hold", "native")...), 0)
		r.offer(wrong, "100#01")
		r.run(30 * ms)
		r.offer(b, "200#02")
		r.run(30 * ms)
		master.dead = true
		r.run(100 * ms)
		assert.Equal(t, ec.Mismatched, wrong.node.State(), name)
		assert.Len(t, wrong.saw(ec.Mismatch), 1, name)
		assert.Empty(t, r.frames(0x100, 0), name)
		assert.Empty(t, wrong.inbox, name)
	}
}

func TestWithoutAMasterANodeHoldsOrSendsAtItsRate(t *testing.T) {
	for fallback, want := range map[string]int{"hold": 0, "native": 10} {
		p, r := planOf(t, "hold", fallback, "queue: 3", "queue: 30"), &rig{t: t}
		a, b := r.node(p, 0), r.node(p, 1)
		for range 30 {
			r.offer(a, "100#01")
		}
		r.run(2*p.Silence + 95*ms)
		assert.Equal(t, ec.Masterless, a.node.State())
		require.Len(t, b.inbox, want)

		master := r.master(p, false)
		r.run(100 * ms)
		assert.Equal(t, ec.Scheduled, a.node.State())
		assert.Len(t, b.inbox, 30)
		assert.Zero(t, master.master.Stats().Nodes[0].Ungranted)
	}
}

func TestALateStarterJoinsAfterEightTriggers(t *testing.T) {
	p := planOf(t)
	r, _, _, _ := running(t, p)
	late := r.node(p, 1)
	r.until(time.Second, func() bool { return late.node.State() == ec.Scheduled })
	assert.Equal(t, uint64(8), late.node.Stats().Triggers)
}

// Both starts use the same tag, and the loss leaves the first part of one message and the
// second of another, whose check bits agree.
func TestARestartedSenderCannotCompleteItsOldMessage(t *testing.T) {
	p := planOf(t)
	r, _, a, b := running(t, p)
	a.dead = true
	for start, text := range []string{"110#010203040506AAAA", "110#010203040506BBBB"} {
		sender := r.add()
		sender.node = ec.NewNode(p, 0, ec.NodeOptions{}, r.now)
		r.copies = func(f can.Frame) int {
			if f.ID == 0x110 && (f.Length == 8) == (start == 1) {
				return 0
			}
			return 1
		}
		r.offer(sender, text)
		r.until(time.Second, func() bool { return len(r.frames(0x110, 0)) == 2*(start+1) })
		sender.dead = true
	}
	assert.Empty(t, b.inbox)
}

// The rig gives a node no echoes. Here each held 0x100 is dropped for a 0x110, which need not be held.
func TestDroppingHeldMessagesDoesNotProlongTheWaitForALostEcho(t *testing.T) {
	p := planOf(t, "name: a,", "name: a, controller: priority, gap: 10us,", "overflow: refuse", "overflow: drop_oldest", "queue: 3", "queue: 1")
	r, _, a, _ := running(t, p)
	for range 40 {
		r.offer(a, "110#01")
		r.run(13 * ms)
		r.offer(a, "100#02")
		r.run(13 * ms)
	}
	assert.NotEmpty(t, r.frames(0x100, 0))
	assert.NotEmpty(t, r.frames(0x110, r.now/2))
}
