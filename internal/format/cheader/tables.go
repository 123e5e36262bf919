package cheader

import (
	"fmt"
	"math"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Limits of firmware/servercan_tables.h, whose times are 32 bits of microseconds.
const (
	maxTimeout  = (1<<30 - 1) * time.Microsecond
	maxInterval = math.MaxUint32 * time.Microsecond
)

const (
	oneFrameBytes = 6

	// partMargins is how many margins the first of two frames is kept at least.
	partMargins = 20
)

// Values of sc_route.
const (
	codePlain   = "SC_PLAIN"
	codeLegacy  = "SC_LEGACY"
	codeZS      = "SC_ZS"
	codeParts   = "SC_ZS_PARTS"
	codeControl = "SC_CONTROL"
	others      = "SC_OTHERS"
)

// tables is what header.tmpl prints. Times are in microseconds.
type tables struct {
	File, Node, Prefix, Margin string

	Digest        uint32
	Cycle         network.Cycle
	Native        bool
	Silence, Part int64

	Routes  []route
	Servers []server

	Timed            []timedServer
	Window, Handover int64

	// The lengths of the node's arrays.
	Slots, Parts int

	plan     *admission.Plan
	options  Options
	network  *network.Network
	index    int
	received map[string]bool // nil for all
	problems network.Problems
}

// route is an sc_route. Macro is the end of its identifier's name, if it has one.
type route struct {
	ID           wire.ID
	Code, Server string
	Size, Parts  int
	Owner, Macro string

	// Stall is the stall_us of its sc_parts.
	Stall int64
}

func (t *tables) refusef(line int, format string, args ...any) {
	t.problems = append(t.problems, network.Problem{File: t.network.File, Line: line, Message: fmt.Sprintf(format, args...)})
}

// choose notes which names the node receives.
func (t *tables) choose(names []string) error {
	if names == nil {
		return nil
	}
	t.received = map[string]bool{}
	for _, s := range t.network.Servers {
		if s.Node != t.index {
			t.received[s.Name] = false
		}
	}
	for _, l := range t.network.Legacy {
		t.received[l.Name] = false
	}
	for _, name := range names {
		if _, known := t.received[name]; !known {
			return fmt.Errorf("%s: %q is neither another node's server nor a legacy message; mserver check lists the names", t.network.File, name)
		}
		t.received[name] = true
	}
	return nil
}

func (t *tables) receives(name string) bool { return t.received == nil || t.received[name] }

func (t *tables) addTimes() {
	plan, margin := t.plan, t.options.Margin
	if margin > maxTimeout/partMargins || plan.Silence+margin > maxTimeout {
		t.refusef(0, "the silence of %s and the margin of %s are too long for the C node's clock; keep the margin under 50s and their sum under 1000s",
			units.Duration(plan.Silence), units.Duration(margin))
	}
	t.Silence, t.Part = microseconds(plan.Silence+margin), (partMargins * margin).Microseconds()
}

// microseconds rounds up, so that the node neither gives up early nor sends too often.
func microseconds(d time.Duration) int64 { return (d + time.Microsecond - 1).Microseconds() }

func (t *tables) addServers() {
	for place, s := range t.network.Servers {
		switch {
		case s.Node == t.index:
			t.addOwn(place, &s)
		case t.receives(s.Name):
			t.addRoutes(&s, others, "use one of them, or name only other servers with --receive")
		}
	}
}

func (t *tables) addRoutes(s *network.Server, server, remedy string) {
	for _, m := range s.Messages {
		r := route{ID: m.ID, Server: server, Size: m.Size, Owner: s.Name}
		switch name := m.Codec.Name(); {
		case name == codec.Plain.Name():
			r.Code = codePlain
		case name != codec.ZS.Name():
			t.refusef(s.Line, "message %s of server %q has codec %s, and the C node has only zs and plain; %s", units.ID(m.ID), s.Name, name, remedy)
		case m.Size <= oneFrameBytes:
			r.Code = codeZS
		default:
			r.Code, r.Parts, r.Stall = codeParts, t.Parts, t.stall(s)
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

// addOthers adds legacy messages, and the control frames that must not count as unknown.
func (t *tables) addOthers() {
	for _, l := range t.network.Legacy {
		if t.receives(l.Name) {
			t.Routes = append(t.Routes, route{ID: l.ID, Code: codeLegacy, Server: others, Size: 8, Owner: l.Name})
		}
	}
	for _, node := range t.network.Nodes {
		if node.HasControl && t.received == nil {
			t.Routes = append(t.Routes, route{ID: node.ControlID, Code: codeControl, Server: others, Owner: node.Name})
		}
	}
}

func (t *tables) refuseJobs() {
	for _, app := range t.network.Applications {
		for _, job := range app.Jobs {
			for _, node := range job.Nodes {
				if node == t.index {
					t.refusef(app.Line, "job %q of application %q may be placed on %q, and the C node runs no jobs; take it out of the job's nodes",
						job.Name, app.Name, t.Node)
				}
			}
		}
	}
}
