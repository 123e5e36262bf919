package tuner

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

// Result is the result of mserver tune.
type Result struct {
	// File is the tuned network file.
	File []byte `json:"-"`

	// Admitted is the verdict of mserver check on it.
	Admitted bool `json:"admitted"`

	// Deadlines counts those of servers and legacy messages, and Met those that are proved.
	Deadlines int `json:"deadlines"`
	MetBefore int `json:"met_before"`
	Met       int `json:"met"`

	CycleBefore float64 `json:"cycle_before_us"`
	Cycle       float64 `json:"cycle_us"`

	// Changes are the servers whose kind changed, and Unmet the streams that keep the file from being admitted.
	Changes []Stream `json:"changes"`
	Unmet   []Stream `json:"unmet"`

	Notes []string `json:"notes"`

	before, after *admission.Plan
}

// Stream is a server or a legacy message, before and after.
type Stream struct {
	Name        string   `json:"name"`
	KindBefore  string   `json:"kind_before"`
	Kind        string   `json:"kind"`
	Deadline    *float64 `json:"deadline_us"`
	BoundBefore *float64 `json:"bound_before_us"`
	Bound       *float64 `json:"bound_us"`
	Reason      string   `json:"reason"`

	deadline, before, after time.Duration
}

func newStream(name string, was, is network.Kind, deadline, before, after time.Duration) Stream {
	return Stream{
		Name: name, KindBefore: string(was), Kind: string(is), deadline: deadline, before: before, after: after,
		Deadline: units.OptionalMicros(deadline), BoundBefore: units.OptionalMicros(before), Bound: units.OptionalMicros(after),
	}
}

func (s Stream) because(reason string) Stream {
	s.Reason = reason
	return s
}

func (s *search) result(after *admission.Plan, text []byte) *Result {
	r := &Result{
		File: text, Admitted: after.Admitted(), CycleBefore: units.Micros(s.before.Cycle), Cycle: units.Micros(after.Cycle),
		Changes: []Stream{}, Unmet: []Stream{}, Notes: []string{}, before: s.before, after: after,
	}
	for i, server := range after.Network.Servers {
		stream := newStream(server.Name, s.net.Servers[i].Kind, server.Kind, server.Deadline, s.before.Servers[i].Bound, after.Servers[i].Bound)
		r.count(stream)
		if stream.Kind != stream.KindBefore {
			r.Changes = append(r.Changes, stream.because(s.whyChanged(after, i)))
		}
		if misses(after, i) {
			r.Unmet = append(r.Unmet, stream.because(s.whyUnmet(after, i)))
		}
	}
	for i, l := range s.net.Legacy {
		stream := newStream(l.Name, "legacy", "legacy", l.Deadline, s.before.Legacy[i].Bound, after.Legacy[i].Bound)
		r.count(stream)
		if exceeds(stream.after, l.Deadline) {
			r.Unmet = append(r.Unmet, stream.because(waitsForOthers))
		}
	}
	r.addNotes()
	return r
}

func (r *Result) count(s Stream) {
	if s.deadline == 0 {
		return
	}
	r.Deadlines++
	if !exceeds(s.before, s.deadline) {
		r.MetBefore++
	}
	if !exceeds(s.after, s.deadline) {
		r.Met++
	}
}

func (s *search) whyChanged(after *admission.Plan, i int) string {
	switch own := misses(s.before, i) && !misses(after, i); {
	case s.cheaper[i]:
		return "its polls took too much of the bus"
	case s.given.express[i] && own:
		return "it lost arbitration for too long"
	case s.given.express[i]:
		return "it delayed others"
	case own && !s.before.Overloaded():
		return "polling was too slow"
	}
	return "frees room in the cycle"
}

const waitsForOthers = "too much can get ahead of it; give it a better identifier or a longer deadline"

func (s *search) whyUnmet(after *admission.Plan, i int) string {
	n := after.Network
	server := &n.Servers[i]
	node := n.Nodes[server.Node]
	least := admission.Handover(n, server.Node) + n.BusTime(server)
	behind := slices.ContainsFunc(n.Servers, func(other network.Server) bool {
		return other.Node == server.Node && server.Messages[0].ID.Beats(other.Messages[0].ID)
	})
	switch {
	case !n.HostsKeepUp():
		return "a host is slower than the cycle allows"
	case s.kept[i] != "":
		return s.kept[i]
	case server.Deadline > 0 && server.Deadline < least:
		return fmt.Sprintf("its host and its own frames alone can take %s", units.Duration(least.Round(time.Microsecond)))
	case after.Overloaded():
		return "the bus is overloaded"
	case n.NoMaster:
		return waitsForOthers
	case behind && node.Controller == network.FIFO:
		return "polling is too slow, and as express it waits behind its node's worse identifiers; try controller: priority"
	case server.Kind == network.Express:
		return waitsForOthers
	}
	return "polling is too slow, and no gain was found in making it express; give it a better identifier or a longer deadline"
}

func (r *Result) addNotes() {
	was, n := r.before.Network, r.after.Network
	note := func(applies bool, format string, args ...any) {
		if applies {
			r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
		}
	}
	express := func(n *network.Network) []bool {
		nodes := make([]bool, len(n.Nodes))
		for _, s := range n.Servers {
			nodes[s.Node] = nodes[s.Node] || s.Kind == network.Express
		}
		return nodes
	}
	var mute []string
	had := express(was)
	for i, has := range express(n) {
		if node := n.Nodes[i]; has && !had[i] && node.Controller == network.FIFO && r.before.TakesRequests() {
			mute = append(mute, node.Name)
		}
	}
	note(slices.ContainsFunc(r.Changes, func(s Stream) bool { return s.Kind == string(network.Express) }),
		"An express server sends with no grant, and its own node holds it to its period and burst. It gets no spare room beyond that, and its frames stretch the cycles.")
	note(len(mute) > 0, "A node with an express server and a fifo controller cannot ask for leases. That is now true of %s.", strings.Join(mute, ", "))
	note(slices.ContainsFunc(r.Unmet, func(s Stream) bool { return s.before > 0 && s.after > s.before }),
		"Some deadlines that stay unmet are now missed by more, so that others are met.")
	note(r.before.Digest() != r.after.Digest(), "The digest has changed, so the master and every node need the new file.")
	note(r.after.Overloaded() || !n.HostsKeepUp(), "No choice of kinds that was tried makes this network fit; 'mserver check' says what would.")
}

// Text returns the result for a terminal.
func (r *Result) Text() string {
	changes := summary.NewTable("changed", "from", "to", ">deadline ms", ">bound ms", ">was", "because")
	for _, s := range r.Changes {
		changes.Add(s.Name, s.KindBefore, s.Kind, units.OptionalMillis(s.deadline), units.OptionalMillis(s.after), units.OptionalMillis(s.before), s.Reason)
	}
	unmet := summary.NewTable("unmet", "kind", ">deadline ms", ">bound ms", ">was", "why")
	var reasons, parts []string
	for _, s := range r.Unmet {
		if !slices.Contains(reasons, s.Reason) {
			reasons = append(reasons, s.Reason)
		}
		unmet.Add(s.Name, s.Kind, units.OptionalMillis(s.deadline), units.OptionalMillis(s.after), units.OptionalMillis(s.before),
			fmt.Sprintf("(%d)", slices.Index(reasons, s.Reason)+1))
	}
	lines := func(texts []string, numbered bool) (joined string) {
		for i, text := range texts {
			if numbered {
				text = fmt.Sprintf("(%d) %s", i+1, text)
			}
			joined += text + "\n"
		}
		return joined
	}
	if len(r.Changes) > 0 {
		parts = append(parts, changes.Text())
	}
	if len(r.Unmet) > 0 {
		parts = append(parts, unmet.Text()+lines(reasons, true))
	}
	return table.Join(append(parts, lines(r.Notes, false), r.totals())...)
}

func (r *Result) totals() string {
	cycle := func(p *admission.Plan) string {
		if p.Network.Cycle.Length == 0 {
			return units.Duration(p.Cycle) + " (derived)"
		}
		return units.Duration(p.Cycle) + " (cycle.length)"
	}
	verdict := "admitted"
	if !r.Admitted {
		verdict = "NOT ADMITTED"
	}
	if len(r.Changes) == 0 && cycle(r.before) == cycle(r.after) {
		return fmt.Sprintf("nothing changed: %d of %s proved; %s\n", r.Met, units.Count(r.Deadlines, "deadline"), verdict)
	}
	return fmt.Sprintf("kinds      %d changed\ncycle      %s, was %s\ndeadlines  %d of %d proved, was %d; %s\n",
		len(r.Changes), cycle(r.after), cycle(r.before), r.Met, r.Deadlines, r.MetBefore, verdict)
}
