package scheduler

import (
	"math"
	"time"

	"github.com/servercan/servercan/internal/base/fixed"
	"github.com/servercan/servercan/servers"
)

// Policy says which servers compete for a cycle.
type Policy string

// The policies.
const (
	// Holdoff makes a server wait after each grant for as long as the grant cost the bus.
	Holdoff Policy = "holdoff"

	// Published is the rule of Nolte's thesis: every server always competes. It has no bound.
	Published Policy = "published"
)

// Server is what the scheduler needs to know of a server.
type Server struct {
	Rule servers.Rule

	// Slot is the bus time of its longest message.
	Slot time.Duration

	// Holdoff is how long after the server's clock its next grant is released.
	Holdoff time.Duration

	// Refundable is the part of a slot's unused time that is given back, from 0 to 1.
	// The rest pays for the slot's share of the cycle's overhead.
	Refundable float64

	// Lateness is the longest that a grant can wait past its deadline on a sound bus, or 0 if
	// there is no such limit.
	Lateness time.Duration

	// MaxGrants is the most grants that a trigger can list if it lists this server.
	MaxGrants int

	// SpareOnly servers have no reservation. They come first for spare room while they use
	// it, and rest for a Step of their Rule after an unused grant.
	SpareOnly bool

	// Bulk is set for a SpareOnly server that takes as much as it can get, and not a grant at a time.
	Bulk bool

	// ExtraGuard is how much longer than usual a cycle waits if it grants this server. Spare room
	// goes to it only in a cycle that waits that long anyway, or when it has more to send.
	ExtraGuard time.Duration

	// Shared has a bit for each identifier that it shares. No cycle grants two servers that have a
	// bit in common.
	Shared uint64

	// Lot is set for a server whose host can stall. Spare grants beyond so many in a cycle are bulk, which
	// only a backlog gets. After a grant has gone unused, its frame may still come for the time Doubt.
	// If Rests is set, the server gets no spare grant in that time.
	Lot   int
	Doubt time.Duration
	Rests bool
}

// Eagerness is the weight of the server's wait in its claim on spare room: the inverse of its
// step, as a whole number from 1 to 2^30. It is 0 for a server with no Rule.
func (s Server) Eagerness() int64 {
	if s.Rule == nil {
		return 0
	}
	return min(max(1<<45/max(int64(s.Rule.Step()), 1), 1), 1<<30)
}

// most limits the places and the grants of a cycle, far above what a trigger can list.
const most = 1 << 16

const never = time.Duration(math.MaxInt64)

// entry holds what Plan reads only of the servers that its survey lists.
type entry struct {
	Server
	state      servers.State
	refundable fixed.Ratio

	// released is when its next grant is.
	released time.Duration

	// expected is when a periodic stream's next message is likely to wait: a step after the last
	// one's. It is never once the server has been found empty after that.
	expected time.Duration

	// doubtful is until when the frame of its last unused grant may come.
	doubtful time.Duration

	// streak counts the grants that the server has used since it last left one unused.
	streak int

	// doubts counts the times in a row that it was wrongly taken to have a backlog.
	doubts uint8

	need need

	// grants counts the server's grants in the cycle that is being planned.
	grants int
}

// Scheduler holds the state of all servers.
type Scheduler struct {
	policy  Policy
	entries []entry
	plan    Plan
	ready   []job
	spare   []claim
	bulk    bulk

	survey
}

// New returns a scheduler with n empty places, for cycles of at most maxGrants grants.
// Both are held to 65,536. A place that it lacks is always empty.
func New(policy Policy, n, maxGrants int) *Scheduler {
	s := new(Scheduler)
	s.Resize(policy, n, maxGrants)
	return s
}

// Resize gives the scheduler the arguments of [New] anew. It keeps the places that it has, and their servers.
func (s *Scheduler) Resize(policy Policy, n, maxGrants int) {
	had, maxGrants := len(s.entries), min(max(maxGrants, 0), most)
	n = min(max(n, had), most)
	s.policy, s.entries = policy, append(s.entries, make([]entry, n-had)...)
	s.plan, s.ready, s.spare = Plan{Grants: make([]int, 0, maxGrants)}, make([]job, 0, maxGrants+1), make([]claim, 0, maxGrants)
	s.grow(n)
	for i := had; i < n; i++ {
		s.Remove(i)
	}
}

// Set puts a server in place i, with its first grant released at now. If the place is
// taken, the server's parameters change and its clock stays. Its deadline follows
// the clock if the rule has changed. A server with no Rule empties the place.
func (s *Scheduler) Set(i int, server Server, now time.Duration) {
	if server.Rule == nil || !s.has(i) {
		s.Remove(i)
		return
	}
	e := &s.entries[i]
	if s.policy == Published {
		server.Holdoff = 0
	}
	if e.Rule == nil {
		e.state = server.Rule.Wake(servers.State{Clock: -never}, now-server.Holdoff)
		s.waits[i].granted = now - server.Rule.Step()
	} else if e.Rule.Step() != server.Rule.Step() || e.Rule.Delay(1) != server.Rule.Delay(1) {
		e.state = server.Rule.Wake(servers.State{Clock: -never}, e.state.Clock)
	}
	e.Server, e.refundable = server, fixed.Below(server.Refundable)
	s.waits[i].eagerness, e.need = server.Eagerness(), e.assess()
	s.index(i)
}

// Remove empties place i.
func (s *Scheduler) Remove(i int) {
	if s.has(i) {
		s.entries[i], s.waits[i], s.quietUntil[i] = entry{released: never, expected: never, doubtful: -never}, wait{}, never
		s.backlogged.put(i, false)
	}
}

func (s *Scheduler) has(i int) bool { return i >= 0 && i < len(s.entries) }

// State returns the state of the server in place i.
func (s *Scheduler) State(i int) servers.State {
	if !s.has(i) {
		return servers.State{}
	}
	return s.entries[i].state
}

// Resume starts the schedule afresh for all released servers, so that none of them catches
// up on an outage at the others' cost.
func (s *Scheduler) Resume(now time.Duration) {
	for i := range s.entries {
		if e := &s.entries[i]; e.Rule != nil {
			e.state = e.Rule.Wake(e.state, now-e.Holdoff)
			s.index(i)
		}
	}
}

// Slip moves the whole schedule later, and so writes off that much lost time. The grants keep
// their order, so a bus that stays too slow is still shared as it was reserved.
func (s *Scheduler) Slip(by time.Duration) {
	for i := range s.entries {
		if e := &s.entries[i]; e.Rule != nil {
			e.state.Clock += by
			e.state.Deadline += by
			s.index(i)
		}
	}
}

func (s *Scheduler) release(e *entry, state servers.State) time.Duration {
	switch {
	case e.SpareOnly:
		return never
	case s.policy == Published:
		return -never
	}
	return state.Clock + e.Holdoff
}
