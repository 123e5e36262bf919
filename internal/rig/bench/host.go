package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// hostTiming runs the demo in mode fixed, where triggers should keep a strict period.
func hostTiming() (*table.Table, error) {
	t := table.New("host", "priority", ">trigger jitter: 99% ms", ">worst ms", ">after STOP", ">worst node latency ms",
		">worst response / bound", ">over bound", ">of")
	return t, onEachHost(t, setup{file: demo, extra: fixedMode, generate: true, logBus: true}, (*rig).hostCells)
}

// onEachHost adds a row for a quiet and a busy host, each at normal and at real-time priority.
func onEachHost(t *table.Table, s setup, measure func(*rig) ([]string, error)) error {
	for _, busy := range []bool{false, true} {
		for _, flags := range [][]string{nil, {"--priority", "80", "--lock-memory"}} {
			row := []string{map[bool]string{false: "quiet", true: "busy"}[busy], map[bool]string{false: "normal", true: "real-time"}[flags != nil]}
			s.flags = flags
			cells, err := timeHost(busy, s, measure)
			if err != nil && flags != nil {
				fmt.Fprintln(os.Stderr, "bench: no figures with real-time priority:", err)
			} else if err != nil {
				return err
			}
			t.Add(append(row, cells...)...)
		}
	}
	return nil
}

func timeHost(busy bool, s setup, measure func(*rig) ([]string, error)) ([]string, error) {
	for i := 0; busy && i < 2*runtime.NumCPU(); i++ {
		spinner := exec.Command("sh", "-c", "while :; do :; done")
		if err := spinner.Start(); err != nil {
			return nil, err
		}
		defer func() { _, _ = spinner.Process.Kill(), spinner.Wait() }()
	}
	r, err := startRig(s)
	if err != nil {
		return nil, err
	}
	defer r.remove()
	time.Sleep(*liveTime)
	if err := r.stop(); err != nil {
		return nil, err
	}
	return measure(r)
}

func (r *rig) hostCells() ([]string, error) {
	triggers, err := r.triggers()
	if err != nil {
		return nil, err
	}
	var jitter []time.Duration
	for i, t := range triggers[1:] {
		jitter = append(jitter, (t.at - triggers[i].at - r.plan.Cycle).Abs())
	}
	slices.Sort(jitter)
	var master status.Master
	if err := json.Unmarshal(r.processes[1].out.Bytes(), &master); err != nil {
		return nil, err
	}
	var late, seen, closest float64
	for _, n := range master.Nodes {
		late, seen = late+float64(n.Late), seen+float64(n.Late+n.OnTime)
	}
	var over, covered uint64
	for _, p := range r.processes[2:] {
		var node status.Node
		if err := json.Unmarshal(p.out.Bytes(), &node); err != nil {
			return nil, err
		}
		for _, s := range node.Servers {
			over, covered = over+s.OverBound, covered+s.Covered
			if s.Dropped == 0 {
				closest = max(closest, s.Worst / *s.Bound)
			}
		}
	}
	return []string{
		units.Millis(jitter[len(jitter)*99/100]), units.Millis(jitter[len(jitter)-1]), fmt.Sprintf("%.2f%%", 100*late/seen), status.Millis(master.AdvisedGuard),
		units.Percent(closest), fmt.Sprint(over), fmt.Sprint(covered),
	}, nil
}

type loggedTrigger struct {
	at     time.Duration
	number uint8
}

// triggers returns those in the log of the bus, of which there are at least two.
func (r *rig) triggers() (all []loggedTrigger, err error) {
	file, err := os.Open(r.path("bus.log"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	log := canlog.NewReader(file, file.Name())
	c := r.plan.Network.Cycle
	var reader trigger.Reader
	for log.Next() {
		record := log.Record()
		if word, ok := trigger.ReadWord(c.Codec, record.Frame); ok && wire.IDOf(record.Frame) == c.TriggerID {
			if t, result := reader.Read(word); result == trigger.Complete {
				all = append(all, loggedTrigger{record.Time, t.Cycle})
			}
		}
	}
	if len(all) < 2 {
		return nil, errors.Join(errors.New("the bus had no triggers"), log.Err())
	}
	return all, log.Err()
}
