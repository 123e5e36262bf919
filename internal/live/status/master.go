package status

import (
	"cmp"
	"fmt"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/master"
)

// Master is the status of mserver.
type Master struct {
	Program
	Role       string  `json:"role"`
	Watching   bool    `json:"watching,omitempty"`
	Turnaround float64 `json:"turnaround_us"`
	Cycles     uint64  `json:"cycles"`
	Claims     uint64  `json:"claims"`
	Slips      uint64  `json:"slips"`

	// Oddities counts frames that had no place in the schedule, and echoes that never came.
	Oddities map[string]uint64 `json:"oddities"`
	Legacy   uint64            `json:"legacy_frames"`

	// AdvisedGuard covers the worst latency that was seen, or is 0 if none was.
	AdvisedGuard float64 `json:"advised_guard_us"`

	Servers []grantedServer `json:"servers"`
	Nodes   []watchedNode   `json:"nodes"`
	Host    host            `json:"host"`

	// Replies lists the servers whose messages devices answer.
	Replies []Replies `json:"replies,omitempty"`
}

type grantedServer struct {
	Name      string   `json:"name"`
	Node      string   `json:"node"`
	Period    float64  `json:"period_us"`
	Bound     *float64 `json:"bound_us"`
	Granted   uint64   `json:"granted"`
	Used      uint64   `json:"used"`
	Late      uint64   `json:"late"`
	Ungranted uint64   `json:"ungranted"`
}

type watchedNode struct {
	Name      string `json:"name"`
	OnTime    uint64 `json:"on_time"`
	Late      uint64 `json:"late"`
	Ungranted uint64 `json:"ungranted"`
	Latency   times  `json:"latency"`

	Presence ec.Presence `json:"presence"`
	Reports  bool        `json:"reports"`
	Host     host        `json:"host"`
}

// Master describes a master.
func (r Run) Master(s master.Status) *Master {
	r.Plan = cmp.Or(s.Plan, r.Plan)
	n := r.Plan.Network
	m := &Master{
		Program: r.program("mserver", s.Problem, s.Link, s.Leases), Role: string(s.Role), Turnaround: units.Micros(n.Cycle.Turnaround),
		Watching: s.Watching, Cycles: s.Cycles, Claims: s.Claims, Slips: s.Slips, Legacy: s.LegacyFrames,
		Oddities: map[string]uint64{
			"missed_echoes": s.MissedEchoes, "broken_triggers": s.BrokenTriggers, "unknown_frames": s.StrangeFrames, "doubled_frames": s.DoubledFrames,
		},
	}
	m.Assumptions, m.Host = masterAssumptions(n, &s.MasterStats, r.Bus), newHost(&s.Findings.Own)
	m.Replies = newReplies(n, s.Servers)
	for i, c := range s.Servers {
		server := n.Servers[i]
		m.Servers = append(m.Servers, grantedServer{
			server.Name, n.Nodes[server.Node].Name, units.Micros(server.Period), units.OptionalMicros(r.Plan.Servers[i].Bound),
			c.Granted, c.Used, c.Late, c.Ungranted,
		})
	}
	for i := range s.Nodes {
		c, r := &s.Nodes[i], &s.Findings.Nodes[i]
		m.Nodes = append(m.Nodes, watchedNode{n.Nodes[i].Name, c.OnTime, c.Late, c.Ungranted, newTimes(&c.Latency), r.Presence, r.Reports, newHost(&r.HostRecord)})
		m.AdvisedGuard = max(m.AdvisedGuard, units.Micros(c.Latency.Worst))
	}
	return m
}

// Text returns the status for a terminal.
func (m *Master) Text() string {
	return table.Join(m.grantTable(), m.details(anyWidth), m.Assumptions.text(m.calibration(false, "")))
}

func (m *Master) grantTable() string {
	t := summary.NewTable("server", "node", ">period ms", ">bound ms", ">granted", ">used", ">late", ">ungranted")
	for _, s := range m.Servers {
		t.Add(s.Name, s.Node, Millis(s.Period), optionalMillis(s.Bound), number(s.Granted), number(s.Used), number(s.Late), number(s.Ungranted))
	}
	return t.Text("period ms")
}

func optionalMillis(micros *float64) string {
	if micros == nil {
		return "-"
	}
	return Millis(*micros)
}

// details is all but the servers and the verdict.
func (m *Master) details(width int) string {
	t := summary.NewTable("node", "heard", ">on time", ">late", ">ungranted", ">latency: median ms", ">99% ms", ">worst ms")
	for _, n := range m.Nodes {
		t.Add(n.Name, string(n.Presence), number(n.OnTime), number(n.Late), number(n.Ungranted), Millis(n.Latency.Median), Millis(n.Latency.P99), Millis(max(n.Latency.Worst, n.Host.worst())))
	}
	totals := fmt.Sprintf("master on %s, %s, digest %s: %s and %s in %s\n", m.Bus, m.Role, m.Digest,
		units.Count(m.Cycles, "cycle"), units.Count(m.Frames, "frame"), m.uptime())
	if m.Role == noMaster {
		return fmt.Sprintf("no master on %s, digest %s: %s in %s\n", m.Bus, m.Digest, units.Count(m.Frames, "frame"), m.uptime()) + m.footer()
	}
	return table.Join(replyTable(m.Replies, width), fit(t, width, "99% ms", "on time"), m.leaseTable(), totals+counts("oddities", m.Oddities)+m.footer())
}

// Metrics adds the master's metrics.
func (m *Master) Metrics(out *Metrics) {
	m.metrics(out)
	out.gauge("master_leading", "1 while this master leads the bus.", truth(m.Role == "leading"))
	out.counter("master_cycles", "Cycles led or followed.", m.Cycles)
	out.counter("master_claims", "Times that this master has won the bus.", m.Claims)
	out.counter("master_slips", "Cycles in which the schedule was so far behind that lost time was written off.", m.Slips)
	out.counter("master_legacy_frames", "Frames of legacy devices.", m.Legacy)
	for kind, count := range m.Oddities {
		out.counter("master_oddities", "Frames with no place in the schedule, and echoes that never came.", count, "kind", kind)
	}
	for _, s := range m.Servers {
		out.counter("master_grants", "Grants given to a server.", s.Granted, "server", s.Name, "node", s.Node)
		for outcome, count := range map[string]uint64{"on_time": s.Used, "late": s.Late, "ungranted": s.Ungranted} {
			out.counter("master_messages", "Messages of a server seen on the bus.", count, "server", s.Name, "node", s.Node, "outcome", outcome)
		}
		out.bound(s.Name, s.Bound)
	}
	for _, r := range m.Replies {
		r.metrics(out)
	}
	for _, n := range m.Nodes {
		out.times("master_node_latency", "Time from a trigger to the start of a node's frame.", n.Latency, "node", n.Name)
		out.gauge("master_node_presence", "1 for what the master knows of whether a node runs.", 1, "node", n.Name, "presence", string(n.Presence))
		out.gauge("master_node_reports", "1 if a node reports its own stalls.", truth(n.Reports), "node", n.Name)
	}
}
