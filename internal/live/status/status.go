package status

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/offline/summary"
)

// View is the status of either program.
type View interface {
	Text() string
	Common() *Program
	Metrics(*Metrics)
}

// Run names one run of a program.
type Run struct {
	Plan  *admission.Plan
	Bus   string
	Start time.Time

	// Control is the path of the control socket, if there is one.
	Control string
}

// Program holds the fields that both programs have.
type Program struct {
	Program string `json:"program"`
	Version string `json:"version"`
	Bus     string `json:"bus"`
	Digest  string `json:"digest"`

	// FileDigest is that of the program's own file. After a reload, the bus keeps the Digest that it began with.
	FileDigest string `json:"file_digest"`

	Uptime  float64 `json:"duration_us"`
	Cycle   float64 `json:"cycle_us"`
	Guard   float64 `json:"guard_us"`
	Healthy bool    `json:"healthy"`
	Problem string  `json:"problem,omitempty"`

	// File and Control are as the program was given them. Control is empty once it has stopped.
	File    string `json:"file"`
	Control string `json:"control,omitempty"`

	Assumptions Assumptions `json:"assumptions"`

	// Frames counts all that the attachment has seen, its own too.
	Frames    uint64            `json:"frames"`
	Events    map[string]uint64 `json:"bus_events"`
	QueueFull uint64            `json:"transmit_queue_full"`
	Reaction  times             `json:"reaction"`
	Leases    []Lease           `json:"leases"`

	// Stuck is set if the program has stopped looking at the bus.
	Stuck bool `json:"-"`
}

// Common returns p.
func (p *Program) Common() *Program { return p }

func (r Run) program(name, problem string, link drive.LinkStatus, leases []*admission.Lease) Program {
	p := Program{
		Program: name, Version: Version(), Bus: r.Bus, File: r.Plan.Network.File, Control: r.Control, Digest: units.Digest(r.Plan.Digest()),
		FileDigest: units.Digest(r.Plan.Afresh().Digest()),
		Uptime:     units.Micros(time.Since(r.Start)), Cycle: units.Micros(r.Plan.Cycle), Guard: units.Micros(r.Plan.Network.Cycle.Guard),
		Problem: problem, Frames: link.Events[bus.Received] + link.Events[bus.Sent], Events: map[string]uint64{},
		QueueFull: link.Busy, Reaction: newTimes(&link.Reaction), Leases: []Lease{}, Stuck: link.Stuck(),
	}
	if p.Stuck {
		p.Problem = "the program has stopped serving the bus"
	}
	p.Healthy = p.Problem == ""
	for kind, count := range link.Events {
		p.Events[kind.String()] = count
	}
	for _, l := range leases {
		p.Leases = append(p.Leases, NewLease(r.Plan, l))
	}
	return p
}

// Lease is a reservation or an application that was admitted at run time.
type Lease struct {
	Name      string  `json:"name"`
	Placement string  `json:"placement"`
	Period    float64 `json:"period_us"`
	Bound     float64 `json:"bound_us"`
}

// NewLease describes a lease.
func NewLease(p *admission.Plan, l *admission.Lease) Lease {
	return Lease{l.Name(), summary.Placement(p.Network, l), units.Micros(l.Application.Period), units.Micros(l.Bound)}
}

// times summarises measured times. The quantiles are at most a quarter too high.
type times struct {
	Count  uint64  `json:"count"`
	Mean   float64 `json:"mean_us"`
	Median float64 `json:"median_us"`
	P99    float64 `json:"p99_us"`
	Worst  float64 `json:"worst_us"`
}

func newTimes(l *ec.Latency) times {
	return times{l.Count, units.Micros(l.Mean()), units.Micros(l.Quantile(0.5)), units.Micros(l.Quantile(0.99)), units.Micros(l.Worst)}
}

func duration(micros float64) time.Duration { return time.Duration(math.Round(micros * 1e3)) }

// Millis writes a JSON time for a table, or a dash for none.
func Millis(micros float64) string { return units.OptionalMillis(duration(micros)) }

func number(n uint64) string { return strconv.FormatUint(n, 10) }

// counts lists those that are not 0 on one line.
func counts(label string, named map[string]uint64) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(named)) {
		if named[name] > 0 {
			parts = append(parts, fmt.Sprintf("%s %d", strings.ReplaceAll(name, "_", " "), named[name]))
		}
	}
	if parts == nil {
		return ""
	}
	return label + ": " + strings.Join(parts, ", ") + "\n"
}

func (p *Program) uptime() time.Duration { return duration(p.Uptime).Round(100 * time.Millisecond) }

func (p *Program) leaseTable() string {
	if len(p.Leases) == 0 {
		return ""
	}
	t := table.New("lease", "placement", ">period ms", ">bound ms")
	for _, l := range p.Leases {
		t.Add(l.Name, l.Placement, Millis(l.Period), Millis(l.Bound))
	}
	return t.String()
}

// footer tells of the attachment and of the program's health.
func (p *Program) footer() string {
	troubles := maps.Clone(p.Events)
	delete(troubles, bus.Received.String())
	delete(troubles, bus.Sent.String())
	text := counts("bus events", troubles) + counts("back-pressure", map[string]uint64{"transmit queue full": p.QueueFull})
	if r := p.Reaction; r.Count > 0 {
		text += fmt.Sprintf("this program's reaction, on the host's monotonic clock: median %s, 99%% %s, worst %s ms\n",
			Millis(r.Median), Millis(r.P99), Millis(r.Worst))
	}
	if !p.Healthy {
		text += "NOT HEALTHY: " + p.Problem + "\n"
	}
	return text
}
