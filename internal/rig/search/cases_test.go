package search

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/statefile"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const (
	onlyA = "servers:\n  - {name: slow, node: a, period: 2s, messages: [{id: 0x100, size: 2}]}\n"
	withB = onlyA + "  - {name: fast, node: b, period: 100ms, messages: [{id: 0x200, size: 2}]}\n"
)

// running starts a master and the nodes of a file, and lets them join.
func (s *site) running(text string) *master.Master {
	m := s.startMaster(0, text)
	for _, n := range s.plan(text).Network.Nodes {
		s.startNode(n.Name, text)
	}
	time.Sleep(settled)
	return m
}

// reload gives the first master a file.
func (s *site) reload(text string) {
	s.write(0, text)
	_, err := s.masters[0].Reload(s.plan(text))
	require.NoError(s, err)
}

func TestAStandbyKeepsADeadlineThatWasReloaded(t *testing.T) {
	tight := strings.Replace(onlyA, "period: 2s", "period: 2s, deadline: 150ms", 1)
	for _, getsTheFile := range []bool{true, false} {
		onSite(t, func(s *site) {
			s.running(onlyA)
			standby := s.startMaster(1, onlyA)
			if getsTheFile {
				s.write(1, tight)
			}
			s.reload(tight)
			time.Sleep(settled)
			assert.Equal(s, getsTheFile, standby.Status().Problem == "")
			assert.LessOrEqual(s, s.nodes["a"].Status().Servers[0].Bound, 150*time.Millisecond, "the node prints its master's bound")
			s.stopMaster(0)
			time.Sleep(settled)
			assert.Equal(s, getsTheFile, standby.Status().Plan.Servers[0].Bound <= 150*time.Millisecond)
			assert.Equal(s, getsTheFile, standby.Status().Problem == "")
			assert.Equal(s, getsTheFile, s.nodes["a"].Status().Servers[0].Bound <= 150*time.Millisecond)
		})
	}
}

func TestStatusOutlivesABusWithFewerNodes(t *testing.T) {
	onlyB := "servers:\n" + strings.TrimPrefix(withB, onlyA)
	onSite(t, func(s *site) {
		s.running(withB)
		standby, b, before := s.startMaster(1, withB), s.nodes["b"], s.plan(withB)
		time.Sleep(time.Second)
		babbler := s.medium.attach()
		for i := range uint8(20) {
			require.NoError(s, babbler.Send(can.Frame{ID: 0x200, Length: 1, Data: can.Data{i}}))
		}
		time.Sleep(time.Second)
		require.NoError(s, babbler.Close())
		require.NotEmpty(s, standby.Status().Findings.Totals)

		s.startMaster(0, onlyB)
		s.stopNode("a")
		_, err := b.Reload(s.plan(onlyB))
		require.NoError(s, err)
		time.Sleep(settled)
		assert.NotPanics(s, func() {
			status.Run{Plan: before}.Master(standby.Status())
			status.Run{Plan: before}.Node(b.Status(), nil)
		})
	})
}

func TestARollBackIsReportedByTheNodeThatItLeavesOut(t *testing.T) {
	onSite(t, func(s *site) {
		s.running(onlyA)
		s.reload(withB)
		s.startNode("b", withB)
		time.Sleep(settled)
		require.True(s, s.probe()["b/fast"].flows)
		s.loseState(0)
		s.startMaster(0, onlyA)
		time.Sleep(settled)
		assert.Equal(s, ec.Mismatched, s.nodes["b"].Status().State)
		assert.True(s, s.probe()["a/slow"].flows)
	})
}

func TestALeaseEndsWhenAFileTakesItsIdentifier(t *testing.T) {
	onSite(t, func(s *site) {
		s.running(onlyA)
		s.reload(onlyA + "  - {name: more, node: a, period: 1s, messages: [{id: 0x101}]}\n")
		require.NoError(s, s.reserve("a", 0x200))
		s.startMaster(0, withB)
		time.Sleep(settled)
		assert.Empty(s, s.nodes["a"].Status().Leases)
	})
}

func TestAMasterWithAnotherFileJoinsABusThatWasNeverReloaded(t *testing.T) {
	onSite(t, func(s *site) {
		s.startMaster(1, onlyA)
		s.startNode("a", onlyA)
		time.Sleep(settled)
		s.startMaster(0, withB)
		time.Sleep(settled)
		s.stopMaster(1)
		s.startNode("b", withB)
		time.Sleep(settled)
		for name, stream := range s.probe() {
			assert.True(s, stream.flows && stream.problem == "", "%s: %+v", name, stream)
		}
	})
}

func TestABacklogOutlivesANewIdentifier(t *testing.T) {
	wider := strings.Replace(onlyA, "size: 2}", "size: 2}, {id: 0x101, size: 2}", 1)
	onSite(t, func(s *site) {
		s.running(onlyA)
		s.reload(wider)
		time.Sleep(time.Second)
		a := s.nodes["a"]
		for range 50 {
			require.NoError(s, a.Send(can.Frame{ID: 0x100, Length: 1}))
		}
		waits, err := a.Reload(s.plan(wider))
		require.NoError(s, err)
		assert.False(s, waits)
		time.Sleep(settled)
		assert.EqualValues(s, 50, a.Status().Servers[0].Delivered)
		assert.Zero(s, a.Status().Ended.Dropped)

		waits, err = a.Reload(a.Plan())
		assert.NoError(s, err)
		assert.False(s, waits, "that file is in force")
	})
}

func TestAnEmergencyStopDoesNotWaitForTheRoster(t *testing.T) {
	first := onlyA + "  - {name: stop, node: e, kind: express, period: 1s, messages: [{id: 0x010, size: 1}]}\n"
	second := first + strings.TrimPrefix(withB, onlyA)
	onSite(t, func(s *site) {
		s.running(first)
		s.reload(second)
		time.Sleep(settled)
		e := s.startNode("e", second)
		time.Sleep(2 * s.plan(second).Cycle)
		require.NoError(s, e.Send(can.Frame{ID: 0x010, Length: 1}))
		time.Sleep(10 * s.plan(second).Cycle)
		assert.Equal(s, ec.Mismatched, e.Status().State)
		assert.EqualValues(s, 1, e.Status().Servers[0].Delivered)
	})
}

func TestAnotherNetworksStateIsNotAdopted(t *testing.T) {
	const other = "servers: [{name: x, node: z, period: 1s, messages: [{id: 0x333}]}]\n"
	onSite(t, func(s *site) {
		s.running(onlyA)
		s.reload(withB)
		assert.Nil(s, s.startMaster(0, other).Status().Plan.Roster())
		assert.FileExists(s, s.statePath(0), "the right file can still go on from it")
	})
}

func TestAStateThatCannotBeSavedStopsALeaderAndShowsInAStandby(t *testing.T) {
	onSite(t, func(s *site) {
		leader := s.running(onlyA)
		standby := s.startMaster(1, onlyA)
		s.write(1, withB)
		block := func(i int) { require.NoError(s, os.MkdirAll(filepath.Join(s.statePath(i), "in the way"), 0o700)) }
		block(0)
		_, err := leader.Reload(s.plan(withB))
		assert.ErrorContains(s, err, "cannot save its state")
		assert.Nil(s, leader.Status().Plan.Roster())

		s.loseState(0)
		block(1)
		s.reload(withB)
		time.Sleep(settled)
		assert.Contains(s, standby.Status().Problem, "cannot save its state")
	})
}

// The master is cut off between the saving of its state and its next cycle.
func TestAFailedReloadTakesItsStateBack(t *testing.T) {
	onSite(t, func(s *site) {
		m := s.running(onlyA)
		s.medium.Lock()
		s.medium.cut = true
		s.medium.Unlock()
		time.Sleep(s.plan(onlyA).Cycle)
		require.Equal(s, ec.Leading, m.Status().Role)
		s.medium.ports[0].linkDownAfter(time.Microsecond)
		_, err := m.Reload(s.plan(withB))
		require.ErrorContains(s, err, "lost the bus")
		saved, err := statefile.Load(s.statePath(0))
		require.NoError(s, err)
		assert.Nil(s, saved)
	})
}

func TestAJobMayStartDuringAReload(t *testing.T) {
	const text = onlyA + "nodes: [{name: a, cpu: 50%}]\napplications: [{name: app, period: 1s, jobs: [{name: j, budget: 1ms, nodes: [a]}]}]\n"
	onSite(t, func(s *site) {
		s.running(text)
		ctx, cancel := context.WithTimeout(s.Context(), settled)
		defer cancel()
		a := s.nodes["a"]
		go func() {
			for ctx.Err() == nil {
				_, _ = a.Reload(s.plan(text))
				time.Sleep(5 * time.Millisecond)
			}
		}()
		_, err := a.Launch(ctx, s.plan(text).Network.Applications[0])
		assert.ErrorContains(s, err, "job file")
		_, err = a.Reserve(ctx, node.Reservation{ID: wire.Standard(0x300), Period: time.Second})
		assert.NoError(s, err)
	})
}
