package status

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/calibrate"
)

// host is an [ec.HostRecord]. Its instants are on the program's monotonic clock.
type host struct {
	Floor   float64  `json:"floor_us"`
	Gaps    times    `json:"gaps"`
	Longest []holdUp `json:"longest"`
}

type holdUp struct {
	At     float64 `json:"at_us"`
	Length float64 `json:"length_us"`
}

func newHost(r *ec.HostRecord) host {
	h := host{units.Micros(r.Floor), newTimes(&r.Gaps), []holdUp{}}
	for _, each := range r.Longest {
		h.Longest = append(h.Longest, holdUp{units.Micros(each.At), units.Micros(each.Length)})
	}
	return h
}

// worst returns the longest answer in microseconds.
func (h host) worst() float64 {
	if len(h.Longest) == 0 {
		return h.Floor
	}
	return h.Longest[0].Length
}

func (h host) samples(name string, complete bool) calibrate.Samples {
	s := calibrate.Samples{
		Name: name, Complete: complete, Floor: duration(h.Floor),
		Gaps: h.Gaps.Count, UsualGap: duration(h.Gaps.Median), WideGap: duration(h.Gaps.P99),
	}
	for _, each := range h.Longest {
		s.Longest = append(s.Longest, ec.HoldUp{At: duration(each.At), Length: duration(each.Length)})
	}
	return s
}

// Measurement reads what calibration needs from the JSON of a master's status.
func Measurement(data []byte) (calibrate.Measurement, error) {
	var m Master
	if err := json.Unmarshal(data, &m); err != nil {
		return calibrate.Measurement{}, fmt.Errorf("this is not the JSON that 'mserver run --json' prints: %w", err)
	}
	if m.Program.Program != "mserver" {
		return calibrate.Measurement{}, errors.New("this is not the status of a master; only 'mserver run' measures all hosts")
	}
	if m.Role == noMaster {
		return calibrate.Measurement{}, errors.New("with master: none nothing measures all hosts; " + ownCalibration)
	}
	if remedy := m.Assumptions.orderRemedy("master", m.Bus); remedy != "" {
		return calibrate.Measurement{}, errors.New("frames out of order make a host seem slower than it is, so mend that, restart the master and measure again; " + remedy)
	}
	all := calibrate.Measurement{Digest: cmp.Or(m.FileDigest, m.Digest), Duration: duration(m.Uptime).Round(time.Millisecond), Master: m.Host.samples("", !m.Watching)}
	if m.Watching {
		// All that it knows of the leader's host is that it answers. Incomplete samples never lower what the file declares.
		all.Master.Floor = time.Nanosecond
	}
	for _, n := range m.Nodes {
		all.Nodes = append(all.Nodes, n.Host.samples(n.Name, n.Reports))
	}
	for _, r := range m.Replies {
		all.Replies = append(all.Replies, calibrate.Replies{
			Server: r.Server, Count: r.Received, Missing: r.Missing, Late: r.Late, AtLeast: duration(r.Within), AtMost: duration(r.WithinAtMost),
		})
	}
	return all, nil
}

// addOwnFindings completes a master's findings with those of its node i, which shares its process and
// clock. Its last reports may not have reached the master, and it may have no poll to report in.
func addOwnFindings(f *ec.Findings, i int, own *ec.Findings) {
	if r := &f.Nodes[i]; !r.Reports {
		r.Reports, r.Floor, r.Longest = true, own.Own.Floor, own.Own.Longest
	}
	for _, b := range own.Totals {
		if b.Host >= 0 {
			b.Host = i // During a reload the two may number the nodes differently.
		}
		if !slices.ContainsFunc(f.Totals, func(known ec.Breach) bool { return known.Host == b.Host && known.Cause == b.Cause }) {
			f.Totals, f.Recent = append(f.Totals, b), append(f.Recent, b)
		}
	}
}
