package cheader

import (
	"cmp"
	"slices"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// oneFrameBytes is the longest message that ZS carries in one classic frame.
const oneFrameBytes = 6

// Values of sc_route.
const (
	codePlain   = "SC_PLAIN"
	codeLegacy  = "SC_LEGACY"
	codeZS      = "SC_ZS"
	codeParts   = "SC_ZS_PARTS"
	codeControl = "SC_CONTROL"
	others      = "SC_OTHERS"
)

// route is an sc_route. Macro is the end of its identifier's name, if it has one.
type route struct {
	wire.Range
	Code, Server string
	FD           bool
	Size, Parts  int
	Owner, Macro string

	// Stall and Shared go to its sc_parts.
	Stall  int64
	Shared bool
}

// Ranges returns the routes that have a mask.
func (t *tables) Ranges() []route { return t.Routes[t.Singles:] }

// FD reports whether the node sends or reads FD frames.
func (t *tables) FD() bool {
	return t.Cycle.FD || slices.ContainsFunc(t.Routes, func(r route) bool { return r.FD })
}

func (t *tables) addRoutes(s *network.Server, server, remedy string) {
	for _, m := range s.Messages {
		if m.Shared && t.shared[m.Range()] && s.Node != t.index {
			continue
		}
		t.shared[m.Range()] = m.Shared
		r := route{Range: m.Range(), Server: server, FD: m.FD, Size: m.Size, Owner: s.Name}
		switch name := m.Codec.Name(); {
		case name == codec.Plain.Name():
			r.Code = codePlain
		case name != codec.ZS.Name():
			t.refusef(s.Line, "message %s of server %q has codec %s, and the C node has only zs and plain; %s", units.ID(m.ID), s.Name, name, remedy)
		case m.Size <= oneFrameBytes || m.FD && m.Size <= zscodec.MaxFDFrameSize:
			r.Code = codeZS
		default:
			r.Code, r.Parts, r.Stall, r.Shared = codeParts, t.Parts, t.stall(s), m.Shared
			t.Parts++
		}
		t.Routes = append(t.Routes, r)
	}
}

// stall returns how long a stall of its sender can part the frames of a server's message.
func (t *tables) stall(s *network.Server) int64 {
	length := t.network.Nodes[s.Node].Stall.Length
	if length == 0 {
		return 0
	}
	return min((length + t.plan.Patience).Microseconds(), maxTimeout.Microseconds()-t.Part)
}

// addOthers adds legacy messages, the control frames that must not count as unknown, and the
// protocol's identifiers that a range must leave out.
func (t *tables) addOthers() {
	for _, l := range t.network.Legacy {
		if t.receives(l.Name) {
			t.Routes = append(t.Routes, route{Range: l.Range(), Code: codeLegacy, Server: others, FD: l.FD, Size: 8, Owner: l.Name})
		}
	}
	ranges := slices.DeleteFunc(slices.Clone(t.Routes), func(r route) bool { return r.Open == 0 })
	ignore := func(id wire.ID, owner string, always bool) {
		if always || slices.ContainsFunc(ranges, func(r route) bool { return r.Contains(id) }) {
			t.Routes = append(t.Routes, route{Range: wire.Range{ID: id}, Code: codeControl, Server: others, Owner: owner})
		}
	}
	for _, node := range t.network.Nodes {
		if node.HasControl {
			ignore(node.ControlID, node.Name, t.received == nil)
		}
	}
	ignore(t.Cycle.TriggerID, "trigger_id", false)
	ignore(t.Cycle.StandbyID, "standby_id", false)
	ignore(t.Cycle.StopID, "stop_id", false)
}

// sortRoutes puts single identifiers first, in the order of the node's binary search.
func (t *tables) sortRoutes() {
	slices.SortFunc(t.Routes, func(a, b route) int {
		return cmp.Or(cmp.Compare(min(a.Open, 1), min(b.Open, 1)), compareIDs(a.ID, b.ID))
	})
	for t.Singles < len(t.Routes) && t.Routes[t.Singles].Open == 0 {
		t.Singles++
	}
}
