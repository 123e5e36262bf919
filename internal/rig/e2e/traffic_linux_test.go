package e2e

import (
	"io"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestLinesCrossTheBus(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(twoNodes, "queue: 256", "queue: 8") // so that the writer has to wait
		master, left, right := r.trio()
		exchange(left, right, 240)

		left.send([]string{"# a comment", "", "nonsense", "120#00 120#11", "200#01", "121#0102", "200#R", "(1.500000) can9 120#C0FFEE"})
		right.expect([]string{"120#C0FFEE"})
		left.awaitLog("standard input, line 243")
		left.awaitLog("no server of this node has that identifier")

		legacy := r.device().put("0C0#0000000000000000", "0C0#FF", "0C0#R")
		left.expect(legacy)
		right.expect(legacy)

		l, rt := left.stop(syscall.SIGINT), right.stop(syscall.SIGTERM)
		require.Equal(t, counts{Offered: 241, Delivered: 241}, l.total())
		require.Equal(t, counts{Offered: 120, Delivered: 120}, rt.total())
		require.Equal(t, []int{120 + 3, 241 + 3}, []int{l.Received, rt.Received})
		require.Equal(t, []int{2, 3}, []int{l.Lost["unreadable_lines"], l.Lost["rejected"]})
		for cause, count := range rt.Lost {
			require.Zero(t, count, cause)
		}
		master.awaitCycles(2)
		m := master.stop(syscall.SIGINT)
		require.Equal(t, 3, m.Legacy)
		require.Positive(t, m.total().Used)
		require.LessOrEqual(t, m.total().Used+m.total().Late, 241+120)
		r.stopBus()
	})
}

// This is the first thing that a new user does: the shipped file, and no flag that is not needed.
func TestMinimalNetworkWithDefaults(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		file := r.shipped("configs/minimal.yaml")
		motor := r.start("motor", r.command("nnode", "run", file, "--node", "motor", "--bus", r.bus(2), "--app", "-"))
		master := r.start("master", r.command("mserver", "run", file, "--bus", r.bus(0)))
		motor.awaitLog("joined the schedule")
		controller := r.start("controller", r.command("nnode", "run", file, "--node", "controller", "--bus", r.bus(1), "--app", "-", "--until-eof"))
		// One frame each, since the default margin lets a held-up receiver doubt a first part.
		sent := controller.send(messages([]stream{{"100", 6}}, 100))
		require.NoError(t, controller.in.Close())
		controller.awaitExit(0)
		require.Regexp(t, `(?m)^command[ *]+100 +100 +0 +0 `, controller.log.String())
		motor.expect(sent)

		master.signal(syscall.SIGTERM)
		master.awaitExit(0)
		require.Regexp(t, `(?m)^command +controller .*\n(.*\n)*master on `, master.out.String())
	})
}

func TestGeneratedFloodIsCounted(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(twoNodes, "- name: long", "- traffic: {kind: flood}\n    name: long", "queue: 256", "queue: 8")
		right := r.node("right", "--app", "-")
		right.status()
		master, left := r.master(), r.node("left", "--generate")
		left.until("traffic", func(s report) bool { return s.Servers[0].Delivered >= 20 && s.Servers[1].Dropped > 0 })
		sum := left.stop(syscall.SIGTERM).total()
		right.await("every delivered message", func() bool { return len(right.out.lines()) >= sum.Delivered })
		// What was pending may have been on its way.
		require.InDelta(t, sum.Delivered, right.stop(syscall.SIGINT).Received, float64(sum.Pending))
		master.stop(syscall.SIGTERM)
	})
}

func TestEmbeddedNetwork(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		p := r.start("all", r.command("mserver", "run", r.network, "--control", r.path("all.sock"), "--json"))
		p.awaitLog("embedded virtual bus")
		p.until("traffic", func(s report) bool { return s.Legacy > 0 && s.Servers[0].Delivered > 5 && s.Servers[2].Delivered > 5 })
		require.Contains(t, r.run(0, "mserver", "status", "--control", p.socket()), "delivered")
		require.Len(t, p.stop(syscall.SIGINT).Servers, 3)
	})
}

func TestFullTransmitQueueLosesNothing(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(twoNodes, "budget: 1ms", "budget: 5ms") // more frames in a cycle than a transmit queue holds
		if r.medium == vcan {
			r.run(0, "tc", "qdisc", "add", "dev", r.bus(0), "root", "tbf", "rate", "125kbit", "burst", "32", "limit", "64")
		}
		_, left, right := r.trio()
		exchange(left, right, 240)
		s := left.stop(syscall.SIGINT)
		require.Positive(t, s.QueueFull)
		require.Equal(t, counts{Offered: 240, Delivered: 240}, s.total())
	})
}

func TestApplicationThatStopsReading(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		reader, writer, err := os.Pipe()
		require.NoError(t, err)
		defer reader.Close()
		// The pipe is full but for a few lines.
		size, err := unix.FcntlInt(writer.Fd(), unix.F_SETPIPE_SZ, 4096)
		require.NoError(t, err)
		filler := strings.Repeat(" ", size-100)
		_, err = writer.WriteString(filler)
		require.NoError(t, err)

		cmd := r.nodeCommand("right", "--app", "-")
		cmd.Stdout = writer
		_, left, right := r.master(), r.node("left", "--app", "-"), r.start("right", cmd)
		writer.Close()
		left.status()
		right.status()
		sent := left.send(messages(ofLeft[:1], 50))
		right.until("all messages", func(s report) bool { return s.Received == len(sent) })
		left.expect(right.send(messages(ofRight, 20)))

		s := right.stop(syscall.SIGTERM)
		text, err := io.ReadAll(reader)
		require.NoError(t, err)
		written := strings.Fields(string(text))
		require.Equal(t, sent[:len(written)], written)
		require.Positive(t, s.Lost["unwritten"])
		require.Equal(t, len(sent), len(written)+s.Lost["unwritten"])
	})
}

func TestReaderThatGoesAwayEndsTheNode(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		reader, writer, err := os.Pipe()
		require.NoError(t, err)
		defer writer.Close()
		reader.Close()
		cmd := r.nodeCommand("right", "--app", "-")
		cmd.Stdout = writer
		right := r.start("right", cmd)
		right.status()
		r.device().put("0C0#01")
		right.awaitExit(0)
		require.Contains(t, right.log.String(), `"unwritten": 1`)
	})
}
