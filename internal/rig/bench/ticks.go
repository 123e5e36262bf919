package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/internal/protocol/trigger"
)

const controlLoop = "examples/control/network.yaml"

// tickTiming runs the control example's network, flood included, as separate programs.
func tickTiming() (*table.Table, error) {
	t := table.New("host", "priority", ">ticks", ">behind the grid: median ms", ">99% ms", ">99.9% ms", ">worst ms", ">skipped cycles", ">missing messages", ">of")
	return t, onEachHost(t, setup{file: controlLoop, generate: true, logBus: true}, func(r *rig) ([]string, error) {
		all, err := r.triggers()
		if err != nil {
			return nil, err
		}
		late, skipped := lateness(all, r.plan.Cycle)
		// The last node sends no sync message, and so hears all. It is also the first to stop.
		var last status.Node
		if err := json.Unmarshal(r.processes[len(r.processes)-1].out.Bytes(), &last); err != nil {
			return nil, err
		}
		var missing, received uint64
		for _, s := range last.Sync {
			missing, received = missing+s.Missing, received+s.Received
		}
		at := func(perMille int) string { return units.Millis(late[(len(late)-1)*perMille/1000]) }
		return []string{fmt.Sprint(len(late)), at(500), at(990), at(999), at(1000), fmt.Sprint(skipped), fmt.Sprint(missing), fmt.Sprint(missing + received)}, nil
	})
}

// lateness returns, in order of size, how far each trigger was behind the strict period that
// passes through the earliest. The worst is thus the jitter from peak to peak.
func lateness(all []loggedTrigger, cycle time.Duration) (late []time.Duration, skipped int) {
	// A trigger's number tells its place on the grid only modulo lap. The usual trigger is on time.
	lap := trigger.Cycles * cycle
	behind := func(t loggedTrigger, origin, least time.Duration) time.Duration {
		return ((t.at-origin-time.Duration(t.number)*cycle-least)%lap+lap)%lap + least
	}
	origin := all[0].at - time.Duration(all[0].number)*cycle
	late = make([]time.Duration, len(all))
	for i, t := range all {
		late[i] = behind(t, origin, -lap/2)
	}
	slices.Sort(late)
	origin += late[len(late)/2]

	var next time.Duration
	for i, t := range slices.Backward(all) {
		due := t.at - behind(t, origin, -cycle)
		if i+1 < len(all) {
			for due >= next {
				due -= lap
			}
			skipped += int((next-due)/cycle) - 1
		}
		late[i], next = t.at-due, due
	}
	slices.Sort(late)
	for i := range slices.Backward(late) {
		late[i] -= late[0]
	}
	return late, skipped
}
