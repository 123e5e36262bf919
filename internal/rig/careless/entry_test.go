package careless

import (
	"context"
	"flag"
	"reflect"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

var seeds = flag.Uint64("seeds", 300, "how many values each test tries")

// forSeeds names the seed of a panic. A hang ends with the test's timeout, which prints where it is.
func forSeeds(t *testing.T, try func(Source)) {
	t.Parallel()
	var seed uint64
	defer func() {
		if reason := recover(); reason != nil {
			t.Errorf("seed %d: %v\n%s", seed, reason, debug.Stack())
		}
	}()
	for seed = range *seeds {
		try(New(seed))
	}
}

const sound = `
bus: {bitrate: 500k, errors: {interval: 1s}}
nodes: [{name: a, cpu: 50%, control_period: 1s}]
servers:
  - {name: a, period: 10ms, deadline: 1s, messages: [{id: 1}], traffic: {kind: sporadic, active: 1ms}}
  - {name: b, period: 10ms, budget: 1ms, messages: [{id: 2}], traffic: {kind: burst}}
  - {name: c, bandwidth: 1%, messages: [{id: 3}]}
legacy: [{id: 4, period: 10ms}]
applications: [{name: app, period: 20ms, jobs: [{name: j, budget: 1ms, nodes: [a], sends: {id: 5}}]}]
faults: [{kind: corrupt, rate: 1%}, {kind: stall, node: a, until: 1ms}]
`

func spoilt(t *testing.T, s Source) *network.Network {
	n, err := network.Read("sound", strings.NewReader(sound))
	require.NoError(t, err)
	Spoil(s, n)
	return n
}

func TestNetwork(t *testing.T) {
	forSeeds(t, func(s Source) {
		CallMethods(s, new(Of[network.Network](s)))
		server := Of[network.Server](s)
		CallMethods(s, &server)
		CallMethods(s, Of[network.Stream](s))
		CallMethods(s, Of[network.Span](s))
		CallMethods(s, Of[network.Problems](s))
		CallMethods(s, spoilt(t, s))
		_, err := network.Read("none", nil)
		require.Error(t, err)
	})
}

// unusedBus panics at any use.
type unusedBus struct{ bus.Bus }

func requireNoStart(t *testing.T, plan *admission.Plan) {
	_, err := master.Start(plan, unusedBus{}, master.Options{})
	require.Error(t, err)
	_, err = sim.Run(t.Context(), plan, sim.Options{Duration: time.Second})
	require.Error(t, err)
	_, err = node.Start(plan, "a", unusedBus{}, node.Options{})
	require.Error(t, err)
}

// Whatever Validate lets through can be planned and simulated, and the rest is refused with its reason.
func TestPlansOfAnyNetwork(t *testing.T) {
	var valid, invalid int
	forSeeds(t, func(s Source) {
		n := spoilt(t, s)
		plan := admission.NewPlan(n)
		mistakes := n.Validate()
		require.Equal(t, mistakes == nil, plan.Valid())
		if plan.Valid() {
			valid++
		} else {
			invalid++
			require.False(t, plan.Admitted())
			var problems network.Problems
			require.ErrorAs(t, mistakes, &problems)
			require.ErrorContains(t, plan.Err(), problems[0].Message)
			requireNoStart(t, plan)
		}
		CallMethods(s, plan)
		_, _ = admission.NewLedger(plan).Admit(Of[network.Application](s))
		_, err := sim.Run(t.Context(), plan, sim.Options{Duration: 20 * time.Millisecond})
		require.Equal(t, plan.Valid(), err == nil, "%v", err)
	})
	assert.Greater(t, min(valid, invalid), int(*seeds/10))
}

func TestPlansThatNewPlanDidNotMake(t *testing.T) {
	forSeeds(t, func(s Source) {
		requireNoStart(t, nil)
		for _, plan := range []*admission.Plan{{}, new(Of[admission.Plan](s)), admission.NewPlan(nil), admission.NewPlan(&network.Network{})} {
			require.Error(t, plan.Err())
			CallMethods(s, plan)
			_, err := admission.NewLedger(plan).Admit(Of[network.Application](s))
			require.Error(t, err)
			requireNoStart(t, plan)
		}
	})
}

func TestRules(t *testing.T) {
	forSeeds(t, func(s Source) {
		for range 10 {
			if rule := Of[servers.Rule](s); rule != nil {
				CallMethods(s, rule)
			}
		}
	})
}

func TestScheduler(t *testing.T) {
	forSeeds(t, func(s Source) {
		CallMethods(s, new(scheduler.Scheduler))
		if s.IntN(20) == 0 { // The largest take long to allocate.
			CallMethods(s, scheduler.New(Of[scheduler.Policy](s), Of[int](s), Of[int](s)))
		}
		small := scheduler.New(Of[scheduler.Policy](s), 4, s.IntN(8))
		for range 20 {
			small.Set(s.IntN(4), Of[scheduler.Server](s), Of[time.Duration](s))
			CallMethods(s, small)
		}
	})
}

func TestNativeAnalysis(t *testing.T) {
	forSeeds(t, func(s Source) {
		CallMethods(s, Of[analysis.Native](s))
		n := analysis.Native{Bitrate: 500_000, Errors: analysis.Arrivals{Period: time.Second}}
		for id := range wire.ID(3) {
			n.Streams = append(n.Streams, analysis.Stream{
				Arrivals: analysis.Arrivals{Period: 10 * time.Millisecond},
				Messages: []analysis.Message{{ID: id, Size: 8, Lengths: analysis.Lengths{Least: 111, P: []float64{0.5, 0.5}}}},
			})
		}
		Spoil(s, &n)
		for i := range n.Streams {
			// A longer busy period ends at the analysis's own limit of work, but only after a second.
			a := &n.Streams[i].Arrivals
			a.Burst, a.Jitter = a.Burst%100_000, a.Jitter%time.Hour
		}
		n.Errors.Burst, n.Errors.Jitter = n.Errors.Burst%100_000, n.Errors.Jitter%time.Hour
		responses, _ := n.Responses(context.Background(), 1e-9)
		for _, stream := range responses {
			for _, r := range stream {
				require.True(t, r.Probable >= 0 && r.Probable <= r.Bound, "%+v of %+v", r, n)
			}
		}
	})
}

func TestIdentifiers(t *testing.T) {
	forSeeds(t, func(s Source) {
		s.Call(reflect.ValueOf(analysis.HeaderCounts))
		s.Call(reflect.ValueOf(analysis.Renumber))

		// Crowded identifiers at both ends of the range leave the search the least room.
		ids := Of[[]analysis.Identifier](s)
		ids = append(ids, Of[[]analysis.Identifier](s)...)
		for i := range ids {
			base := oneOf[uint32](s, 0, 0x7ED, 0x7FA) + s.Uint32N(6)
			ids[i].ID = oneOf(s, wire.Standard(base), wire.Extended(base<<18|oneOf[uint32](s, 0, 1, 1<<18-1)))
			ids[i].DLCs = ids[i].DLCs[:s.IntN(len(ids[i].DLCs)+1)]
		}
		chosen, _ := analysis.Renumber(t.Context(), ids)
		for i := range chosen {
			for j := range i {
				require.Equal(t, ids[i].ID.Beats(ids[j].ID), chosen[i].Beats(chosen[j]), "%v became %v", ids, chosen)
			}
		}
	})
}
