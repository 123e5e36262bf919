package search

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const (
	head = "bus: {bitrate: 125k}\ncycle: {length: 10ms, mode: fixed}\n"

	// settled is longer than a lease's term, and than the 1,024 triggers for which a node waits for a roster.
	settled = 13 * time.Second
)

// site is a bus with the programs that run on it. Each master has a folder of its own.
type site struct {
	*testing.T
	medium  *medium
	folders [2]string
	masters [2]*master.Master
	nodes   map[string]*node.Node
}

func onSite(t *testing.T, play func(*site)) {
	folders := [2]string{t.TempDir(), t.TempDir()}
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Hour - bus.Now()) // Virtual time begins before the clock's origin.
		s := &site{T: t, medium: &medium{bitrate: 125_000}, folders: folders, nodes: map[string]*node.Node{}}
		defer func() {
			for name := range s.nodes {
				s.stopNode(name)
			}
			s.stopMaster(0)
			s.stopMaster(1)
			time.Sleep(time.Second)
		}()
		play(s)
	})
}

func (s *site) plan(text string) *admission.Plan {
	n, err := network.Read("net.yaml", strings.NewReader(head+text))
	require.NoError(s, err, text)
	return admission.NewPlan(n)
}

func (s *site) filePath(i int) string  { return filepath.Join(s.folders[i], "net.yaml") }
func (s *site) statePath(i int) string { return filepath.Join(s.folders[i], "state") }

func (s *site) write(i int, text string) {
	require.NoError(s, os.WriteFile(s.filePath(i), []byte(head+text), 0o600))
}

func (s *site) startMaster(i int, text string) *master.Master {
	s.stopMaster(i)
	s.write(i, text)
	m, err := master.Start(s.plan(text), s.medium.attach(), master.Options{Standby: i == 1, StateFile: s.statePath(i), NetworkFile: s.filePath(i)})
	require.NoError(s, err)
	s.masters[i] = m
	return m
}

func (s *site) stopMaster(i int) {
	if s.masters[i] != nil {
		require.NoError(s, s.masters[i].Close())
		s.masters[i] = nil
	}
}

func (s *site) loseState(i int) { require.NoError(s, os.RemoveAll(s.statePath(i))) }

func (s *site) startNode(name, text string) *node.Node {
	s.stopNode(name)
	n, err := node.Start(s.plan(text), name, s.medium.attach(), node.Options{Inbox: -1})
	require.NoError(s, err)
	s.nodes[name] = n
	return n
}

func (s *site) stopNode(name string) {
	if s.nodes[name] != nil {
		require.NoError(s, s.nodes[name].Close())
		delete(s.nodes, name)
	}
}

func (s *site) names() []string { return slices.Sorted(maps.Keys(s.nodes)) }

// leader returns the index of the master that leads, or -1.
func (s *site) leader() int {
	return slices.IndexFunc(s.masters[:], func(m *master.Master) bool { return m != nil && m.Status().Role == ec.Leading })
}

func (s *site) reserve(name string, id uint32) error {
	ctx, cancel := context.WithTimeout(s.Context(), settled)
	defer cancel()
	_, err := s.nodes[name].Reserve(ctx, node.Reservation{ID: wire.Standard(id), Size: 1, Period: 200 * time.Millisecond})
	return err
}

// stream is what a node has printed of one of its servers, and what became of a message.
type stream struct {
	node, problem string
	bound         time.Duration
	flows         bool
}

// probe gives each server of each node a message, and returns them by node and name. The problems are from before that.
func (s *site) probe() map[string]stream {
	before := map[string]node.Status{}
	for name, n := range s.nodes {
		before[name] = n.Status()
	}
	var longest time.Duration
	for name, status := range before {
		for i, q := range status.Queues {
			err := s.nodes[name].Send(can.Frame{ID: q.Server.Messages[0].ID.Value(), Length: 1})
			require.True(s, err == nil || errors.Is(err, node.ErrQueueFull) || status.Problem != "", "%s: %v", q.Server.Name, err)
			longest = max(longest, status.Servers[i].Bound)
		}
	}
	time.Sleep(longest + time.Millisecond)
	streams := map[string]stream{}
	for name, was := range before {
		is := s.nodes[name].Status()
		for _, server := range was.Servers {
			flows := slices.ContainsFunc(is.Servers, func(after node.ServerStatus) bool {
				return after.Name == server.Name && after.Delivered > server.Delivered && after.Pending == 0 && after.OverBound == server.OverBound
			})
			streams[name+"/"+server.Name] = stream{name, was.Problem, server.Bound, flows}
		}
	}
	return streams
}

// promises returns the bounds of the servers that a master would grant, by node and name.
func promises(status master.Status) map[string]time.Duration {
	bounds, n := map[string]time.Duration{}, status.Plan.Network
	for i, server := range n.Servers {
		if status.Plan.BusPlace(i) >= 0 {
			bounds[n.Nodes[server.Node].Name+"/"+server.Name] = status.Plan.Servers[i].Bound
		}
	}
	return bounds
}
