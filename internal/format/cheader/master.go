package cheader

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/fixed"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/wire"
)

// Limits of firmware/servercan_master_tables.h, whose short times are 31 bits of nanoseconds.
const (
	maxPatience = 2 * time.Second
	maxCycle    = time.Second
	maxTurns    = 1 << 30
	noLimit     = 1 << 61
)

//go:embed master.tmpl
var masterText string

var masterHeader = template.Must(template.New("master").Funcs(template.FuncMap{
	"quote": quote, "id": literal, "upper": strings.ToUpper,
	"length": func(n int) int { return max(n, 1) },
}).Parse(masterText))

// masterTables is what master.tmpl prints.
type masterTables struct {
	*admission.Plan
	File, Prefix, Node, Mode, Clock string
	Margin                          time.Duration

	Rules    []rule
	Peers    []peer
	Streams  []stream
	Replies  []network.Reply
	Avoid    []wire.Range
	Singles  int
	Awaited  int
	Turns    int64
	Waits    bool
	Rate     fixed.Ratio
	Hurry    fixed.Ratio
	problems network.Problems
}

// rule is an sc_rule.
type rule struct {
	scheduler.Server
	Name, Kind                         string
	Peer, MostLate                     int
	Guard, Gap, Excuse, Step, Relative time.Duration
	Refunded, Refund                   fixed.Ratio
}

// peer is a node, which counts as silent after Quiet.
type peer struct {
	Macro string
	Quiet time.Duration
}

// GenerateMaster returns the header of a C master, or says why it cannot lead that bus. If the
// options name a node, the header has that too, and starts both on one controller.
func GenerateMaster(plan *admission.Plan, options Options) ([]byte, error) {
	n := plan.Network
	t := &masterTables{Plan: plan, File: filepath.Base(n.File), Node: options.Node, Margin: options.Margin, Turns: 1}
	var out bytes.Buffer
	if options.Node != "" {
		node, err := Generate(plan, options)
		if err != nil {
			return nil, err
		}
		out.Write(append(node, '\n'))
	}
	t.Prefix = options.Prefix
	switch {
	case t.Prefix == "" && t.Node == "":
		t.Prefix = "bus"
	case t.Prefix == "":
		t.Prefix = defaultPrefix(t.Node)
	case !validPrefix(t.Prefix):
		return nil, badPrefix(t.Prefix)
	}
	t.check()
	if len(t.problems) > 0 {
		return nil, t.problems
	}
	t.addRules()
	t.addStreams()
	t.Mode = "SC_" + strings.ToUpper(string(n.Cycle.Mode))
	t.Rate, t.Hurry = fixed.Above(plan.Arrears.Rate), fixed.Above(plan.Arrears.Hurry)
	t.Avoid = slices.DeleteFunc(slices.Clone(n.Avoid), func(r wire.Range) bool { return !r.ID.IsExtended() })
	t.Clock = MasterClock(plan).String()
	if err := masterHeader.Execute(&out, t); err != nil {
		return nil, fmt.Errorf("write header: %w", err)
	}
	return out.Bytes(), nil
}

func (t *masterTables) refusef(format string, args ...any) {
	t.problems = append(t.problems, network.Problem{File: t.Network.File, Message: fmt.Sprintf(format, args...)})
}

func (t *masterTables) check() {
	n := t.Network
	if n.NoMaster {
		t.refusef("the file says master: none; leave out --master")
		return
	}
	if n.Reservations > 0 {
		t.refusef("the C master has no leases, and the file has room for %d; set reservations: 0", n.Reservations)
	}
	if r := t.Roster(); r != nil && !r.First() {
		t.refusef("this bus has been reloaded, and the C master cannot tell its nodes so; start the bus afresh, without its state file")
	}
	if n.Policy != scheduler.Holdoff {
		t.refusef("the C master has only policy: %s; remove policy", scheduler.Holdoff)
	}
	if node, err := n.FindNode(t.Node); t.Node != "" && err == nil && !n.Nodes[node].Master {
		t.refusef("the bounds do not allow for a master on node %q; give it master: true, or leave out --master", t.Node)
	}
	if t.Patience > maxPatience || t.LongestCycle > maxCycle {
		t.refusef("a cycle can take %s and a frame wait for %s, and the C master counts %s and %s at most; shorten cycle.length",
			units.Duration(t.LongestCycle), units.Duration(t.Patience), units.Duration(maxCycle), units.Duration(maxPatience))
	}
	for _, g := range t.Standing {
		turns := t.Turns
		for t.Turns%int64(g.Every) != 0 && t.Turns <= maxTurns {
			t.Turns += turns
		}
	}
	if t.Turns > maxTurns {
		t.refusef("the sync servers' turns repeat only after more than %d cycles, which the C master cannot count; give their periods common factors", maxTurns)
	}
}

func (t *masterTables) addRules() {
	n := t.Network
	t.Rules, t.Peers = make([]rule, len(n.Servers)), make([]peer, len(n.Nodes))
	for i := range n.Servers {
		s, g := &n.Servers[i], t.Servers[i]
		r := rule{Name: s.Name, Kind: "SC_UNPOLLED", Peer: s.Node, Guard: n.Guard(s.Node), Gap: n.Gap(s)}
		stall := n.Nodes[s.Node].Stall.Length
		r.Slot, r.Excuse = g.Slot, t.Silent()+stall
		if stall > 0 {
			r.MostLate, t.Waits = 2*t.MaxGrants, t.Waits || r.Gap > 0
		}
		t.Rules[i] = r
		const intervals = 3
		if p, quiet := &t.Peers[s.Node], intervals*g.Interval+g.Bound; !s.Kind.Spare() && (p.Quiet == 0 || quiet < p.Quiet) {
			p.Quiet = quiet
		}
	}
	for place, s := range admission.NewLedger(t.Plan).Schedule() {
		t.Rules[place].take(s)
	}
	taken := map[string]bool{"": true}
	for i, node := range n.Nodes {
		t.Waits = t.Waits || node.Gap > 0 && node.Stall.Length > 0
		macro := strings.ToUpper(word(node.Name))
		for taken[macro] {
			macro = fmt.Sprintf("%s_%d", macro, i)
		}
		t.Peers[i], taken[macro] = peer{macro, cmp.Or(t.Peers[i].Quiet, noLimit)}, true
	}
}

// take reads a rule's figures off what it does.
func (r *rule) take(s scheduler.Server) {
	r.Server, r.Step, r.Relative = s, s.Rule.Step(), s.Rule.Wake(servers.State{}, 0).Deadline
	r.Refunded, r.Refund = fixed.Below(s.Refundable), fixed.Ratio(s.Rule.Refund(time.Duration(fixed.One)))
	r.Lateness = cmp.Or(s.Lateness, noLimit)
	switch {
	case s.SpareOnly:
		r.Kind = "SC_BACKGROUND"
	case s.Rule.Use(servers.State{}).Deadline == r.Relative: // Only a budget lets the deadline lag.
		r.Kind = "SC_CBS"
	default:
		r.Kind = "SC_TBS"
	}
}

// Slack returns by how much the room can grow in mode carry.
func (t *masterTables) Slack() time.Duration { return t.LongestRoom - t.Room }

// FullRoom returns the room of a cycle with no standing grant.
func (t *masterTables) FullRoom() time.Duration { return t.Room + t.StandingRoom }

// Silent returns the silence with the margin.
func (t *masterTables) Silent() time.Duration { return t.Silence + t.Margin }

// MostLength returns the length to which a cycle may be padded.
func (t *masterTables) MostLength() time.Duration { return t.Cycle - t.Network.Cycle.Turnaround }

// MinLength returns the length to which a cycle is padded, if it may be.
func (t *masterTables) MinLength() time.Duration { return min(t.Network.Cycle.MinLength, t.Cycle) }

// Latency returns how long the master may take from STOP to the trigger.
func (t *masterTables) Latency() time.Duration { return masterLatency(t.Network) }
