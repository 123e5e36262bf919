package main

import (
	"context"
	"fmt"
	"time"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/control"
)

const (
	demo      = "configs/demo.yaml"
	fixedMode = "cycle: {mode: fixed}\n"
)

func megabytes(mb float64) string { return fmt.Sprintf("%.1f", mb) }

// programCosts measures the CPU share and the memory of the master and of the flooding node.
func programCosts() (*table.Table, error) {
	t := table.New("bus", ">mserver CPU", ">peak MB", ">nnode CPU", ">peak MB")
	for _, c := range []struct {
		name string
		setup
	}{
		{"idle, mode reclaim", setup{file: demo}},
		{"idle, min_length 2ms", setup{file: demo, extra: "cycle: {min_length: 2ms}\n"}},
		{"idle, mode fixed", setup{file: demo, extra: fixedMode}},
		{"full", setup{file: demo, generate: true}},
	} {
		row := []string{c.name}
		err := watch(c.setup, 1, *liveTime, func(_ time.Duration, before, after [2]usage) {
			for i := range after {
				row = append(row, units.Percent(float64(after[i].cpu-before[i].cpu)/float64(*liveTime)), megabytes(after[i].peak))
			}
		})
		if err != nil {
			return nil, err
		}
		t.Add(row...)
	}
	return t, nil
}

// soak shows the memory of both programs over a long run on a full bus.
func soak() (*table.Table, error) {
	t := table.New(">after", ">mserver MB", ">nnode MB")
	return t, watch(setup{file: demo, generate: true}, 10, *soakTime/10, func(at time.Duration, _, after [2]usage) {
		t.Add(at.String(), megabytes(after[0].resident), megabytes(after[1].resident))
	})
}

// watch reports each of so many stretches of a run. It asks both programs for their status every
// second, as a monitor would.
func watch(s setup, stretches int, length time.Duration, report func(at time.Duration, before, after [2]usage)) error {
	r, err := startRig(s)
	if err != nil {
		return err
	}
	defer r.remove()
	before, err := r.usages()
	for i := 1; i <= stretches && err == nil; i++ {
		for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(min(time.Second, time.Until(end))) {
			for _, socket := range []string{"master", r.plan.Network.Nodes[0].Name} {
				if _, err := control.Status(context.Background(), r.path(socket)); err != nil {
					return err
				}
			}
		}
		var after [2]usage
		after, err = r.usages()
		report(time.Duration(i)*length, before, after)
		before = after
	}
	if err != nil {
		return err
	}
	return r.stop()
}
