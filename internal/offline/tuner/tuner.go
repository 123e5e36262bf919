// Package tuner chooses the servers' kinds and the cycle with which a network meets the most
// deadlines. It only proposes: admission judges every proposal, and last the file as written.
package tuner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/netedit"
	"github.com/servercan/servercan/network"
)

// Tune takes the plan of a network file and its text. It fails if ctx ends, or if the file's
// anchors stand in the way of a change.
func Tune(ctx context.Context, before *admission.Plan, text []byte) (*Result, error) {
	s := newSearch(ctx, before)
	best := s.run()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	text, n, err := netedit.Apply(before.Network.File, text, s.edits(best.choice)...)
	if err != nil {
		return nil, err
	}
	return s.result(admission.NewPlan(n), text), nil
}

// choice is what the search may vary.
type choice struct {
	// express has an entry for each server.
	express []bool

	// length is the cycle's, or 0 to have it derived.
	length time.Duration
}

// with returns the choice with some servers made express, or polled.
func (c choice) with(express bool, servers ...int) choice {
	c.express = slices.Clone(c.express)
	for _, i := range servers {
		c.express[i] = express
	}
	return c
}

// changed returns the servers whose kind differs from the file's.
func (s *search) changed(c choice) []int {
	return where(s.free, func(i int) bool { return c.express[i] != s.given.express[i] })
}

func where(servers []int, holds func(int) bool) []int {
	return slices.DeleteFunc(slices.Clone(servers), func(i int) bool { return !holds(i) })
}

// network returns the network that edits would make.
func (s *search) network(c choice) *network.Network {
	n := *s.net
	n.Servers, n.Cycle.Length = slices.Clone(n.Servers), c.length
	for _, i := range s.changed(c) {
		server := &n.Servers[i]
		server.Kind, server.Bandwidth, server.Budget = kindOf(c.express[i]), 0, 0
	}
	return &n
}

func kindOf(express bool) network.Kind {
	if express {
		return network.Express
	}
	return network.TBS
}

func (s *search) edits(c choice) (edits []netedit.Edit) {
	for _, i := range s.changed(c) {
		server := &s.net.Servers[i]
		place := netedit.Server(server.Name)
		edits = append(edits, place.Remove("budget"))
		if server.Bandwidth > 0 {
			edits = append(edits, place.Remove("bandwidth"), place.Set("period", units.Duration(server.Period)))
		}
		edits = append(edits, place.Set("kind", string(kindOf(c.express[i]))))
	}
	switch c.length {
	case s.given.length:
		return edits
	case 0:
		return append(edits, netedit.Cycle.Remove("length"))
	}
	return append(edits, netedit.Cycle.Set("length", units.Duration(c.length)))
}

// findFree lists the servers whose kind may change, and notes why each other one keeps its own.
func (s *search) findFree() {
	n := s.net
	hasJobs := make([]bool, len(n.Nodes))
	for _, app := range n.Applications {
		for _, job := range app.Jobs {
			for _, node := range job.Nodes {
				hasJobs[node] = true
			}
		}
	}
	for i := range n.Servers {
		switch server := &n.Servers[i]; {
		case server.Kind == network.Express:
			s.free = append(s.free, i)
		case len(server.Replies) > 0 && server.Kind.Polled():
			s.kept[i] = "its replies need a grant, so it cannot be express"
		case !server.Kind.Polled():
			s.kept[i] = "tune leaves a " + string(server.Kind) + " server as it is"
		case server.Deadline == 0 && (server.Kind == network.CBS || server.Bandwidth > 0):
			s.kept[i] = "as express it would lose the spare room beyond its share"
		case server.Budget >= 2*n.BusTime(server):
			s.kept[i] = "its budget pays for several messages in a period, and express allows one; give it the period of one message"
		case hasJobs[server.Node] && n.Nodes[server.Node].Controller == network.FIFO:
			s.kept[i] = "with an express server, its node's fifo controller could not carry the applications' requests"
		default:
			s.free = append(s.free, i)
		}
	}
	// The file's own rules say which of the rest cannot be express.
	problems, _ := errors.AsType[network.Problems](s.network(s.given.with(true, s.free...)).Validate())
	for _, problem := range problems {
		var i int
		if _, err := fmt.Sscanf(problem.Message, "Servers[%d]", &i); err == nil {
			_, s.kept[i], _ = strings.Cut(problem.Message, ": ")
		}
	}
	s.free = where(s.free, func(i int) bool { return s.kept[i] == "" })
}
