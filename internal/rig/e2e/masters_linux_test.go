package e2e

import (
	"slices"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// settle waits until one master leads and the other follows it, and returns them in that order.
func settle(a, b *process) (leader, follower *process) {
	a.t.Helper()
	a.await("one leader", func() bool {
		a, b = b, a
		first, second := a.status(), b.status()
		return first.Role == "leading" && second.Role == "listening" && second.Healthy &&
			b.awaitCycles(10).Claims == second.Claims && a.status().Role == "leading"
	})
	return a, b
}

func TestStandbyTakesOverAndMasterReturns(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.margin = patientMargin
		master, left, right := r.trio()
		standby := r.second("--standby")
		require.Zero(t, standby.awaitCycles(10).Claims)

		sent := left.send(messages(ofLeft, 240))
		right.until("traffic", func(s report) bool { return s.Received > 0 })
		master.kill()
		standby.awaitState("leading")
		right.expect(sent)
		require.False(t, left.said("no master") || right.said("no master"), "the nodes must not notice")

		master = r.master()
		master.awaitLog("another master leads the bus")
		exchange(left, right, 60)
		s := master.awaitCycles(120) // longer than the margin
		require.True(t, s.Healthy)
		require.Zero(t, s.Events["sent"], "a master that returns must not disturb the bus")
		require.Equal(t, 1, standby.stop(syscall.SIGTERM).Claims)
	})
}

func TestTwoMastersAtOnce(t *testing.T) {
	on(t, everywhere, func(_ *testing.T, r *rig) {
		left, right := r.pair()
		a, b := r.master(), r.second()
		settle(a, b)
		for range 2 {
			// Both find a silence when they wake, so both claim the bus.
			a.freeze()
			b.freeze()
			left.awaitState("masterless")
			a.thaw()
			b.thaw()
			exchange(left, right, 60)
			settle(a, b)
		}
	})
}

func TestFrozenMaster(t *testing.T) {
	on(t, everywhere, func(_ *testing.T, r *rig) {
		master, left, right := r.trio()
		sent := left.send(messages(ofLeft, 120))
		master.freeze()
		left.awaitState("masterless")
		master.thaw()
		right.expect(sent)

		leader, follower := settle(master, r.second("--standby"))
		sent = left.send(messages(ofLeft, 120))
		leader.freeze()
		follower.awaitState("leading")
		right.expect(sent)
		leader.thaw()
		exchange(left, right, 60)
		settle(leader, follower)
	})
}

// A program that was stopped for long finds old frames, and a gap in place of the newest.
// That gap is no silence.
func TestOverrunIsNoSilence(t *testing.T) {
	on(t, []medium{virtual, vcan}, func(t *testing.T, r *rig) {
		r.use(twoNodes, "fallback: hold", "fallback: native")
		r.margin = patientMargin
		master, left := r.master(), r.node("left")
		master.awaitState("leading")
		standby := r.second("--standby")
		standby.awaitCycles(1)
		left.awaitState("scheduled")
		standby.freeze()
		left.freeze()

		cycles := master.status().Cycles
		tooMany := map[medium]int{virtual: 2500, vcan: 5000}[r.medium] // about twice what the buffers hold
		r.device().put(slices.Repeat([]string{"0C0#"}, tooMany)...)
		master.until("twice the margin", func(s report) bool { return s.Cycles > cycles+270 })
		standby.thaw()
		left.thaw()
		for _, p := range []*process{standby, left} {
			p.until("the overrun", func(s report) bool { return s.Events["socket_overrun"] > 0 })
			p.awaitLog("the host dropped received frames")
		}
		require.Zero(t, standby.awaitCycles(10).Events["sent"])
		left.awaitState("scheduled")
		require.False(t, left.said("no master"))
	})
}
