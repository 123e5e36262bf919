package admission

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/network"
)

// seating relates the places of a plan, which follow its file, to those that triggers list.
// They differ only after a reload. The zero value leaves them the same.
type seating struct {
	roster *Roster

	// file is the plan of the same file on a bus that starts afresh.
	file *Plan

	// onBus gives the seat of each place. fromBus gives the place of each seat, or -1 if the plan has nothing in it.
	onBus, fromBus []int

	// retired marks the plan's places whose server or node a later file has changed or removed.
	retired []bool

	// highest is the highest bus place of a server.
	highest int

	// relative marks the CBS servers that have had a relative deadline. They go on with one, since
	// their own rule cannot take over a waiting message without putting its deadline off.
	relative map[int]bool
}

func (s *seating) busPlace(place int) int {
	if place < 0 || place >= len(s.onBus) {
		return place
	}
	return s.onBus[place]
}

// BusPlace returns the number by which triggers and the records of leases list a place. It is -1
// for a server that a later file has changed or removed.
func (p *Plan) BusPlace(place int) int {
	if s := &p.seating; place >= 0 && place < len(s.retired) && s.retired[place] {
		return -1
	}
	return p.Seat(place)
}

// Seat is [Plan.BusPlace], but also for a server that is no longer granted. A server keeps its seat
// for as long as the bus runs and no other is given it, so run-time state can be kept by seat.
func (p *Plan) Seat(place int) int { return p.seating.busPlace(place) }

// Seats returns the number of seats that the bus has given.
func (p *Plan) Seats() int { return max(p.Places(), len(p.seating.fromBus)) }

// Continues reports whether every seat and node number of a running plan means the same in this one.
// If not, the bus has started afresh.
func (p *Plan) Continues(running *Plan) bool {
	if !p.Valid() || !running.Valid() || p.digest != running.digest {
		return false
	}
	was, is := running.Roster(), p.Roster()
	if was == nil || is == nil {
		return was == nil
	}
	return len(is.seats) >= len(was.seats) && len(is.members) >= len(was.members) &&
		slices.EqualFunc(was.seats, is.seats[:len(was.seats)], func(a, b seat) bool { return a.digest == b.digest && a.place == b.place }) &&
		slices.EqualFunc(was.members, is.members[:len(was.members)], func(a, b member) bool { return a.name == b.name && a.place == b.place })
}

// PlaceOf is the inverse of [Plan.Seat]: it returns the place of a seat, or -1 if the plan has nothing in it.
// It also finds a server of this plan that a later file has changed or removed.
func (p *Plan) PlaceOf(busPlace int) int {
	switch s := &p.seating; {
	case busPlace < 0:
	case s.roster == nil && busPlace < p.Places():
		return busPlace
	case busPlace < len(s.fromBus):
		return s.fromBus[busPlace]
	}
	return -1
}

// PlacesOf turns a trigger's grants into the plan's places, in ascending order. It overwrites
// them, and after a reload leaves out those that the plan does not have.
func (p *Plan) PlacesOf(grants []int) []int {
	if p.Roster() == nil {
		return grants
	}
	places := grants[:0]
	for _, busPlace := range grants {
		if place := p.PlaceOf(busPlace); place >= 0 {
			places = append(places, place)
		}
	}
	slices.Sort(places)
	return places
}

// Roster returns the roster by which the plan has its places, or nil if it has those of its file.
func (p *Plan) Roster() *Roster { return p.seating.roster }

// Afresh returns the plan of the same file on a bus that has run no other.
func (p *Plan) Afresh() *Plan {
	if p != nil && p.seating.file != nil {
		return p.seating.file
	}
	return p
}

// Outdated reports whether the bus has gone on to a file with another digest.
func (p *Plan) Outdated() bool { return p.Roster() != nil && p.Roster().current != p.Afresh().digest }

// RetryTime returns how long an answer about a lease is waited for. A reload does not change it.
func (p *Plan) RetryTime() time.Duration {
	if r := p.Roster(); r != nil {
		return r.retry
	}
	retry := max(250*time.Millisecond, p.PollPeriod, 64*p.Cycle)
	if p.Valid() {
		// A lease lapses after twelve of these, and must outlast its hosts' stalls.
		retry = max(retry, (p.outcome.longestStall+p.Network.Master.Stall.Length)/4)
	}
	return retry
}

// ErrNotOnRoster says that a bus has never run a file.
var ErrNotOnRoster = errors.New("the bus has never run this network file")

// Follow returns the plan of p's file on a bus with the given roster, which may be nil. It is for
// a node or a standby, whose file may be any that the bus has run.
//
// Its Network lists the nodes in the order in which the bus came to know them, with a placeholder
// for each that the file lacks.
func (p *Plan) Follow(r *Roster) (*Plan, error) {
	if !p.Valid() {
		return nil, p.Err()
	}
	file := p.Afresh()
	if r == nil {
		return file, nil
	}
	if !r.Knows(file.digest) || r.bus != file.Network.BusDigest() {
		return nil, ErrNotOnRoster
	}
	n, s, err := r.arrange(file)
	if err != nil {
		return nil, err
	}
	r.keepPhases(n, true)
	next := s.layOut(n, r.cycle, r.frames)
	if next == nil || !next.Admitted() {
		// The file's own timing differs from the master's.
		for i, server := range file.Network.Servers {
			n.Servers[i].Phase, n.Servers[i].HasPhase = server.Phase, server.HasPhase
		}
		next = s.layOut(n, n.Cycle.Length, 0)
	}
	for i, g := range file.Servers {
		next.Servers[i].Peak = g.Peak // That is what the master has allowed for.
	}
	next.Silence = r.silence
	return next, nil
}

// arrange returns a copy of a file's network with the roster's nodes, and its seating.
func (r *Roster) arrange(file *Plan) (*network.Network, seating, error) {
	from := file.Network
	seats, members := r.seatsOf(from), r.membersOf(from)
	if slices.Contains(seats, -1) || slices.Contains(members, -1) || len(slices.Compact(slices.Sorted(slices.Values(members)))) < len(members) {
		return nil, seating{}, ErrNotOnRoster
	}
	n := *from
	n.Servers, n.Nodes, n.Applications = slices.Clone(n.Servers), make([]network.Node, len(r.members)), slices.Clone(n.Applications)
	for i := range n.Nodes {
		n.Nodes[i] = network.Node{Name: fmt.Sprintf("(node %d of another file)", i), Fallback: network.Hold, Controller: network.FIFO}
	}
	for i, node := range from.Nodes {
		n.Nodes[members[i]] = node
	}
	for i := range n.Applications {
		n.Applications[i] = renumber(n.Applications[i], members)
	}

	s, sound := seating{roster: r, file: file, relative: map[int]bool{}, fromBus: slices.Repeat([]int{-1}, r.places)}, true
	add := func(busPlace int, retired bool) {
		sound = sound && busPlace < r.places && s.fromBus[busPlace] < 0
		if sound {
			s.fromBus[busPlace] = len(s.onBus)
		}
		s.onBus, s.retired = append(s.onBus, busPlace), append(s.retired, retired)
	}
	for i, seat := range seats {
		n.Servers[i].Node = members[n.Servers[i].Node]
		add(r.seats[seat].place, r.seats[seat].retired)
		s.relative[i] = r.seats[seat].relative
		if !r.seats[seat].retired {
			s.highest = max(s.highest, r.seats[seat].place)
		}
	}
	for i, m := range r.members {
		n.Nodes[i].HasControl, n.Nodes[i].ControlID = m.hasControl && !m.retired, m.controlID
		add(m.place, m.retired)
	}
	for i := range n.Reservations {
		add(r.pool+i, false)
	}
	if !sound {
		return nil, seating{}, errors.New("the roster gives a place twice")
	}
	return &n, s, nil
}

// Renumber returns an application of the plan's file with its nodes as the plan lists them.
func (p *Plan) Renumber(app network.Application) network.Application {
	if p.Roster() == nil {
		return app
	}
	return renumber(app, p.Roster().membersOf(p.Afresh().Network))
}

func renumber(app network.Application, members []int) network.Application {
	app.Jobs = slices.Clone(app.Jobs)
	for i := range app.Jobs {
		nodes := slices.Clone(app.Jobs[i].Nodes)
		for j, node := range nodes {
			nodes[j] = -1
			if node >= 0 && node < len(members) {
				nodes[j] = members[node]
			}
		}
		app.Jobs[i].Nodes = nodes
	}
	return app
}

// keepPhases gives each sync server of n the phase that the roster records for it. A phase from the file
// is replaced only if always is set. It reports whether the roster records a phase for any of them.
func (r *Roster) keepPhases(n *network.Network, always bool) (kept bool) {
	for i, seat := range r.seatsOf(n) {
		if s := &n.Servers[i]; s.Kind.Ticked() && r.seats[seat].phase >= 0 {
			kept = true
			if always || !s.HasPhase {
				s.Phase, s.HasPhase = time.Duration(r.seats[seat].phase)*r.cycle%s.Period, true
			}
		}
	}
	return kept
}

// layOut plans a network with a cycle of some length and a trigger of so many frames; 0 leaves
// either open. It returns nil if the sync servers do not go with the length.
func (s seating) layOut(from *network.Network, length time.Duration, frames int) *Plan {
	n := *from
	if n.SyncTick() > 0 && length != n.Cycle.Length {
		_, ok := n.SyncPattern(length)
		if !ok || slices.ContainsFunc(n.Servers, func(s network.Server) bool { return s.Kind.Ticked() && s.Phase%length != 0 }) {
			return nil
		}
	}
	n.Cycle.Length = length
	p := s.plan(&n, frames)
	p.seating, p.digest = s, s.roster.files[0]
	return p
}

func (s seating) model(n *network.Network, frames int, catchesUp bool) *model {
	m := newModel(n, catchesUp)
	m.seating, m.onlyFrames, m.onlyLength = s, frames, n.Cycle.Length
	for i := range m.polled {
		if r := &m.polled[i]; s.relative[r.place] {
			r.relative = r.rule.Step()
		}
	}
	return m
}
