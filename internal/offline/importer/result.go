package importer

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Result accounts for every message of the input: it is imported or skipped.
type Result struct {
	// File is the network file, which loads. It is nil if there are no servers.
	File []byte `json:"-"`

	Output string `json:"output"`

	// Imported is Servers plus Legacy, and the Replies that have an identifier of their own.
	Imported int       `json:"imported"`
	Servers  int       `json:"servers"`
	Legacy   int       `json:"legacy"`
	Nodes    int       `json:"nodes"`
	Skipped  []Skipped `json:"skipped"`

	Replies []Reply `json:"replies,omitempty"`

	// Assumed counts the imported messages whose period is the default one.
	Assumed int `json:"assumed_periods"`

	// TrialPeriod, if there is no File, is a default period that would give one, or else 0.
	TrialPeriod time.Duration `json:"-"`

	Bitrate     wire.Bitrate `json:"bitrate"`
	DataBitrate wire.Bitrate `json:"data_bitrate,omitempty"`
	Admitted    bool         `json:"admitted"`
	Utilization float64      `json:"utilization"`
	Capacity    float64      `json:"capacity"`

	// Profile is that of all nodes in the file. Both are empty if it describes no hosts.
	Profile       network.Profile `json:"profile"`
	MasterProfile network.Profile `json:"master_profile"`

	HostAdvice string `json:"host_advice,omitempty"`

	Warnings []string `json:"warnings"`
}

// Skipped is a message that was left out, or some lines of a log. Line is where the input first has it.
type Skipped struct {
	// ID is empty for lines that show no identifier.
	ID     string `json:"id"`
	Name   string `json:"name,omitempty"`
	Line   int    `json:"line"`
	Reason string `json:"reason"`

	// Partial is set for lines that are no message of their own. Lines is their number, if that is known.
	Partial bool  `json:"partial,omitempty"`
	Lines   int64 `json:"lines,omitempty"`
}

// label names what was skipped.
func (s Skipped) label() string {
	switch where := fmt.Sprintf("%s from line %d", units.Count(s.Lines, "line"), s.Line); {
	case !s.Partial:
		return s.ID
	case s.Lines <= 1:
		return strings.TrimSpace(fmt.Sprintf("%s (line %d)", s.ID, s.Line))
	default:
		return strings.TrimSpace(s.ID + " (" + where + ")")
	}
}

func (d *draft) result() *Result {
	scheduled := d.imported(false)
	r := &Result{
		Output: d.Output, Profile: d.hosts.Nodes, MasterProfile: d.hosts.Master, Servers: len(scheduled), Legacy: len(d.imported(true)), Nodes: len(nodesOf(scheduled)),
		Skipped: []Skipped{}, Bitrate: d.Bitrate, DataBitrate: d.DataBitrate, Warnings: append([]string{}, d.warnings...),
	}
	r.Imported = r.Servers + r.Legacy
	r.addReplies(scheduled)
	for _, m := range d.messages {
		if m.skipped == "" && r.Servers == 0 {
			m.skipped = "legacy, in a network with no server"
		}
		if m.skipped == "" {
			if m.assumed {
				r.Assumed++
			}
			continue
		}
		s := Skipped{ID: m.label, Line: m.line, Reason: m.skipped}
		if !d.fromLog {
			s.Name = m.name
		}
		r.Skipped = append(r.Skipped, s)
	}
	r.Skipped = append(r.Skipped, d.unused...)
	if r.Assumed > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the period of %s is ASSUMED to be %s; no load or bound is true of the real bus until each has its own",
			units.Count(r.Assumed, "message"), units.Duration(d.DefaultPeriod)))
	}
	return r
}

// judge adds the verdict of admission.
func (r *Result) judge(plan *admission.Plan, fromLog bool) {
	r.Admitted, r.Utilization, r.Capacity = plan.Admitted(), plan.Utilization, plan.Capacity
	for _, warning := range plan.Warnings() {
		r.Warnings = append(r.Warnings, warning.String())
	}
	if r.Admitted {
		r.HostAdvice = plan.HostAdvice()
		return
	}
	if !plan.Overloaded() {
		r.Warnings = append(r.Warnings, "the servers fit the bus, but the network is not admitted; 'mserver check' says which deadlines are not met, and 'mserver tune' may meet them")
		return
	}
	warning := fmt.Sprintf("the network is overloaded: the servers reserve %s of the bus, and cycles can carry %s",
		units.Percent(r.Utilization), units.Percent(r.Capacity))
	n := plan.Network
	shares := make([]float64, len(n.Nodes))
	split := false
	for i, s := range n.Servers {
		shares[s.Node] += plan.Servers[i].Share
		split = split || s.Messages[0].Codec == codec.ZS && s.Messages[0].Size > 6
	}
	if largest := slices.Index(shares, slices.Max(shares)); !fromLog && len(shares) > 1 {
		warning += fmt.Sprintf("; the largest node is %s, with %s (see --skip-node)", n.Nodes[largest].Name, units.Percent(shares[largest]))
	}
	if split {
		warning += "; --codec plain sends 7 and 8 bytes in one frame, not two"
	}
	r.Warnings = append(r.Warnings, warning+"; 'mserver check' says what would fit")
}

// Remedy says how to bring in the messages that have no period, if there are any.
func (r *Result) Remedy() string {
	if !slices.ContainsFunc(r.Skipped, func(s Skipped) bool { return strings.HasPrefix(s.Reason, noPeriod) }) {
		return ""
	}
	return "--default-period gives a period to messages that have none, and --periods-from measures those of a DBC file in a log"
}

// Text lists the skipped messages by reason, and ends with the verdict.
func (r *Result) Text() string {
	var reasons []string
	ids := map[string][]string{}
	parts := 0
	for _, s := range r.Skipped {
		if ids[s.Reason] == nil {
			reasons = append(reasons, s.Reason)
		}
		ids[s.Reason] = append(ids[s.Reason], s.label())
		if s.Partial {
			parts++
		}
	}
	var out strings.Builder
	for _, reason := range reasons {
		fmt.Fprintf(&out, "skipped %d, %s\n", len(ids[reason]), reason)
		for row := range slices.Chunk(ids[reason], 10) {
			out.WriteString("  " + strings.Join(row, " ") + "\n")
		}
	}
	if r.File == nil {
		return out.String()
	}
	if remedy := r.Remedy(); remedy != "" {
		out.WriteString(remedy + "\n")
	}
	if len(reasons) > 0 {
		out.WriteString("\n")
	}
	out.WriteString(r.replyText())
	fmt.Fprintf(&out, "imported %d of %s into %s: %s on %s, %d legacy", r.Imported, units.Count(r.Imported+len(r.Skipped)-parts, "message"),
		r.Output, units.Count(r.Servers, "server"), units.Count(r.Nodes, "node"), r.Legacy)
	if replies := r.Imported - r.Servers - r.Legacy; replies > 0 {
		fmt.Fprintf(&out, ", %d as replies", replies)
	}
	if parts > 0 {
		fmt.Fprintf(&out, "; skipped %s of the log", units.Count(parts, "other part"))
	}
	out.WriteString("\n")
	verdict := "admitted"
	if !r.Admitted {
		verdict = "NOT admitted"
	}
	out.WriteString(r.assumedHosts())
	if r.HostAdvice != "" {
		out.WriteString(r.HostAdvice + "\n")
	}
	fmt.Fprintf(&out, "%s at %s: the servers reserve %s of the bus, and cycles can carry %s\n",
		verdict, units.Rates(wire.Rates{Nominal: r.Bitrate, Data: r.DataBitrate}), units.Percent(r.Utilization), units.Percent(r.Capacity))
	return out.String()
}
