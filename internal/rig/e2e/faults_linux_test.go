package e2e

import (
	"slices"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
)

const triggerID, stopID = 0x055, 0x7EF

func TestNodesStartBeforeAndAfterTheMaster(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		right := r.node("right", "--app", "-")
		right.awaitState("masterless")
		master := r.master()
		right.awaitState("scheduled")
		for _, end := range []func(*process){(*process).kill, func(p *process) { p.stop(syscall.SIGTERM) }, func(*process) {}} {
			left := r.node("left", "--app", "-") // after a kill, it finds a stale control socket
			left.status()
			exchange(left, right, 24)
			end(left)
			master.awaitCycles(3)
		}
		require.Zero(t, right.status().Lost["incomplete"])
	})
}

func TestNodeKilledInMidTraffic(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		master, left, right := r.trio()
		sent := byID(left.send(messages(ofLeft, 600)))
		right.until("traffic", func(s report) bool { return s.Received >= 20 })
		left.kill()
		master.awaitCycles(3)
		r.device().put("0C0#") // marks the end
		right.await("the mark", func() bool { return slices.Contains(right.out.lines(), "0C0#") })
		got := right.out.lines()
		for id, data := range byID(got[:len(got)-1]) {
			require.Equal(t, sent[id][:len(data)], data)
		}
		right.taken = len(got)

		left = r.node("left", "--app", "-")
		left.status()
		exchange(left, right, 24)
	})
}

func TestFallbacks(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(twoNodes, "right, fallback: hold", "right, fallback: native")
		master, left, right := r.trio()
		master.kill()
		require.False(t, left.awaitState("masterless").Healthy)
		left.awaitLog("no master on the bus")

		held := left.send(messages(ofLeft, 24))
		left.until("queued messages", func(s report) bool { return s.total().Offered == len(held) })
		left.expect(right.send(messages(ofRight, 24)))
		require.Equal(t, len(held), left.status().total().Pending)
		require.Zero(t, right.status().Received)

		r.master()
		right.expect(held)
		right.awaitState("scheduled")
		exchange(left, right, 24)
	})
}

func TestDifferingFileSendsNothing(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		same, wire := r.network, r.device()
		master, right := r.master(), r.node("right", "--app", "-")
		r.use(twoNodes, "0x120, size: 6", "0x120, size: 6, codec: plain")
		left := r.node("left", "--app", "-")
		left.send(messages(ofLeft, 12))
		require.Contains(t, left.awaitState("mismatched").Problem, "different network file")
		left.awaitLog("different network file")

		right.send(messages(ofRight[1:], 5))
		left.until("withheld frames", func(s report) bool { return s.Lost["withheld"] == 5 })
		master.awaitCycles(10)
		s := left.stop(syscall.SIGINT)
		require.Equal(t, counts{Offered: 12, Pending: 12}, s.total())
		require.Zero(t, s.Events["sent"])
		require.Empty(t, left.out.String())
		require.False(t, slices.ContainsFunc(wire.backlog(), func(f can.Frame) bool { return f.ID&^0x1F == 0x120 }))

		r.margin = "1h" // It never takes over.
		second := r.second("--standby")
		second.awaitLog("different network file")
		require.Contains(t, second.status().Problem, "different network file")

		r.network, r.margin = same, briskMargin
		left = r.node("left", "--app", "-")
		left.status()
		exchange(left, right, 12)
	})
}

func TestBabblerIsNamed(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		master, babbler := r.master(), r.device()
		master.awaitCycles(5)
		master.until("frames without a grant", func(s report) bool {
			babbler.put(messages([]stream{{"122", 8}}, 60)...)
			return s.Nodes[0].Ungranted > 0
		})
		master.awaitLog("a node sends without a grant")
		require.Regexp(t, `without a grant.*"node": "left", "id": "0x122"`, master.log.String())
		require.Zero(t, master.status().Nodes[1].Ungranted)

		babbler.put("333#01")
		master.awaitLog(`not in the network file; list its sender under legacy so that the bounds allow for it {"id": "0x333"}`)
	})
}

// The node is a real one, which is let run only between a STOP and the next trigger.
func TestLateNodeIsNamed(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(`
bus: {bitrate: 500k}
cycle: {length: 100ms, mode: fixed, guard: 2ms}
servers:
  - {name: slow, node: left, period: 200ms, queue: 1024, messages: [{id: 0x122, size: 8, codec: plain}]}
`)
		master, left, wire := r.master(), r.node("left", "--app", "-"), r.device()
		left.awaitState("scheduled")
		left.send(messages([]stream{{"122", 8}}, 1000))
		hear := func(ids ...uint32) {
			wire.next(func(e bus.Event) bool { return e.Kind == bus.Received && slices.Contains(ids, e.Frame.ID) })
		}
		left.freeze()
		for deadline := bus.Now() + patience; !master.said(`assumption broken: node left`); left.freeze() {
			require.Less(t, bus.Now(), deadline, "gave up waiting for the master's warning")
			wire.backlog()
			hear(stopID)
			left.thaw()
			hear(0x122, triggerID, triggerID+1)
		}
		require.Regexp(t, `assumption broken: node left took longer than 2ms to answer.*"from": "\d\d:`, master.log.String())
		require.Greater(t, master.status().AdvisedGuard, 2000.0)
		require.Contains(t, r.run(0, "mserver", "status", "--control", master.socket()), "mserver calibrate ")
	})
}

func TestLinkGoesDownAndUp(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		master, left, right := r.trio()
		exchange(left, right, 12)
		left.until("its echoes", func(s report) bool { return s.total().Pending == 0 })
		r.cut()
		for _, p := range []*process{master, left, right} {
			require.Contains(t, p.until("the loss", func(s report) bool { return s.Events["link_down"] == 1 }).Problem, "link is down")
		}
		queued := left.send(messages(ofLeft, 24))

		// A receiver that is not back yet would miss messages, as on any CAN bus.
		master.freeze()
		r.restore()
		left.awaitLog("the link is up")
		right.awaitLog("the link is up")
		master.thaw()
		right.expect(queued)
		exchange(left, right, 12)
		master.until("health", func(s report) bool { return s.Healthy })
		require.Equal(t, counts{Offered: 48, Delivered: 48}, left.stop(syscall.SIGINT).total())
	})
}

func TestFrozenNodeCatchesUp(t *testing.T) {
	on(t, everywhere, func(_ *testing.T, r *rig) {
		master, left, right := r.trio()
		there := left.send(messages(ofLeft, 120))
		right.until("traffic", func(s report) bool { return s.Received > 0 })
		left.freeze()
		back := right.send(messages(ofRight, 24))
		right.until("its messages to leave", func(s report) bool { return s.total().Delivered == len(back) })
		master.awaitCycles(40) // longer than a node waits for a master
		left.thaw()
		left.expect(back)
		right.expect(there)
	})
}
