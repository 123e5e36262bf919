package cheader

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/codec"
)

const null = "NULL"

// pool holds C constants, and those that are alike only once. Its methods add a node's constants
// and return a pointer to them, in C.
type pool struct {
	Constants []constant
	names     map[string]string // by type and value
	counts    map[string]int    // by the start of the name
}

// constant is an array if it has Rows, and else a struct with that Value.
type constant struct {
	Type, Name, Value string
	Rows              []row
}

// row is an element of an array. Owner is the user's name for it.
type row struct{ Value, Owner string }

func (p *pool) add(c constant) string {
	key := []string{c.Type, c.Value}
	for _, r := range c.Rows {
		key = append(key, r.Value)
	}
	joined := strings.Join(key, "\n")
	if p.names == nil {
		p.names, p.counts = map[string]string{}, map[string]int{}
	}
	if p.names[joined] == "" {
		number := p.counts[c.Name]
		p.counts[c.Name]++
		c.Name += strconv.Itoa(number)
		p.names[joined], p.Constants = c.Name, append(p.Constants, c)
	}
	return p.names[joined]
}

func (p *pool) object(cType, name, format string, args ...any) string {
	return "&" + p.add(constant{Type: cType, Name: name, Value: fmt.Sprintf(format, args...)})
}

func array[T any](p *pool, cType, name string, items []T, format func(T) row) string {
	if len(items) == 0 {
		return null
	}
	c := constant{Type: cType, Name: name}
	for _, item := range items {
		c.Rows = append(c.Rows, format(item))
	}
	return p.add(c)
}

func inFD(code string, fd bool) string {
	if fd {
		return code + " | SC_IN_FD"
	}
	return code
}

func (p *pool) tables(t *tables) string {
	routes := array(p, "sc_route", "routes", t.Routes, func(r route) row {
		return row{fmt.Sprintf("{%s, %s, %d, %d, %s}", literal(r.ID), inFD(r.Code, r.FD), r.Size, r.Parts, r.Server), r.Owner}
	})
	servers := array(p, "sc_server", "servers", t.Servers, func(s server) row {
		return row{fmt.Sprintf("{%d, %s, %d, %du}", s.Place, s.Traits, s.Length, s.Interval), s.Name}
	})
	words := "0"
	if t.Cycle.Codec.Name() == codec.Plain.Name() {
		words = codePlain
	}
	return p.object("sc_tables", "tables", "%s, %t, %d, %d, %d, 0x%08Xu, %s, %s, %s, %d, %d, %s, %s",
		inFD(words, t.Cycle.FD), t.Native, t.Singles, len(t.Servers), t.Parts, t.Digest,
		literal(t.Cycle.TriggerID), literal(t.Cycle.StandbyID), literal(t.Cycle.StopID), t.Silence, t.Part, routes, servers)
}

func (p *pool) timed(t *tables) string {
	if len(t.Timed) == 0 {
		return null
	}
	servers := array(p, "sc_timed_server", "timed_servers", t.Timed, func(s timedServer) row {
		return row{fmt.Sprintf("{%d, %t, %d, %d, %d, %d}", s.Server, s.Sync, s.Most, s.Interval, s.Ahead, s.MaxAge), s.Name}
	})
	return p.object("sc_timed_tables", "timed", "%d, %du, %du, %s", len(t.Timed), t.Window, t.Handover, servers)
}

func (p *pool) ranges(t *tables) string {
	if len(t.Ranges()) == 0 {
		return null
	}
	open := array(p, "uint32_t", "open_bits", t.Ranges(), func(r route) row { return row{fmt.Sprintf("0x%Xu", r.Open), r.Owner} })
	return p.object("sc_ranges", "ranges", "sc_find_range, %d, %s", len(t.Ranges()), open)
}

func (p *pool) ordered(t *tables) string {
	if !t.Lanes() {
		return null
	}
	return array(p, "bool", "ordered", t.Servers, func(s server) row { return row{strconv.FormatBool(s.Ordered), s.Name} })
}

// senders has an element for each of the node's sc_parts, unless all would be zeros.
func (p *pool) senders(t *tables) string {
	parts := slices.DeleteFunc(slices.Clone(t.Routes), func(r route) bool { return r.Code != codeParts })
	if !slices.ContainsFunc(parts, func(r route) bool { return r.Stall != 0 || r.Shared }) {
		return null
	}
	slices.SortFunc(parts, func(a, b route) int { return a.Parts - b.Parts })
	return array(p, "struct sender", "senders", parts, func(r route) row { return row{fmt.Sprintf("{%d, %t}", r.Stall, r.Shared), r.Owner} })
}

func (p *pool) syncs(t *tables) string {
	servers := array(p, "sc_sync_server", "servers", t.Syncs, func(s syncServer) row {
		return row{fmt.Sprintf("{%s, %d, %du}", literal(s.ID), s.Server, s.MaxAge), s.Name}
	})
	return p.object("sc_sync_tables", "tables", "%d, %d, %s", len(t.Syncs), t.Grid, servers)
}
