package status

import (
	"fmt"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/master"
)

// Reload is the answer of a master that has taken a network file.
type Reload struct {
	// Digest is the one that triggers carry, and FileDigest that of the file in force.
	Digest     string  `json:"digest"`
	FileDigest string  `json:"file_digest"`
	Cycle      float64 `json:"cycle_us"`

	Waits       bool `json:"waits"`
	Unannounced bool `json:"unannounced"`

	Servers []reloadedServer `json:"servers"`
}

type reloadedServer struct {
	Name string `json:"name"`
	Node string `json:"node"`

	// Change is added, changed, removed, or empty for a server that its node serves as before.
	Change   string   `json:"change,omitempty"`
	Bound    *float64 `json:"bound_us"`
	OldBound *float64 `json:"old_bound_us"`
}

// NewReload describes a change.
func NewReload(c master.Change) Reload {
	before, after := c.Before, c.After
	r := Reload{
		Digest: units.Digest(after.Digest()), FileDigest: units.Digest(after.Afresh().Digest()), Cycle: units.Micros(after.Cycle),
		Waits: c.Waits, Unannounced: c.Unannounced,
	}
	describe := func(p *admission.Plan, i int) reloadedServer {
		s := &p.Network.Servers[i]
		return reloadedServer{Name: s.Name, Node: p.Network.Nodes[s.Node].Name}
	}
	byDigest, byName, kept := map[uint32]int{}, map[string]int{}, map[int]bool{}
	for i, s := range before.Network.Servers {
		byDigest[before.Network.ServerDigest(s)], byName[s.Name] = i, i
	}
	for i, server := range after.Network.Servers {
		s := describe(after, i)
		s.Bound = units.OptionalMicros(after.Servers[i].Bound)
		old, had := byDigest[after.Network.ServerDigest(server)]
		if !had {
			old, had = byName[s.Name]
			s.Change = map[bool]string{false: "added", true: "changed"}[had]
		}
		if had {
			s.OldBound, kept[old] = units.OptionalMicros(before.Servers[old].Bound), true
		}
		r.Servers = append(r.Servers, s)
	}
	for i := range before.Servers {
		if s := describe(before, i); !kept[i] {
			s.Change, s.OldBound = "removed", units.OptionalMicros(before.Servers[i].Bound)
			r.Servers = append(r.Servers, s)
		}
	}
	return r
}

// Text returns the answer for a terminal.
func (r Reload) Text() string {
	if r.Waits {
		return "this master does not lead; it keeps the new file until the leader has reloaded it, or until it takes over\n"
	}
	t := table.New("server", "node", "change", ">old bound ms", ">bound ms")
	for _, s := range r.Servers {
		t.Add(s.Name, s.Node, s.Change, optionalMillis(s.OldBound), optionalMillis(s.Bound))
	}
	text := fmt.Sprintf("reloaded: file %s on the bus with digest %s, cycle %s ms\n", r.FileDigest, r.Digest, Millis(r.Cycle))
	if r.Unannounced {
		text += "the bus has had too little spare room to tell the nodes yet, so new and changed servers begin later\n"
	}
	return table.Join(t.String(), text)
}
