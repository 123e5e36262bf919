package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/prometheus/procfs"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// settling lets the programs join, and the demo's flood begin.
const settling = 3 * time.Second

// rig is a virtual bus, a master and the nodes of a network, as real processes.
type rig struct {
	dir  string
	plan *admission.Plan

	// processes holds the bus, the master, and then the nodes.
	processes []*process
}

type process struct {
	*exec.Cmd
	out, log bytes.Buffer
}

// setup says how to run a rig.
type setup struct {
	file, extra string
	generate    bool
	logBus      bool
	flags       []string
}

func startRig(s setup) (_ *rig, err error) {
	text, err := os.ReadFile(s.file)
	if err != nil {
		return nil, err
	}
	if s.extra == fixedMode {
		// Fixed cycles cannot meet the demo's shortest deadline.
		text = bytes.Replace(text, []byte("deadline: 5ms"), nil, 1)
	}
	r := new(rig)
	r.dir, err = os.MkdirTemp("", "bench")
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			r.remove()
		}
	}()
	file, bus := r.path("net.yaml"), "unix:"+r.path("bus")
	if err := os.WriteFile(file, append(text, s.extra...), 0o600); err != nil {
		return nil, err
	}
	n, err := network.Load(file)
	if err != nil {
		return nil, err
	}
	r.plan = admission.NewPlan(n)
	commands := [][]string{
		{"mserver", "bus", bus, "--bitrate", fmt.Sprint(int(n.Bitrate))},
		{"mserver", "run", file, "--bus", bus, "--listen", "0", "--control", r.path("master")},
	}
	if s.logBus {
		commands[0] = append(commands[0], "--log", r.path("bus.log"))
	}
	for _, node := range n.Nodes {
		commands = append(commands, []string{
			"nnode", "run", file, "--bus", bus, "--node", node.Name, "--listen", "0", "--control", r.path(node.Name), fmt.Sprint("--generate=", s.generate),
		})
	}
	for _, c := range commands {
		p := &process{Cmd: exec.Command(filepath.Join(*programs, c[0]), slices.Concat(c[1:], s.flags, []string{"--json"})...)}
		p.Stdout, p.Stderr = &p.out, &p.log
		if err := p.Start(); err != nil {
			return nil, err
		}
		r.processes = append(r.processes, p)
	}
	time.Sleep(settling)
	return r, nil
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

// stop ends the nodes, the master and the bus, in that order. Their summaries are then in out.
func (r *rig) stop() (err error) {
	for _, p := range slices.Backward(r.processes) {
		if p.ProcessState != nil {
			continue
		}
		_ = p.Process.Signal(syscall.SIGTERM) // Wait tells of one that has failed.
		if failure := p.Wait(); failure != nil {
			err = errors.Join(err, fmt.Errorf("%w: %s", failure, bytes.TrimSpace(p.log.Bytes())))
		}
	}
	return err
}

func (r *rig) remove() {
	_ = r.stop() // Whoever needs its error has called it.
	os.RemoveAll(r.dir)
}

// usage is what a process has taken so far.
type usage struct {
	cpu            time.Duration
	resident, peak float64 // MB
}

// usages returns that of the master and of the first node.
func (r *rig) usages() (all [2]usage, err error) {
	for i := range all {
		p, err := procfs.NewProc(r.processes[1+i].Process.Pid)
		if err != nil {
			return all, err
		}
		stat, statErr := p.Stat()
		status, statusErr := p.NewStatus()
		if err := errors.Join(statErr, statusErr); err != nil {
			return all, err
		}
		all[i] = usage{time.Duration(stat.CPUTime() * float64(time.Second)), float64(status.VmRSS) / 1e6, float64(status.VmHWM) / 1e6}
	}
	return all, nil
}
