package ec_test

import (
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// roster plays a master that has added a server to its file, or removed one, and the node's driver.
func (s *stage) roster() {
	s.load()
	n := *s.plan.Network
	n.Servers = slices.DeleteFunc(slices.Clone(n.Servers), func(server network.Server) bool {
		return server.Name == s.options["added"] || server.Name == s.options["removed"]
	})
	first, next := admission.NewPlan(&n), s.plan
	if s.has("removed") {
		first, next = next, first
	}
	var err error
	s.plan, err = next.Succeed(first, 0)
	require.NoError(s.t, err)
	for i, w := range trigger.RosterWords(s.plan.Roster().Bytes()) {
		if i != s.number("lost", -1) {
			s.hearWord(w)
		}
	}
	if plan := s.node.Lineage().Choose(s.node.Plan(), nil); plan != nil {
		require.NoError(s.t, s.node.Reload(plan))
		for i, server := range plan.Network.Servers {
			s.say("has %s in place %d", server.Name, plan.BusPlace(i))
		}
	}
}
