package cheader

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// server is an sc_server.
type server struct {
	Name, Traits  string
	Place, Length int
	Interval      int64

	// Ordered is set if the controller itself keeps the order of its frames.
	Ordered bool
}

// timedServer is an sc_timed_server.
type timedServer struct {
	Name                    string
	Server, Most            int
	Sync                    bool
	Interval, Ahead, MaxAge int64
}

// syncServer is an sc_sync_server.
type syncServer struct {
	Name   string
	ID     wire.ID
	Server int
	MaxAge int64
}

var overflows = map[network.Overflow]string{
	network.Refuse: "SC_REFUSE", network.DropOldest: "SC_DROP_OLDEST", network.KeepLatest: "SC_KEEP_LATEST",
}

// Lanes reports whether the node must keep the order of a server's frames itself.
func (t *tables) Lanes() bool {
	return slices.ContainsFunc(t.Servers, func(s server) bool { return !s.Ordered })
}

func (t *tables) addOwn(place int, s *network.Server) {
	own := server{
		Name: s.Name, Traits: overflows[s.Overflow], Place: t.plan.BusPlace(place), Length: s.Queue,
		Ordered: t.network.Nodes[t.index].Controller != network.Priority || t.options.KeepsOrder && !s.HasManyIDs(),
	}
	interval, width := t.plan.Servers[place].Interval, dataSlots(s)
	switch {
	case s.Kind.Limited():
		own.Traits += " | SC_EXPRESS"
		t.CatchesUp = t.plan.Servers[place].Peak < interval
	case s.Kind.Spare():
	case t.Native && interval > maxInterval:
		t.refusef(s.Line, "server %q sends once in %s, and the C node's fallback counts 71 minutes at most; give it more bandwidth, or set fallback: hold",
			s.Name, units.Duration(interval))
	default:
		own.Interval = microseconds(min(interval, maxInterval))
	}
	if s.Kind.Ticked() {
		t.addSync(s)
	}
	timed := s.Kind.Limited() || s.Kind.Ticked() || s.MaxAge > 0
	if timed {
		t.addTimed(place, interval)
	}
	if timed || slices.ContainsFunc(s.Messages, func(m network.Message) bool { return m.Open != 0 }) {
		own.Traits += " | SC_NOTED"
		width++
	}
	if width > 1 {
		own.Traits += fmt.Sprintf(" | SC_WIDER * %d", width-1)
	}
	t.addRoutes(s, strconv.Itoa(len(t.Servers)), "use one of them")
	t.Servers = append(t.Servers, own)
	t.Slots += s.Queue * width
}

// dataSlots returns how many of sc_slot the server's longest message takes.
func dataSlots(s *network.Server) (slots int) {
	const slotBytes, headBytes = 12, 4
	for _, m := range s.Messages {
		slots = max(slots, (headBytes+m.Size+slotBytes-1)/slotBytes)
	}
	return slots
}

// addSync adds the server that comes next in Servers.
func (t *tables) addSync(s *network.Server) {
	sync := syncServer{Name: s.Name, ID: s.Messages[0].ID, Server: len(t.Servers)}
	if s.MaxAge > 0 {
		sync.MaxAge = min(s.MaxAge+t.plan.Cycle, maxInterval).Microseconds()
	}
	t.Syncs = append(t.Syncs, sync)
}

// addTimed rounds what lets the node send down, and what holds it back up.
func (t *tables) addTimed(place int, interval time.Duration) {
	s := &t.network.Servers[place]
	handover := admission.Handover(t.network, t.index)
	t.Window, t.Handover = t.network.Nodes[t.index].Latency.Microseconds(), handover.Microseconds()
	timed := timedServer{Name: s.Name, Server: len(t.Servers), Sync: s.Kind.Ticked()}
	if s.MaxAge > 0 {
		timed.MaxAge = max(s.MaxAge.Microseconds(), 1)
	}
	if s.Kind.Limited() {
		_, timed.Most = traffic.ExpressLimit(t.plan, place)
		timed.Interval = microseconds(interval)
		timed.Ahead = (time.Duration(s.Burst-1)*interval + s.Jitter).Microseconds()
	}
	t.Timed = append(t.Timed, timed)
}

// warnOfPauses notices a server whose frames the node hands over one by one, while the bounds take
// them to follow each other at once.
func (t *tables) warnOfPauses() {
	var first *network.Server
	others := 0
	for _, own := range t.Servers {
		switch s := &t.network.Servers[t.plan.PlaceOf(own.Place)]; {
		case own.Ordered || t.network.Gap(s) > 0 || s.Kind.Ticked() && !t.sendsParts(s):
		case first == nil:
			first = s
		default:
			others++
		}
	}
	if first == nil || t.options.Warn == nil {
		return
	}
	which := fmt.Sprintf("server %q", first.Name)
	if others > 0 {
		which += fmt.Sprintf(" and %d more", others)
	}
	t.options.Warn(network.Problem{File: t.network.File, Line: first.Line, Message: fmt.Sprintf(
		"node %q hands its priority controller the frames of %s one by one, and the bounds count no pause between them; "+
			"give the node a gap, or pass --keeps-order if the controller keeps the order of equal identifiers", t.Node, which)})
}

func (t *tables) sendsParts(s *network.Server) bool {
	return slices.ContainsFunc(t.Routes, func(r route) bool { return r.Owner == s.Name && r.Code == codeParts })
}
