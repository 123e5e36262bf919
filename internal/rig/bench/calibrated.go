package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
)

var (
	hostsTime       = flag.Duration("duration", 10*time.Minute, "length of the calibrated run of hosts")
	calibrationTime = flag.Duration("calibration", 0, "length of the run that it is calibrated on (default: the same)")
)

// calibratedHosts calibrates a network of 20 ms streams on this machine, runs the result, and holds
// each message that was over its bound against the master's reports.
func calibratedHosts() (*table.Table, error) {
	dir, err := os.MkdirTemp("", "hosts")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	first, calibrated := filepath.Join(dir, "net.yaml"), filepath.Join(dir, "calibrated.yaml")
	text := "bus: {bitrate: 500k, drift: 100ppm}\nmaster: {profile: usb}\nnodes: [{name: n0, latency: 1ms}, {name: n1, latency: 1ms}, {name: n2, latency: 1ms}]\nservers:\n"
	for i := range 12 {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: 20ms, queue: 256, messages: [{id: %d, size: 6}]}\n", i, i%3, 0x100+i)
	}
	if err := os.WriteFile(first, []byte(text), 0o600); err != nil {
		return nil, err
	}
	if err := calibrate(first, calibrated); err != nil {
		return nil, err
	}
	r, err := startRig(setup{file: calibrated, generate: true})
	if err != nil {
		return nil, err
	}
	defer r.remove()
	var seen evidence
	for end := time.Now().Add(*hostsTime); time.Now().Before(end); {
		// The programs keep only their latest cases.
		time.Sleep(min(30*time.Second, time.Until(end)))
		if err := seen.collect(r); err != nil {
			return nil, err
		}
	}
	time.Sleep(2 * time.Second) // The nodes' last reports are on their way.
	if err := errors.Join(seen.collectMaster(r), r.stop()); err != nil {
		return nil, err
	}
	fmt.Println(seen.master.Assumptions.Verdict + "\n")
	return seen.table(r), nil
}

func calibrate(file, out string) error {
	r, err := startRig(setup{file: file, generate: true})
	if err != nil {
		return err
	}
	defer r.remove()
	time.Sleep(cmp.Or(*calibrationTime, *hostsTime))
	// The search for the fit must not be what the hosts are measured under.
	measured, err := control.Status(context.Background(), r.path("master"))
	if err := errors.Join(err, r.stop(), os.WriteFile(r.path("measured.json"), measured, 0o600)); err != nil {
		return err
	}
	cmd := exec.Command(filepath.Join(*programs, "mserver"), "calibrate", file, "--from", r.path("measured.json"), "-o", out)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("mserver calibrate: %w", err)
	}
	fmt.Println()
	return nil
}

// evidence gathers what the programs of a rig have said over a run.
type evidence struct {
	master   status.Master
	breaches []status.Breach

	delivered, overBound uint64
	overruns             []status.Overrun
}

func ask[T any](r *rig, socket string) (view T, err error) {
	data, err := control.Status(context.Background(), r.path(socket))
	if err != nil {
		return view, err
	}
	return view, json.Unmarshal(data, &view)
}

func (e *evidence) collectMaster(r *rig) (err error) {
	e.master, err = ask[status.Master](r, "master")
	e.breaches = append(e.breaches, e.master.Assumptions.Recent...)
	return err
}

func (e *evidence) collect(r *rig) error {
	e.delivered, e.overBound = 0, 0
	for _, spec := range r.plan.Network.Nodes {
		node, err := ask[status.Node](r, spec.Name)
		if err != nil {
			return err
		}
		for _, s := range node.Servers {
			e.delivered, e.overBound = e.delivered+s.Delivered, e.overBound+s.OverBound
		}
		known := e.overruns
		for _, o := range node.Overruns {
			// A time of day is worked out anew for each answer, so it can differ a little.
			same := func(k status.Overrun) bool {
				return k.Server == o.Server && k.Queued.Sub(o.Queued).Abs() < time.Millisecond
			}
			if !slices.ContainsFunc(known, same) {
				e.overruns = append(e.overruns, o)
			}
		}
	}
	return e.collectMaster(r)
}

// table counts a message as explained if a breach was reported while it waited, or while an
// explained message of its server waited that it was queued behind.
func (e *evidence) table(r *rig) *table.Table {
	var direct, behind, reports uint64
	backlogUntil := map[string]time.Time{}
	for _, o := range e.overruns {
		switch {
		case slices.ContainsFunc(e.breaches, func(b status.Breach) bool { return !b.First.After(o.Delivered) && !b.Last.Before(o.Queued) }):
			direct++
		case o.Queued.Before(backlogUntil[o.Server]):
			behind++
		default:
			continue
		}
		backlogUntil[o.Server] = o.Delivered
	}
	for _, b := range e.master.Assumptions.Broken {
		reports += b.Count
	}
	var bound time.Duration
	for _, g := range r.plan.Servers {
		bound = max(bound, g.Bound)
	}
	t := table.New("calibrated run of "+hostsTime.String(), ">")
	t.Add("capacity", units.Percent(r.plan.Capacity))
	t.Add("longest bound ms", units.Millis(bound))
	t.Add("messages", fmt.Sprint(e.delivered))
	t.Add("over their bound", fmt.Sprint(e.overBound))
	t.Add("  with a broken assumption reported while they waited", fmt.Sprint(direct))
	t.Add("  queued behind one of those", fmt.Sprint(behind))
	t.Add("  with none", fmt.Sprint(uint64(len(e.overruns))-direct-behind))
	t.Add("  too many to list, so not matched", fmt.Sprint(e.overBound-min(e.overBound, uint64(len(e.overruns)))))
	t.Add("broken assumptions reported", fmt.Sprint(reports))
	return t
}
