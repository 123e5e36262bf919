package admission

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Arrears says how a master puts its schedule off while stalls take the bus, and makes up for that
// later: see "Stalls" in docs/bound.md. It is the zero value if no node that is granted stalls.
type Arrears struct {
	// Most is how far declared stalls can put the schedule off.
	Most time.Duration

	// Stride is the most by which the schedule moves on from one cycle to the next.
	Stride time.Duration

	// Rate is the share of all time by which it catches up. It is Hurry while every released grant still fits.
	Rate, Hurry float64
}

// stalls is what a layout allows for nodes that stall. The zero value allows for none, except that
// it takes each to send two whole cycles late.
type stalls struct {
	Arrears

	// calm is a lateness that no server would exceed if stalls took no bus time.
	calm time.Duration

	// overdue is how far past its deadline the master lets a grant be when a cycle begins (θ).
	overdue time.Duration

	// late holds the most that each node sends out of turn after a stall, for the file's servers.
	// leased is the most that leases may add to the sum, and bulk what one backlog can.
	late         []time.Duration
	leased, bulk time.Duration
}

// stalling reports whether a node can be granted anything while it stalls.
func (m *model) stalling(node int) bool {
	return m.senders[node].stall.Length > 0 && (m.senders[node].granted || m.senders[node].requests)
}

func (m *model) anyStalls() bool {
	for node := range m.senders {
		if m.stalling(node) {
			return true
		}
	}
	return false
}

// solve is evaluate with the least calm, stride and hurry that are found to hold. Greater ones cost
// share and so add lateness, which is why it takes several rounds.
func (l layout) solve(all []reserved) outcome {
	const rounds = 8
	if l.plain {
		return l.solvePlainly(all)
	} else if !l.anyStalls() {
		return l.evaluate(all)
	}
	l.stalls = stalls{}
	for round := 0; ; round++ {
		l.overdue = max(1, l.calm-(l.longest()-l.afterMessages()))
		l.setLots(all)
		needed := l.arrears()
		l.Most, l.Rate = needed.Most, needed.Rate
		o := l.evaluate(all)
		calm := o.neededCalm()
		switch holds := calm <= l.calm && needed.Stride <= l.Stride && needed.Hurry <= l.Hurry; {
		case o.load > 1:
		case !holds && round < rounds:
			more := 1 + float64(int(1)<<round)/256
			raise := func(was, is time.Duration) time.Duration { return max(was, time.Duration(more*float64(is))) }
			l.calm, l.Stride, l.Hurry = raise(l.calm, calm), raise(l.Stride, needed.Stride), max(l.Hurry, more*needed.Hurry)
			continue
		case !holds:
			o.load, o.hopeless = math.Inf(1), true
		case o.waits != nil:
			o.waits = o.waitsWithHolds()
		}
		return o
	}
}

func (o *outcome) neededCalm() time.Duration {
	var most time.Duration
	if o.takesRequests() {
		most = o.cycles.LeastLateness()
	}
	for _, s := range o.services {
		most = max(most, s.Proved)
	}
	return most + o.cycles.Trigger - o.Most
}

// mostLateness returns the greatest that is allowed for on a node, also with leases.
func (o *outcome) mostLateness(node int) time.Duration {
	if o.late == nil && (!o.plain || o.senders[node].stall.Length == 0) {
		return anyLateness
	}
	return o.calm + o.Most - o.cycles.Trigger
}

func (l *layout) setLots(all []reserved) {
	n := l.net
	l.late = l.lateLots(all)
	var left, lendable time.Duration // what two whole cycles of each node would add
	for node, late := range l.late {
		if l.stalling(node) {
			left += 2*l.granted() - late
		}
		if l.stalling(node) && l.senders[node].requests && n.Reservations > 0 {
			lendable += 2*l.granted() - late
		}
	}
	// Leases get as much of a cycle as the file leaves of the bus, unless it lists applications.
	free := 1.0
	for i := range all {
		free -= float64(all[i].slot) / float64(all[i].rule.Step()) * float64(l.length) / float64(max(l.room, 1))
	}
	l.leased = lendable
	if len(n.Applications) == 0 {
		l.leased = min(lendable, time.Duration(max(free, 0)*float64(l.granted())))
	}
	l.bulk = min(l.granted(), left-l.leased)
}

// arrears returns the least that the late frames call for.
func (l *layout) arrears() Arrears {
	n := l.net
	// While the schedule is behind, backlogs on these nodes get little. The master's own stalls
	// should make that last for no more than a sixteenth of the time.
	const ratio = 16
	steadyRate, steady := analysis.Load(l.steady(l.sinceStop())...)
	masterRate, _ := analysis.Load(masterStalls(n)...)
	rate, burst := analysis.Load(slices.Concat(masterStalls(n), l.lateFrames(n.Cycle.StopID))...)
	free := max(1-steadyRate-rate, 1e-3)
	stretch := func(d time.Duration) time.Duration { return time.Duration(math.Ceil(float64(d) / free)) }
	a := Arrears{Most: stretch(burst), Stride: stretch(l.longest() + n.Cycle.Guard - l.guard + steady), Rate: rate / free}
	if n.Cycle.Mode == network.Fixed {
		a.Stride += stretch(masterLatency(n)) // One cycle may begin on the grid, and the next as late as the master can be.
	}
	a.Hurry = max(a.Rate, min(max(1.0/ratio, ratio*masterRate), 1))
	a.Stride += time.Duration(a.Hurry * float64(a.Stride)) // Or it could not hurry in cycles of full length.
	return a
}

// lateLots returns for each node the most that it sends out of turn after a stall, bulk aside. That
// is two lots: the grants of the cycle in which the stall began, and of that in which it ended.
func (l *layout) lateLots(all []reserved) []time.Duration {
	n := l.net
	lots := make([]time.Duration, len(n.Nodes))
	for i := range all {
		first, second := l.lots(&all[i])
		lots[all[i].node] += time.Duration(first+second) * all[i].slot
	}
	for i := range n.Servers {
		if s := &n.Servers[i]; s.Kind.Ticked() || s.Kind.Spare() {
			lots[s.Node] += 2 * l.slots[i]
		}
	}
	for i, node := range n.Nodes {
		if l.senders[i].requests && node.ControlPeriod == 0 {
			lots[i] += 2 * l.slots[len(n.Servers)+i]
		}
		lots[i] = min(lots[i], 2*l.granted())
		if !l.stalling(i) {
			lots[i] = 0
		}
	}
	return lots
}

// lots returns the most released grants that a server has in any cycle, and in a later cycle of the
// same stall. Both are 0 if its node does not stall.
//
// Take R = T = 10 ms, a hold-off of 2.5 ms, and grants up to 15 ms overdue. The schedule is then at most
// 22.5 ms past the server's first release, so three are released.
func (l *layout) lots(r *reserved) (first, second int) {
	stall := l.senders[r.node].stall
	if stall.Length == 0 || l.plain {
		return 0, 0
	}
	// The step and the hold-off are at least these, whatever the other servers are.
	overhead := 1 - float64(max(l.longestRoom, 0))/float64(l.longest())
	step := float64(r.rule.Step()) * max(1-float64(l.lost(r, l.relative(r)))/float64(stall.Interval), 1e-3)
	relative := min(float64(l.relative(r)), step)
	rest, holdoff := l.rest(r, time.Duration(relative)), l.holdoff*relative
	if l.net.Cycle.Mode != network.Fixed {
		holdoff = max(min(holdoff, overhead*step), float64(rest))
	}
	released := 1 + (relative-holdoff+float64(l.overdue)+1)/step
	if !r.whole && l.net.Cycle.Mode != network.Fixed {
		released /= max(overhead, 1e-3) // Refunds put its clock back, and leave its deadline.
	}
	first = int(min(released, float64(l.granted()/r.slot+1)))
	if rest > 0 {
		return first, 0
	}
	return first, min(first, max(1, int(1+(float64(l.span(r))-holdoff+1)/step)))
}

// span returns how far the schedule moves between the first and the last cycle that one stall spoils.
func (l *layout) span(r *reserved) time.Duration {
	return l.Stride + time.Duration(math.Ceil(float64(l.senders[r.node].stall.Length)*(1+l.Hurry)))
}

// rest returns a hold-off that outlasts a stall if the server is to have one, and otherwise 0. It then
// has no second lot, and is polled less often in spare room. That is for the slow servers of a bus
// with more than two cycles' worth of them, which spare room would seldom poll so soon anyway.
func (l *layout) rest(r *reserved, relative time.Duration) time.Duration {
	rest := l.span(r) + 1
	if l.plain || l.allSlots <= 2*l.granted() || !r.whole || l.senders[r.node].stall.Length == 0 || float64(rest) >= float64(relative)*min(l.holdoff, 0.5)-1 {
		return 0
	}
	return rest
}

// lost returns by how much one stall can move a server's deadline on for nothing (J).
func (l *layout) lost(r *reserved, relative time.Duration) time.Duration {
	if l.plain {
		return relative + l.calm + l.senders[r.node].stall.Length
	}
	return relative + l.overdue + l.span(r)
}

// lateFrames returns what nodes that have an identifier up to level send out of turn after a stall.
func (l *layout) lateFrames(level wire.ID) (sources []analysis.Source) {
	var shortest network.Pause
	for i, node := range l.net.Nodes {
		if s := &l.senders[i]; !l.stalling(i) || !s.requests && level.Beats(s.best) {
			continue
		}
		if l.plain && level == l.net.Cycle.StopID {
			sources = append(sources, l.plainLateFrames(i)...)
			continue
		}
		cost := 2 * l.granted()
		if l.late != nil {
			cost = l.late[i]
		}
		sources = append(sources, l.eachStall(node.Stall, cost))
		shortest = network.Pause{Length: max(shortest.Length, node.Stall.Length), Interval: min(cmp.Or(shortest.Interval, node.Stall.Interval), node.Stall.Interval)}
	}
	if sources == nil || l.late == nil {
		return sources
	}
	return append(sources, l.eachStall(shortest, l.leased), once(l.bulk))
}

func (l *layout) eachStall(stall network.Pause, cost time.Duration) analysis.Source {
	return analysis.Source{Cost: cost, Period: stall.Interval, Jitter: stall.Length + 2*l.length, Burst: 1}
}

// masterStalls counts a gap with each, since the controller is empty when the master wakes.
func masterStalls(n *network.Network) []analysis.Source {
	if stall := n.Master.Stall; stall.Length > 0 {
		return []analysis.Source{{Cost: stall.Length + n.Master.Gap, Period: stall.Interval, Burst: 1}}
	}
	return nil
}

// leasesSendTooMuchLate reports whether the outcome's servers need more than was allowed for leases.
func (o *outcome) leasesSendTooMuchLate() bool {
	var added time.Duration
	for node, lots := range o.lateLots(o.reserved) {
		added += max(0, lots-o.late[node])
	}
	return added > o.leased
}
