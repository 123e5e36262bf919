package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

const never = network.Forever

// world is the state of one run.
type world struct {
	Options
	plan   *admission.Plan
	net    *network.Network
	words  trigger.Format
	result Result
	now    time.Duration
	random *rand.Rand

	// quirks draws the clocks and the controllers.
	quirks rand.PCG

	medium
	stations
	streams
	devices
	limiters
	faults
	applications
	reloads
}

// Run simulates a plan, admitted or not. It fails if the plan is not [admission.Plan.Valid], or
// if ctx ends.
func Run(ctx context.Context, plan *admission.Plan, options Options) (*Result, error) {
	if !plan.Valid() {
		return nil, plan.Err()
	}
	return simulate(ctx, plan, plan.Network, options)
}

// simulate runs the machines by a plan, on the hosts and with the traffic of net.
func simulate(ctx context.Context, plan *admission.Plan, net *network.Network, options Options) (*Result, error) {
	first := plan
	plan, err := cast(first, options.Reloads)
	if err != nil {
		return nil, err
	}
	if plan != first {
		net = plan.Network
	}
	// With thousands of nodes, one event can take a good part of a millisecond.
	const eventsBetweenChecks = 1 << 8
	w := &world{Options: options, plan: plan, net: net, random: rand.New(rand.NewPCG(options.Seed, 1<<32))}
	w.words = trigger.Format{Codec: w.net.Cycle.Codec, FD: w.net.Cycle.FD}
	w.quirks.Seed(options.Seed, 1<<33)
	w.widen()
	w.Native = w.Native || w.Policed
	w.startStreams()
	w.startDevices()
	w.startLimiters()
	w.startReloads(first)
	w.startFaults()
	w.startApplications()
	w.startStations()
	for events := 1; w.step(); events++ {
		if events%eventsBetweenChecks != 0 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, fmt.Errorf("simulation stopped at %v: %w", w.now.Round(time.Millisecond), err)
		}
		if w.OnProgress != nil {
			w.OnProgress(w.now)
		}
	}
	w.now, w.result.Duration = w.Duration, w.Duration
	w.rouseAll()
	w.closeStreams()
	w.closeApplications()
	w.closeStations()
	result := w.result
	return &result, nil
}

// step handles the next instant at which something happens, and reports whether there was one.
// A frame's end comes first, so a message that arrives at the end of a trigger misses it.
func (w *world) step() bool {
	next := min(w.busDue, w.trafficDue, w.stationsDue, w.faultsDue, w.reloadsDue, w.applicationsDue, w.limitersDue)
	if next >= w.Duration {
		return false
	}
	w.now = max(w.now, next)
	if w.busy && w.busDue <= w.now {
		w.endFrame()
	}
	if w.faultsDue <= w.now {
		w.stepFaults()
	}
	if w.reloadsDue <= w.now {
		w.stepReloads()
	}
	for w.trafficDue <= w.now {
		w.offerNext()
	}
	if w.applicationsDue <= w.now {
		w.stepApplications()
	}
	if w.limitersDue <= w.now {
		w.stepLimiters()
	}
	if w.stationsDue <= w.now {
		w.stepStations()
	}
	if !w.busy {
		w.arbitrate()
	}
	return true
}
