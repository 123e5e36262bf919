package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// checkedHost is a host as the file describes it, and what it costs.
type checkedHost struct {
	Profile       string  `json:"profile,omitempty"`
	Latency       float64 `json:"latency_us"`
	Gap           float64 `json:"gap_us"`
	Stall         float64 `json:"stall_us"`
	StallInterval float64 `json:"stall_interval_us"`

	LatencyShare float64 `json:"latency_share"`
	GapShare     float64 `json:"gap_share"`
	StallShare   float64 `json:"stall_share"`
	AddsToOwn    float64 `json:"adds_to_own_bounds_us"`
	AddsToAll    float64 `json:"adds_to_all_bounds_us"`

	host network.Host
	cost admission.HostCost
}

func newCheckedHost(h network.Host, c admission.HostCost) checkedHost {
	return checkedHost{
		string(h.Profile), units.Micros(h.Latency), units.Micros(h.Gap), units.Micros(h.Stall.Length), units.Micros(h.Stall.Interval),
		c.Latency, c.Gaps, c.Stalls, units.Micros(c.Own), units.Micros(c.All), h, c,
	}
}

func (c *Check) hostTable() string {
	headings := []string{"host", "profile", ">latency ms", ">gap ms", "stall", ">takes of the bus", ">adds to own ms", ">to all ms"}
	if c.NoMaster {
		headings = headings[:5] // The others are costs to a cycle.
	}
	t := NewTable(headings...)
	add := func(name, latency string, h checkedHost) {
		stall := "-"
		if s := h.host.Stall; s.Length > 0 {
			stall = units.Duration(s.Length) + " in " + units.Duration(s.Interval)
		}
		cells := []string{
			name, cmp.Or(h.Profile, "-"), latency, units.OptionalMillis(h.host.Gap), stall,
			units.Percent(h.cost.Latency + h.cost.Gaps + h.cost.Stalls), units.OptionalMillis(h.cost.Own), units.OptionalMillis(h.cost.All),
		}
		t.Add(cells[:len(headings)]...)
	}
	if !c.MasterOnNodes && !c.NoMaster {
		add("(master)", units.OptionalMillis(c.Master.host.Latency), c.Master)
	}
	// What the master costs goes to the first node that carries it.
	counted := !c.MasterOnNodes
	for _, node := range c.Nodes {
		if own, master := &node.cost, c.Master.cost; node.Master && !counted {
			own.Latency, own.Gaps, own.Stalls, own.All = own.Latency+master.Latency, own.Gaps+master.Gaps, own.Stalls+master.Stalls, own.All+master.All
			counted = true
		}
		add(node.Name, units.Millis(node.host.Latency), node.checkedHost)
	}
	if allowance := c.plan.StallAllowance(); allowance > 0 && !c.NoMaster {
		return t.Text("profile") + fmt.Sprintf("Bulk and leases on the nodes that stall add %s ms more to all bounds.\n", units.Millis(allowance))
	}
	return t.Text("profile")
}

func (c *Check) syncTable() string {
	p := c.plan
	if len(p.Standing) == 0 {
		return ""
	}
	t := table.New("sync server", ">every", ">phase", ">delay ms", ">jitter ms")
	for _, g := range p.Standing {
		t.Add(p.Network.Servers[g.Place].Name, units.Count(g.Every, "cycle"), strconv.Itoa(g.Phase), units.Millis(p.Cycle), units.Millis(p.TickJitter.Total()))
	}
	var causes []string
	for _, cause := range jitterCauses(p.TickJitter) {
		if cause.time > 0 {
			causes = append(causes, fmt.Sprintf("%s %s", cause.name, units.Duration(roundUp(cause.time))))
		}
	}
	var losses string
	if slices.ContainsFunc(p.Standing, func(g admission.StandingGrant) bool {
		return p.Network.Nodes[p.Network.Servers[g.Place].Node].Stall.Length > 0
	}) {
		losses = "A message that its node's stall keeps from its cycle is lost, and counted.\n"
	}
	return t.String() + losses + "The delay is from a tick until the receivers get the message, at the next trigger.\n" +
		"Its jitter is the trigger's: " + cmp.Or(strings.Join(causes, ", "), "none") + ".\n"
}

type jitterCause struct {
	key, name string
	time      time.Duration
}

func jitterCauses(j admission.TickJitter) []jitterCause {
	return []jitterCause{
		{"master", "the master's host", j.Master}, {"trigger", "its own length", j.Trigger}, {"express", "express frames", j.Express},
		{"legacy", "legacy frames", j.Legacy}, {"errors", "errors", j.Errors}, {"late", "frames after a node's stall", j.Late},
	}
}
