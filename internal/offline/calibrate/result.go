package calibrate

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/network"
)

// LongEnough is the shortest run that is not warned of.
const LongEnough = 10 * time.Minute

// Result is a calibrated file, and what has changed in it.
type Result struct {
	File []byte `json:"-"`

	Duration float64 `json:"duration_us"`
	Master   Host    `json:"master"`
	Nodes    []Host  `json:"nodes"`

	// MasterOnNodes is set if Master is no host of its own, but the slowest of the nodes that carry one.
	MasterOnNodes bool `json:"master_on_nodes,omitempty"`

	Replies []Within `json:"replies,omitempty"`

	// Removed lists the keys that would have contradicted the hosts.
	Removed []string `json:"removed"`

	// Length is the cycle.length that was written, or 0.
	Length float64 `json:"cycle_length_us"`

	Admitted       bool     `json:"admitted"`
	Refusal        string   `json:"refusal,omitempty"`
	Utilization    float64  `json:"utilization"`
	Capacity       float64  `json:"capacity"`
	CapacityBefore float64  `json:"capacity_before"`
	Servers        []Server `json:"servers"`

	// Missed names the servers and legacy messages whose deadline the best fit does not meet.
	Missed []string `json:"missed"`

	Warnings []string `json:"warnings"`
}

// Host is one host before and after. Worst is its longest answer, or 0 if it was not measured.
type Host struct {
	Name   string  `json:"name"`
	Worst  float64 `json:"worst_us"`
	Before Figures `json:"before"`
	After  Figures `json:"after"`
}

// Figures are a host's keys.
type Figures struct {
	Latency       float64 `json:"latency_us"`
	Gap           float64 `json:"gap_us"`
	StallLength   float64 `json:"stall_length_us"`
	StallInterval float64 `json:"stall_interval_us"`
}

// Server is a server's bound before and after.
type Server struct {
	Name        string   `json:"name"`
	BoundBefore *float64 `json:"bound_before_us"`
	Bound       *float64 `json:"bound_us"`
}

func figures(h network.Host) Figures {
	return Figures{units.Micros(h.Latency), units.Micros(h.Gap), units.Micros(h.Stall.Length), units.Micros(h.Stall.Interval)}
}

func (s *search) result(t trial) *Result {
	before, old, n := s.before, s.net, t.plan.Network
	r := &Result{
		File: t.text, Duration: units.Micros(s.Duration), Removed: []string{}, Missed: missed(t.plan), Warnings: []string{},
		Master:   Host{network.MasterName, units.Micros(s.Master.worst()), figures(old.Master), figures(n.Master)},
		Admitted: t.plan.Admitted(), Utilization: t.plan.Utilization, Capacity: t.plan.Capacity, CapacityBefore: before.Capacity,
	}
	r.MasterOnNodes = n.MasterOnNodes
	s.addReplies(r, n)
	if err := t.plan.Err(); err != nil {
		r.Refusal = err.Error()
	}
	for _, key := range s.timing {
		r.Removed = append(r.Removed, "cycle."+key)
	}
	if old.Cycle.Length > 0 && n.Cycle.Length == 0 {
		r.Removed = append(r.Removed, "cycle.length")
	} else if n.Cycle.Length != old.Cycle.Length {
		r.Length = units.Micros(n.Cycle.Length)
	}
	var unmeasured, partial []string
	for i, node := range old.Nodes {
		samples := &s.Nodes[i]
		r.Nodes = append(r.Nodes, Host{node.Name, units.Micros(samples.worst()), figures(node.Host()), figures(n.Nodes[i].Host())})
		if !samples.measured() {
			unmeasured = append(unmeasured, node.Name)
		} else if !samples.Complete {
			partial = append(partial, node.Name)
		}
	}
	for i := range n.Servers {
		r.Servers = append(r.Servers, Server{n.Servers[i].Name, units.OptionalMicros(before.Servers[i].Bound), units.OptionalMicros(t.plan.Servers[i].Bound)})
	}
	if s.Duration < LongEnough {
		r.Warnings = append(r.Warnings, fmt.Sprintf("a run of %s is too short to show rare stalls, so expect the master to report some; "+
			"measure for %.0f minutes or more, with the hosts under their heaviest load", s.Duration.Round(100*time.Millisecond), LongEnough.Minutes()))
	}
	if unmeasured != nil {
		r.Warnings = append(r.Warnings, "not measured, and left as declared: "+strings.Join(unmeasured, ", "))
	}
	if partial != nil {
		r.Warnings = append(r.Warnings, "these nodes send no reports, so their long stalls were not seen, and their figures were only raised: "+strings.Join(partial, ", "))
	}
	return r
}

func missed(p *admission.Plan) []string {
	names := []string{}
	add := func(name string, bound, deadline time.Duration) {
		if p.HasBounds() && deadline > 0 && (bound == 0 || bound > deadline) {
			names = append(names, name)
		}
	}
	for i, s := range p.Network.Servers {
		add(s.Name, p.Servers[i].Bound, s.Deadline)
	}
	for i, l := range p.Network.Legacy {
		add(l.Name, p.Legacy[i].Bound, l.Deadline)
	}
	return names
}

func duration(micros float64) time.Duration { return time.Duration(micros*1e3 + 0.5) }

func (f Figures) cells() [3]string {
	stall := "none"
	if f.StallLength > 0 {
		stall = units.Duration(duration(f.StallLength)) + " in " + units.Duration(duration(f.StallInterval))
	}
	return [3]string{units.Duration(duration(f.Latency)), units.Duration(duration(f.Gap)), stall}
}

func millis(micros *float64) string {
	if micros == nil {
		return "-"
	}
	return units.OptionalMillis(duration(*micros))
}

// Text returns the changes and their outcome for a terminal.
func (r *Result) Text() string {
	hosts := summary.NewTable("host", ">worst answer ms", "latency", "gap", "stall")
	all := r.Nodes
	if !r.MasterOnNodes {
		all = slices.Concat([]Host{r.Master}, all)
	}
	for _, h := range all {
		before, cells := h.Before.cells(), h.After.cells()
		for i := range cells {
			if cells[i] != before[i] {
				cells[i] = before[i] + " -> " + cells[i]
			}
		}
		hosts.Add(h.Name, millis(&h.Worst), cells[0], cells[1], cells[2])
	}
	servers := table.New("server", ">bound before ms", ">bound now ms")
	for _, s := range r.Servers {
		servers.Add(s.Name, millis(s.BoundBefore), millis(s.Bound))
	}
	var end string
	if len(r.Removed) > 0 {
		end = "removed, and now derived from the hosts: " + strings.Join(r.Removed, ", ") + "\n"
	}
	if r.Length > 0 {
		end += "cycle.length is now " + units.Duration(duration(r.Length)) + "; a higher --capacity leaves more room, and a lower one gives shorter bounds\n"
	}
	load := fmt.Sprintf("the servers reserve %s of the bus, and cycles can carry %s (before: %s)\n",
		units.Percent(r.Utilization), units.Percent(r.Capacity), units.Percent(r.CapacityBefore))
	_, reasons, _ := strings.Cut(r.Refusal, "\n") // Its first line says only that it is not admitted.
	const next = "\nEase the file, or make the hosts steadier (see --priority) and measure again.\n"
	switch {
	case r.Admitted:
		end += "admitted: " + load
	case len(r.Missed) > 0:
		end += load + "NOT admitted on these hosts: the best fit misses " + units.Count(len(r.Missed), "deadline") + "\n" + reasons + next
	default:
		end += "NOT admitted on these hosts: " + load + reasons + next
	}
	return table.Join(hosts.Text(), r.replyTable(), servers.String(), end)
}
