package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// register says who is in each seat, and keeps the records of seats and nodes.
type register struct {
	seats   []account
	conduct []conduct

	// leased holds the identifiers of leases, which have no route in the plan.
	leased    map[wire.ID]leasedStream
	leftovers []leftover

	// silence is how long after its grant a late frame may come, beside its node's stall.
	silence time.Duration

	// alwaysWaits is set if a node with gaps can stall. Its late frames may then be passing for
	// granted ones, so no count of frames shows that it has finished.
	alwaysWaits bool
}

// account is the record of one seat.
type account struct {
	scheduler.Usage

	// taken is set while the plan or a lease has a server in it. control marks a node's control frames.
	taken, control          bool
	node                    int
	slot, guard, gap, stall time.Duration

	// early counts the messages that began after the trigger was due, but came before its echo. Each is
	// either late from an earlier cycle, or answers the first copy of a trigger that an error doubled.
	// When the cycle closes, they take the seat's grants that are still unused, and the rest count as late.
	early      int
	earlyBegan time.Duration

	// unused counts the recent unused grants, which a late frame may still belong to. The last is from unusedAt.
	unused   int
	unusedAt time.Duration
	unusedIn uint64 // the count of that cycle

	// lateHalf is set after a first frame that was not on time. Then its second is not either.
	lateHalf bool

	// halves goes up for the first of a message's two frames, and down for each frame that ends a message.
	// Below 0, a message of this cycle has ended with no first frame, which may still come if the host swapped them.
	halves int

	// repeats counts this cycle's grants that went to a frame which CAN may have doubled.
	repeats int

	stats ServerConduct
}

// conduct is the record of one node.
type conduct struct {
	// recent has a bit for each of its last 32 messages, set if it was late.
	recent uint32
	named  bool
	stats  NodeConduct
}

type leasedStream struct {
	lease *admission.Lease
	seat  int
	codec codec.Codec
}

// leftover is a message of a server or a lease that is gone, on a node that may be in a stall. When
// the node wakes, it still sends what it was granted.
type leftover struct {
	ids        wire.Range
	codec      codec.Codec
	node       int
	gap, until time.Duration
}

func (t *tally) takePlan(now time.Duration, p *admission.Plan, silence time.Duration) {
	if old := t.plan; old != nil {
		for place := range old.PoolPlace() {
			seat := old.Seat(place)
			if p.BusPlace(p.PlaceOf(seat)) >= 0 {
				continue
			}
			for i := 0; place < len(old.Servers) && i < len(old.Network.Servers[place].Messages); i++ {
				m := &old.Network.Servers[place].Messages[i]
				t.leaveBehind(now, seat, m.Range(), m.Codec)
			}
			t.vacate(seat)
		}
	}
	n := p.Network
	t.plan, t.silence = p, silence
	t.seats, t.conduct = grown(t.seats, p.Seats()), grown(t.conduct, len(n.Nodes))
	for i := range n.Servers {
		a := t.seat(p.Seat(i), n.Servers[i].Node)
		a.slot, a.gap = p.Servers[i].Slot, n.Gap(&n.Servers[i])
	}
	for i := range n.Nodes {
		t.seat(p.Seat(p.ControlPlace(i)), i).control = true
	}
	t.alwaysWaits = slices.ContainsFunc(t.seats, func(a account) bool { return a.taken && a.gap > 0 && a.stall > 0 })
}

// grown returns a list with at least so many entries.
func grown[T account | conduct | watchedNode | passing | rate](list []T, length int) []T {
	return append(list, make([]T, max(0, length-len(list)))...)
}

// seat gives a seat to a server of a node, or keeps it for that server.
func (t *tally) seat(seat, node int) *account {
	a, n := &t.seats[seat], t.plan.Network
	a.taken, a.node, a.guard, a.gap, a.stall = true, node, n.Guard(node), n.Nodes[node].Gap, n.Nodes[node].Stall.Length
	return a
}

func (t *tally) vacate(seat int) {
	t.sched.Remove(seat)
	t.seats[seat] = account{stats: t.seats[seat].stats}
}

// takeLeases vacates the seats of the leases that have ended, and seats the others. A standby that
// missed the end of a lease sees its seat pass straight to the next.
func (t *tally) takeLeases(now time.Duration, leases []*admission.Lease) {
	for id, stream := range t.leased {
		if !slices.Contains(leases, stream.lease) {
			t.leaveBehind(now, stream.seat, wire.Range{ID: id}, stream.codec)
			t.vacate(stream.seat)
		}
	}
	t.leased = map[wire.ID]leasedStream{}
	for _, l := range leases {
		for i, job := range l.Application.Jobs {
			if job.Output != nil {
				t.seat(l.Places[i], l.Nodes[i])
				t.leased[job.Output.ID] = leasedStream{l, l.Places[i], job.Output.Codec}
			}
		}
	}
}

// excusedUntil returns how long a late frame can still belong to the unused grants of a seat.
func (r *register) excusedUntil(a *account) time.Duration { return a.unusedAt + r.silence + a.stall }

// leaveBehind notes that a seat, which had these identifiers, is given up at now.
func (r *register) leaveBehind(now time.Duration, seat int, ids wire.Range, c codec.Codec) {
	r.leftovers = slices.DeleteFunc(r.leftovers, func(l leftover) bool { return l.until <= now })
	if a := &r.seats[seat]; a.unused > 0 && a.stall > 0 {
		r.leftovers = append(r.leftovers, leftover{ids, c, a.node, a.gap, r.excusedUntil(a)})
	}
}

// hearLeftover books a frame with no grant as late if it is a leftover, and returns that, or nil.
func (r *register) hearLeftover(at time.Duration, f *wire.Frame) *leftover {
	i := slices.IndexFunc(r.leftovers, func(l leftover) bool { return at < l.until && l.ids.Contains(f.ID) })
	if i < 0 {
		return nil
	}
	l := &r.leftovers[i]
	if !codec.Continues(l.codec, f) {
		r.conduct[l.node].stats.Late++
	}
	return l
}
