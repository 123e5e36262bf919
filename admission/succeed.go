package admission

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const needsRestart = "restart every program with the new file"

// Succeed returns the plan by which p's file can replace a running plan while nodes with older
// files keep working, or says why it cannot. margin is that of the masters.
func (p *Plan) Succeed(running *Plan, margin time.Duration) (*Plan, error) {
	if !running.Valid() {
		return nil, running.Err()
	}
	if !p.Valid() || !p.Admitted() {
		return nil, p.Err()
	}
	file := p.Afresh()
	if err := file.SameBus(running); err != nil {
		return nil, err
	}
	relative := map[uint32]bool{}
	for i, r := range running.outcome.reserved {
		if n := running.Network; r.place < len(n.Servers) && n.Servers[r.place].Kind == network.CBS && running.outcome.terms[i].Relative > 0 {
			relative[n.ServerDigest(n.Servers[r.place])] = true
		}
	}
	roster := running.Roster()
	if roster != nil {
		return roster.admit(file, running.Network, relative, margin)
	}
	roster = running.firstRoster()
	if _, err := roster.revise(file, running.Network); err != nil {
		return nil, err
	}
	// With the same places and timing there is nothing to remember, and only a standby to tell.
	same := len(relative) == 0 && file.digest == running.digest && file.Silence == running.Silence && file.RetryTime() == running.RetryTime() &&
		file.Cycle == running.Cycle && file.TriggerFrames == running.TriggerFrames && slices.Equal(file.Standing, running.Standing) &&
		(file.outcome.catchesUp || !roster.catchesUp)
	if same && (file.TakesRequests() || roster.Describes(file)) {
		return file, nil
	}
	next, err := roster.admit(file, running.Network, relative, margin)
	if same && err != nil {
		return file, nil // The cycle has no room to tell it.
	}
	return next, err
}

// Resume is [Plan.Succeed] for a master that starts, and has only the roster that it saved.
func (p *Plan) Resume(saved *Roster, margin time.Duration) (*Plan, error) {
	if !p.Valid() || !p.Admitted() {
		return nil, p.Err()
	}
	if saved == nil || len(saved.files) == 0 {
		return p.Afresh(), nil
	}
	return saved.admit(p.Afresh(), new(network.Network), nil, margin)
}

// SameBus names a difference from a running plan in what every node has built in, if there is one.
func (p *Plan) SameBus(running *Plan) error {
	if !p.Valid() || !running.Valid() {
		return ErrNotOnRoster
	}
	old, n := running.Network, p.Network
	for _, id := range []struct {
		key      string
		old, new wire.ID
	}{{"trigger_id", old.Cycle.TriggerID, n.Cycle.TriggerID}, {"standby_id", old.Cycle.StandbyID, n.Cycle.StandbyID}, {"stop_id", old.Cycle.StopID, n.Cycle.StopID}} {
		if id.old != id.new {
			return fmt.Errorf("cycle.%s would change from %s to %s, and the running nodes listen for the old one; write %[1]s: %[2]s under cycle, or %[4]s",
				id.key, units.ID(id.old), units.ID(id.new), needsRestart)
		}
	}
	var key string
	switch {
	case old.Bitrate != n.Bitrate:
		key = "bus.bitrate"
	case old.Cycle.Codec != n.Cycle.Codec:
		key = "cycle.codec"
	case old.Reservations != n.Reservations:
		key = "reservations"
	case old.NoMaster != n.NoMaster || old.MasterOnNodes != n.MasterOnNodes:
		key = "whether there is a top-level master"
	case old.BusDigest() != n.BusDigest():
		key = "bus.data_bitrate"
	default:
		return nil
	}
	return fmt.Errorf("%s cannot change on a running bus; put it back, or %s", key, needsRestart)
}

// admit plans a file as the next on the roster. old serves only to name a server.
func (r *Roster) admit(file *Plan, old *network.Network, relative map[uint32]bool, margin time.Duration) (*Plan, error) {
	next, err := r.revise(file, old)
	if err != nil {
		return nil, err
	}
	n, s, err := next.arrange(file)
	if err != nil {
		return nil, err
	}
	for i, server := range n.Servers {
		s.relative[i] = s.relative[i] || relative[n.ServerDigest(server)]
	}
	// Running nodes distrust a master that is quiet for the first file's silence plus the margin. The new
	// plan may use a quarter of that margin; the rest stays for hosts that are held up.
	p, err := s.choose(n, r.silence+max(margin, 0)/4)
	if err != nil {
		return nil, err
	}
	if (r.catchesUp || file.outcome.catchesUp) && !p.outcome.catchesUp {
		return nil, errors.New("the running bus would have no room left for its express servers to catch up after a fault, as their nodes will; reserve less, or " + needsRestart)
	}
	p.Silence = r.silence
	next.recordLayout(p)
	if next.places > mostPlaces || len(next.Bytes()) > mostRosterBytes {
		return nil, errors.New("the bus has had more servers than it can remember; " + needsRestart)
	}
	return p, nil
}

// revise returns the roster with a file's servers and nodes in it, and all others retired.
func (r *Roster) revise(file *Plan, old *network.Network) (*Roster, error) {
	n := file.Network
	if r.bus != n.BusDigest() {
		return nil, errors.New("the bit rates, the protocol's identifiers, cycle.codec and reservations cannot change on a running bus; put them back, or " + needsRestart)
	}
	next := *r
	next.current, next.files, next.uses = file.digest, slices.Clone(r.files), slices.Clone(r.uses)
	next.first, next.terms = false, termsDigest(n)
	if !r.Knows(file.digest) {
		next.files = append(next.files, file.digest)
	}
	if len(next.files) > mostFiles {
		next.files = slices.Delete(next.files, 1, 2)
	}
	known := map[use]bool{}
	for _, u := range r.uses {
		known[u] = true
	}
	for _, u := range usesOf(n) {
		if known[u] {
			continue
		}
		if was := r.misread(u); was != "" {
			return nil, fmt.Errorf("identifier %s would have %s where it has had %s, so nodes with an older file would misread it; choose another identifier, or %s",
				units.ID(u.ids.ID), u.form, was, needsRestart)
		}
		known[u], next.uses = true, append(next.uses, u)
	}
	return &next, cmp.Or(next.seatServers(n, old), next.seatNodes(file))
}

func (r *Roster) seatServers(n, old *network.Network) error {
	before := r.seats
	r.seats = slices.Clone(before)
	for i := range r.seats {
		r.seats[i].retired = true
	}
	for i, at := range r.seatsOf(n) {
		s, limit := n.Servers[i], limitDigest(n, &n.Servers[i])
		if at < 0 {
			r.seats, r.places = append(r.seats, seat{digest: n.ServerDigest(s), place: r.places, express: s.Kind.Limited(), phase: -1, limit: limit}), r.places+1
		} else if known := &r.seats[at]; known.limit == 0 || known.limit == limit {
			known.retired, known.limit = false, limit
		}
	}
	for _, gone := range r.seats {
		if !gone.express || !gone.retired {
			continue
		}
		name := "an express server"
		if i := slices.IndexFunc(old.Servers, func(s network.Server) bool { return old.ServerDigest(s) == gone.digest }); i >= 0 {
			name = "express server " + old.Servers[i].Name
		}
		return fmt.Errorf("%s cannot be changed or removed on a running bus, since it needs no grant and the master cannot silence it; put it back as it was, with its burst, its jitter and bus.drift, or %s", name, needsRestart)
	}
	return nil
}

// seatNodes leaves each node the control identifier that it has. A new one gets its file's, or if
// that is taken the next below it that is free.
func (r *Roster) seatNodes(file *Plan) error {
	n := file.Network
	r.members = slices.Clone(r.members)
	for i := range r.members {
		r.members[i].retired = true
	}
	for i, at := range r.membersOf(n) {
		if at >= 0 {
			r.members[at].retired = false
			if m := r.members[at]; m.hasControl && n.Avoids(m.controlID) {
				return fmt.Errorf("node %s sends its requests on %s, which bus.avoid would list; leave that out, or %s", n.Nodes[i].Name, units.ID(m.controlID), needsRestart)
			}
			continue
		}
		node := n.Nodes[i]
		taken := func(id wire.ID) bool {
			use := file.Route(id).Use
			return r.hasHad(id) || n.Avoids(id) || use != Unknown && use != Control || slices.ContainsFunc(n.Applications, func(app network.Application) bool {
				return slices.ContainsFunc(app.Jobs, func(job network.Job) bool { return job.Output != nil && job.Output.ID == id })
			})
		}
		for node.HasControl && taken(node.ControlID) {
			if node.ControlID.Value() == 0 {
				return fmt.Errorf("no identifier is free for the requests of node %s; give it a higher control_id", node.Name)
			}
			node.ControlID = wire.Standard(node.ControlID.Value() - 1)
		}
		r.members = append(r.members, member{name: nameOf(node), place: r.places, hasControl: node.HasControl, controlID: node.ControlID})
		r.places++
	}
	return nil
}

// choose lays out a network so that its master is never quiet for longer than limit. It takes the
// cycle that check would, or else the one in force, or else a shorter or longer one that will do.
func (s seating) choose(n *network.Network, limit time.Duration) (*Plan, error) {
	r, given := s.roster, n.Cycle.Length
	if r.keepPhases(n, false) {
		// Another length, or a longer trigger, would move the ticks.
		p := s.layOut(n, r.cycle, r.frames)
		if p == nil || given != 0 && given != r.cycle {
			return nil, fmt.Errorf("the cycle of %s cannot change while sync servers run, and the new file needs another; make its sync periods and phases multiples of that, or %s",
				units.Duration(r.cycle), needsRestart)
		}
		return p, p.whyNotOnBus(limit)
	}
	own := s.layOut(n, given, 0)
	err := own.whyNotOnBus(limit)
	if err == nil || given != 0 {
		return own, err
	}
	const steps = 8
	for step := steps; step > 0; step-- {
		length := r.cycle
		if step < steps {
			length = (min(limit, 2*own.Cycle) * time.Duration(step) / steps).Truncate(lengthStep)
		}
		if p := s.layOut(n, max(length, network.MinPeriod), 0); p != nil && p.whyNotOnBus(limit) == nil {
			return p, nil
		}
	}
	return nil, err
}

// whyNotOnBus says why the plan of a file that is admitted by itself cannot follow others.
func (p *Plan) whyNotOnBus(limit time.Duration) error {
	switch quiet := p.longestQuiet(); {
	case p.Overloaded():
		return fmt.Errorf("overload: the servers reserve %s of the bus, and the running bus, whose triggers must list higher places, can carry %s; reserve less, or %s",
			units.Percent(p.Utilization), units.Percent(p.Capacity), needsRestart)
	case !p.Admitted():
		return fmt.Errorf("%s would be missed on the running bus, whose triggers must list higher places; lengthen them, or %s", units.Count(p.Missed(), "deadline"), needsRestart)
	case quiet > limit:
		return fmt.Errorf("with a cycle of %s the master could be quiet for %s, and the running nodes allow for %s; shorten cycle.length, the guard or the hosts' times, or %s",
			units.Duration(p.Cycle), units.Duration(quiet.Round(time.Microsecond)), units.Duration(limit.Round(time.Microsecond)), needsRestart)
	case p.Room < p.Network.TriggerTime()+p.Network.Master.Gap || p.MaxGrants < 1:
		return fmt.Errorf("a cycle of %s has no room for the word by which the master tells nodes their places; lengthen cycle.length, or %s", units.Duration(p.Cycle), needsRestart)
	}
	return nil
}

// Keep returns a ledger that holds the leases, or names the one whose promise the plan cannot keep.
func (p *Plan) Keep(leases []*Lease) (*Ledger, error) {
	l := NewLedger(p)
	for _, lease := range slices.DeleteFunc(slices.Clone(leases), func(l *Lease) bool { return l == nil }) {
		if err := l.Restore(lease); err != nil {
			return nil, fmt.Errorf("lease %s is in force and does not go with the new file, so end it first: %w", lease.Name(), err)
		}
	}
	return l, nil
}

// Plan returns the plan that the ledger adds to.
func (l *Ledger) Plan() *Plan { return l.plan }

// Leases returns the leases, oldest first.
func (l *Ledger) Leases() []*Lease { return slices.Clone(l.leases) }
