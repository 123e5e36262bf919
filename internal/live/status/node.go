package status

import (
	"cmp"
	"fmt"
	"maps"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/node"
)

// Node is the status of nnode.
type Node struct {
	Program
	Node     string `json:"node"`
	State    string `json:"state"`
	Triggers uint64 `json:"triggers"`
	Received uint64 `json:"received"`

	// MissedTriggers were broken, or overtaken by the next.
	MissedTriggers uint64 `json:"missed_triggers"`

	// Both count frames that the host read out of order. The node has put the Sorted ones right.
	Sorted   uint64 `json:"sorted"`
	Unsorted uint64 `json:"unsorted"`

	// Lost counts, by cause, the messages that belong to no server's queue and went no further.
	Lost map[string]uint64 `json:"lost"`

	Servers []Server `json:"servers"`

	// Overruns lists the latest messages that were over their bound.
	Overruns []Overrun `json:"overruns"`

	// SkippedCycles had no tick. Sync lists the sync servers of the other nodes.
	SkippedCycles uint64 `json:"skipped_cycles"`
	Sync          []Sync `json:"sync,omitempty"`

	// LateReplies answered a sync server outside its cycle, and were dropped.
	LateReplies uint64 `json:"late_replies"`
}

// Sync accounts for what a node has received of another node's sync server.
type Sync struct {
	Name     string `json:"name"`
	Received uint64 `json:"received"`
	Missing  uint64 `json:"missing"`
	Late     uint64 `json:"late"`
}

// Server accounts for the messages of one server of a node. The fields that sim has mean the same.
type Server struct {
	Name        string   `json:"name"`
	Period      float64  `json:"period_us"`
	Bound       *float64 `json:"bound_us"`
	Offered     uint64   `json:"offered"`
	Delivered   uint64   `json:"delivered"`
	Dropped     uint64   `json:"dropped"`
	Unconfirmed uint64   `json:"unconfirmed"`
	Pending     uint64   `json:"pending"`
	Best        float64  `json:"best_us"`
	times
	Covered    uint64 `json:"covered"`
	OverPeriod uint64 `json:"over_period"`
	OverBound  uint64 `json:"over_bound"`

	// These are among the dropped.
	Expired uint64 `json:"expired"`
	TooLate uint64 `json:"too_late"`
}

// NewServer describes a server of a node.
func NewServer(s *node.ServerStatus) Server {
	return Server{
		s.Name, units.Micros(s.Period), units.OptionalMicros(s.Bound), s.Offered, s.Delivered, s.Dropped, s.Unconfirmed, s.Pending,
		units.Micros(s.Response.Best), newTimes(&s.Response), s.Covered, s.OverPeriod, s.OverBound, s.Expired, s.TooLate,
	}
}

// Node describes a node. lost adds what its application side has lost, by cause.
func (r Run) Node(s node.Status, lost map[string]uint64) *Node {
	r.Plan = cmp.Or(s.Plan, r.Plan)
	n := &Node{
		Program: r.program("nnode", s.Problem, s.Link, s.Leases), Node: s.Name, State: string(s.State),
		Triggers: s.Triggers, MissedTriggers: s.StaleTriggers + s.BrokenTriggers, Received: s.Received, Servers: []Server{},
		Lost: map[string]uint64{
			"rejected": s.Rejected, "undecodable": s.Undecodable, "incomplete": s.Incomplete, "unknown_frames": s.StrangeFrames,
			"withheld": s.Withheld, "unread": s.Unread, "job_lines": s.Unsent, "ended_leases": s.Ended.Dropped,
		},
	}
	maps.Copy(n.Lost, lost)
	n.Assumptions, n.Overruns = nodeAssumptions(r.Plan.Network, s.Findings, r.Bus), newOverruns(s.Overruns)
	n.SkippedCycles, n.Sorted, n.Unsorted, n.LateReplies = s.SkippedCycles, s.Sorted, s.Unsorted, s.LateReplies
	for _, other := range s.Sync {
		n.Sync = append(n.Sync, Sync{other.Server.Name, other.Received, other.Missing, other.Late})
	}
	for i := range s.Servers {
		n.Servers = append(n.Servers, NewServer(&s.Servers[i]))
	}
	return n
}

func serverTable(servers []Server, width int) string {
	if len(servers) == 0 {
		return ""
	}
	t := summary.NewTable("server", ">offered", ">delivered", ">dropped", ">pending", ">period ms", ">mean ms", ">worst ms", ">bound ms", ">over bound")
	note, unconfirmed, expired, tooLate := "", map[string]uint64{}, map[string]uint64{}, map[string]uint64{}
	for _, s := range servers {
		name, overBound := s.Name, number(s.OverBound)
		if s.Bound == nil {
			overBound = "-"
		} else if s.Covered < s.Delivered {
			name, note = name+" *", "* its bound covers only the messages that came under a master and kept to the reservation\n"
		}
		unconfirmed[s.Name], expired[s.Name], tooLate[s.Name] = s.Unconfirmed, s.Expired, s.TooLate
		t.Add(name, number(s.Offered), number(s.Delivered), number(s.Dropped), number(s.Pending), Millis(s.Period),
			Millis(s.Mean), Millis(s.Worst), optionalMillis(s.Bound), overBound)
	}
	return fit(t, width, "period ms", "mean ms", "pending", "offered") + note + counts("sent with no echo, so perhaps lost", unconfirmed) +
		counts("expired, and dropped", expired) + counts("too late for their tick, and dropped", tooLate)
}

func (n *Node) syncTable() string {
	if len(n.Sync) == 0 {
		return ""
	}
	t := table.New("from sync server", ">received", ">missing", ">late")
	for _, s := range n.Sync {
		t.Add(s.Name, number(s.Received), number(s.Missing), number(s.Late))
	}
	return t.String() + units.Count(n.SkippedCycles, "cycle") + " had no tick\n"
}

// Text returns the status for a terminal.
func (n *Node) Text() string {
	return table.Join(serverTable(n.Servers, anyWidth), n.syncTable(), n.leaseTable(), n.totals()+n.footer(), n.Assumptions.text(nodeCalibration))
}

func (n *Node) totals() string {
	totals := fmt.Sprintf("node %s on %s, %s, digest %s: %s (%d missed) and %s received in %s\n", n.Node, n.Bus, n.State, n.Digest,
		units.Count(n.Triggers, "trigger"), n.MissedTriggers, units.Count(n.Received, "message"), n.uptime())
	totals += counts("frames out of order", map[string]uint64{"sorted": n.Sorted, "unsorted": n.Unsorted})
	totals += counts("replies that missed their tick", map[string]uint64{"dropped": n.LateReplies})
	return totals + counts("lost", n.Lost)
}

// Metrics adds the node's metrics.
func (n *Node) Metrics(out *Metrics) {
	n.metrics(out)
	n.ownMetrics(out)
	for _, s := range n.Servers {
		out.bound(s.Name, s.Bound)
	}
}

// ownMetrics adds those that no master has.
func (n *Node) ownMetrics(out *Metrics) {
	out.gauge("node_state", "1 for the node's relation to the master.", 1, "node", n.Node, "state", n.State)
	out.counter("node_triggers", "Triggers received.", n.Triggers)
	out.counter("node_missed_triggers", "Triggers that were broken, or overtaken by the next.", n.MissedTriggers)
	out.counter("node_received", "Messages received for the applications.", n.Received)
	out.counter("node_sorted", "Frames that the host read out of order, and that the node put right.", n.Sorted)
	out.counter("node_unsorted", "Frames that the host read out of order, at the cost of a message, its order or a grant.", n.Unsorted)
	out.counter("node_skipped_cycles", "Cycles that had no tick.", n.SkippedCycles)
	out.counter("node_late_replies", "Replies to a sync server that came outside their cycle, and were dropped.", n.LateReplies)
	for _, s := range n.Sync {
		out.counter("sync_received", "Messages of another node's sync server that went to the applications.", s.Received, "server", s.Name)
		out.counter("sync_missing", "Messages that were due in a cycle and not there at its end.", s.Missing, "server", s.Name)
		out.counter("sync_late", "Messages that came outside their cycle, and were dropped.", s.Late, "server", s.Name)
	}
	for cause, count := range n.Lost {
		out.counter("node_lost", "Messages lost outside the servers' queues.", count, "cause", cause)
	}
	for _, s := range n.Servers {
		s.metrics(out)
	}
}

func (s Server) metrics(out *Metrics) {
	out.counter("server_offered", "Messages offered to a server.", s.Offered, "server", s.Name)
	out.counter("server_delivered", "Messages that have crossed the bus.", s.Delivered, "server", s.Name)
	out.counter("server_dropped", "Messages that were refused, displaced or too old.", s.Dropped, "server", s.Name)
	out.counter("server_expired", "Dropped messages that had grown older than max_age.", s.Expired, "server", s.Name)
	out.counter("server_too_late", "Dropped messages that were too late for their tick.", s.TooLate, "server", s.Name)
	out.counter("server_unconfirmed", "Messages that were sent with no echo.", s.Unconfirmed, "server", s.Name)
	out.counter("server_over_bound", "Messages that kept to the reservation and took longer than the bound.", s.OverBound, "server", s.Name)
	out.gauge("server_pending", "Messages that wait.", float64(s.Pending), "server", s.Name)
	out.times("server_response", "Time from a message's queueing to the echo of its last frame.", s.times, "server", s.Name)
}
