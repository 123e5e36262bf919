package cheader

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Limits of firmware/servercan_tables.h, whose times are 32 bits of microseconds.
const (
	maxTimeout  = (1<<30 - 1) * time.Microsecond
	maxInterval = math.MaxUint32 * time.Microsecond
)

// partMargins is how many margins the first of two frames is kept at least.
const partMargins = 20

// tables is what header.tmpl prints. Times are in microseconds.
type tables struct {
	File, Node, Prefix, Margin string

	Digest        uint32
	Cycle         network.Cycle
	Native        bool
	Silence, Part int64

	// Routes holds Singles routes of one identifier, and then those of ranges.
	Routes  []route
	Singles int

	Servers []server

	Timed            []timedServer
	CatchesUp        bool
	Window, Handover int64

	Syncs []syncServer
	Grid  int64

	// The lengths of the node's arrays.
	Slots, Parts int

	plan     *admission.Plan
	options  Options
	network  *network.Network
	index    int
	received map[string]bool     // nil for all
	shared   map[wire.Range]bool // those that have their one route: under the node's own server, or the first
	problems network.Problems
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
	if len(t.plan.Standing) > 0 {
		t.Grid = max(t.plan.Cycle.Round(time.Microsecond).Microseconds(), 1)
	}
	for _, s := range t.network.Servers {
		for _, m := range s.Messages {
			if m.Shared && s.Node == t.index {
				t.shared[m.Range()] = true
			}
		}
	}
	// The C node needs its servers in the order of their places on the bus.
	places := make([]int, len(t.network.Servers))
	for i := range places {
		places[i] = i
	}
	slices.SortFunc(places, func(a, b int) int { return t.plan.BusPlace(a) - t.plan.BusPlace(b) })
	for _, place := range places {
		switch s := t.network.Servers[place]; {
		case t.plan.BusPlace(place) < 0:
			t.refusef(s.Line, "the master's file has changed or removed server %q; export from that file", s.Name)
		case s.Node == t.index:
			t.addOwn(place, &s)
		case t.receives(s.Name):
			t.addRoutes(&s, others, "use one of them, or name only other servers with --receive")
			if s.Kind.Ticked() {
				t.addSync(&s)
				t.Servers = append(t.Servers, server{Name: s.Name, Traits: "0", Place: t.plan.BusPlace(place), Ordered: true})
			}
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
