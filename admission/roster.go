package admission

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Roster is what a bus must remember once its network file has been reloaded: the digest and the
// timeouts that it began with, and the place that each server and node was given. A place is
// never given to another, so a node that knows only an older file is never misled.
//
// The master saves it and announces it. It never changes; a reload makes a new one.
type Roster struct {
	// files holds the digests of the files that the bus has run. Its triggers carry the first.
	// current is that of the file in force.
	files   []uint32
	current uint32

	// bus is the [network.Network.BusDigest] of them all.
	bus uint32

	// pool is the first place for leases, and places the first that was never given.
	pool, places int

	// silence and retry are those of the first file. cycle and frames are those in force.
	silence, retry, cycle time.Duration
	frames                int

	seats   []seat
	members []member
	uses    []use

	// first is [Roster.First]. terms is the [termsDigest] of the file in force, and catchesUp is set once
	// any node may let its express servers catch up.
	first, catchesUp bool
	terms            uint32
}

// seat is the place of one server, known by its [network.Network.ServerDigest].
type seat struct {
	digest  uint32
	place   int
	retired bool
	express bool

	// phase is the cycle of its period in which a sync server has its turn, or -1.
	phase int

	// limit is its [limitDigest], and micros its bound.
	limit  uint32
	micros int64

	// relative is that of [seating].
	relative bool
}

// member is a node, known by the CRC of its name. Its index is that in the records of leases.
type member struct {
	name       uint32
	place      int
	retired    bool
	hasControl bool
	controlID  wire.ID
}

// use says how receivers read some identifiers, or once did.
type use struct {
	ids  wire.Range
	form string
}

// Limits of a roster. Past mostFiles the oldest but the first is forgotten.
const (
	mostFiles  = 256
	mostPlaces = 1 << 14
)

// Digest returns the digest of the network file that is in force.
func (r *Roster) Digest() uint32 {
	if r == nil {
		return 0
	}
	return r.current
}

// Knows reports whether the bus has run a file with that digest.
func (r *Roster) Knows(digest uint32) bool { return r != nil && slices.Contains(r.files, digest) }

// Equal reports whether two rosters say the same. Either may be nil.
func (r *Roster) Equal(other *Roster) bool { return slices.Equal(r.Bytes(), other.Bytes()) }

// BusDigest returns the digest that the bus's triggers carry: that of its first file.
func (r *Roster) BusDigest() uint32 {
	if r == nil || len(r.files) == 0 {
		return 0
	}
	return r.files[0]
}

// firstRoster returns the roster of a bus that has run only this plan.
func (p *Plan) firstRoster() *Roster {
	n := p.Network
	r := &Roster{
		files: []uint32{p.digest}, current: p.digest, bus: n.BusDigest(), pool: p.PoolPlace(), places: p.Places(),
		silence: p.Silence, retry: p.RetryTime(), uses: usesOf(n), first: true, terms: termsDigest(n),
	}
	for i, s := range n.Servers {
		r.seats = append(r.seats, seat{digest: n.ServerDigest(s), place: i, express: s.Kind.Limited(), limit: limitDigest(n, &s)})
	}
	for i, node := range n.Nodes {
		r.members = append(r.members, member{name: nameOf(node), place: p.ControlPlace(i), hasControl: node.HasControl, controlID: node.ControlID})
	}
	r.recordLayout(p)
	return r
}

// recordLayout completes a roster with what was chosen for its plan.
func (r *Roster) recordLayout(p *Plan) {
	r.cycle, r.frames, r.catchesUp = p.Cycle, p.TriggerFrames, p.outcome.catchesUp
	phases := map[int]int{}
	for _, g := range p.Standing {
		phases[p.BusPlace(g.Place)] = g.Phase + 1
	}
	for i := range r.seats {
		s := &r.seats[i]
		s.phase, s.micros = phases[s.place]-1, 0
		if place := p.PlaceOf(s.place); place >= 0 {
			s.micros, s.relative = ceilMicros(p.Servers[place].Bound), p.seating.relative[place]
		}
	}
}

// seatsOf returns for each server the index of its seat, or -1.
func (r *Roster) seatsOf(n *network.Network) []int {
	free := map[uint32][]int{}
	for i, s := range r.seats {
		free[s.digest] = append(free[s.digest], i)
	}
	seats := make([]int, len(n.Servers))
	for i, s := range n.Servers {
		digest := n.ServerDigest(s)
		seats[i] = -1
		if left := free[digest]; len(left) > 0 {
			seats[i], free[digest] = left[0], left[1:]
		}
	}
	return seats
}

// membersOf returns for each node the index of its member, or -1.
func (r *Roster) membersOf(n *network.Network) []int {
	members := make([]int, len(n.Nodes))
	for i, node := range n.Nodes {
		name := nameOf(node)
		members[i] = slices.IndexFunc(r.members, func(m member) bool { return m.name == name })
	}
	return members
}

func nameOf(node network.Node) uint32 { return crc32.ChecksumIEEE([]byte(node.Name)) }

// The forms that are no codec's.
const (
	legacyForm  = "a legacy message"
	replyForm   = "a reply"
	controlForm = "a node's control_id"
)

var inFD = map[bool]string{true: " in FD frames"}

func usesOf(n *network.Network) (uses []use) {
	for _, s := range n.Servers {
		for _, m := range s.Messages {
			uses = append(uses, use{m.Range(), "codec " + m.Codec.Name() + inFD[m.FD]})
		}
		for _, r := range s.Replies {
			if ids := r.Message().Range(); ids != s.Messages[r.To].Range() {
				uses = append(uses, use{ids, replyForm})
			}
		}
	}
	for _, l := range n.Legacy {
		uses = append(uses, use{l.Range(), legacyForm})
	}
	return uses
}

// misread returns another form in which some node may read an identifier of u, or "". A range may
// surround a control identifier.
func (r *Roster) misread(u use) string {
	if r == nil {
		return ""
	}
	if slices.ContainsFunc(r.members, func(m member) bool { return m.hasControl && u.ids == wire.Range{ID: m.controlID} }) {
		return controlForm
	}
	for _, old := range r.uses {
		if _, overlaps := old.ids.Common(u.ids); overlaps && old.form != u.form {
			return old.form
		}
	}
	return ""
}

// hasHad reports whether any file has used an identifier.
func (r *Roster) hasHad(id wire.ID) bool { return r.misread(use{ids: wire.Range{ID: id}}) != "" }
