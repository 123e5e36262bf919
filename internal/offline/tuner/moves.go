package tuner

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// misses reports whether a server counts in [admission.Plan.Missed].
func misses(p *admission.Plan, i int) bool {
	server, bound := &p.Network.Servers[i], p.Servers[i].Bound
	return exceeds(bound, server.Deadline) || server.Kind == network.Express && bound == 0
}

func exceeds(bound, deadline time.Duration) bool {
	return deadline > 0 && (bound == 0 || bound > deadline)
}

func (s *search) deadline(i int) time.Duration {
	return cmp.Or(s.net.Servers[i].Deadline, network.Forever)
}

// byDeadline sorts servers by deadline, then period, shortest first.
func (s *search) byDeadline(servers []int) []int {
	slices.SortStableFunc(servers, func(a, b int) int {
		return cmp.Or(cmp.Compare(s.deadline(a), s.deadline(b)), cmp.Compare(s.net.Servers[a].Period, s.net.Servers[b].Period))
	})
	return servers
}

// prefixes returns the first 1, 2, 4 and so on of a list, and all of it.
func prefixes(list []int) (all [][]int) {
	for size := 1; size < 2*len(list); size *= 2 {
		all = append(all, list[:min(size, len(list))])
	}
	return all
}

// cycleIsFree reports whether the cycle's length may change. A phase may be written in cycles.
func (s *search) cycleIsFree() bool {
	return !slices.ContainsFunc(s.net.Servers, func(server network.Server) bool { return server.HasPhase })
}

// seeds returns the choices to begin with: a derived cycle, with express servers for the deadlines
// that are missed, or for all up to some length.
func (s *search) seeds() []choice {
	const mostThresholds = 8
	start := s.given
	if s.cycleIsFree() {
		start.length = 0
	}
	missed := where(s.free, func(i int) bool { return misses(s.before, i) })
	seeds := []choice{start, start.with(true, missed...), start.with(false, s.free...)}
	order := s.byDeadline(slices.Clone(s.free))
	var ends []int
	for end := 1; end <= len(order); end++ {
		if end == len(order) || s.deadline(order[end]) > s.deadline(order[end-1]) {
			ends = append(ends, end)
		}
	}
	for group := range slices.Chunk(ends, len(ends)/mostThresholds+1) {
		seeds = append(seeds, start.with(true, order[:group[len(group)-1]]...))
	}
	return seeds
}

// neighbours returns the choices near a trial. Each line of moves begins with its most promising,
// and they take turns.
func (s *search) neighbours(t *trial) []choice {
	polled := s.byDeadline(where(s.free, func(i int) bool { return !t.express[i] }))
	express := s.byDeadline(where(s.free, func(i int) bool { return t.express[i] }))
	missed := func(i int) bool { return misses(t.plan, i) }
	moves := func(express bool, groups [][]int) (line []choice) {
		for _, group := range groups {
			line = append(line, t.with(express, group...))
		}
		return line
	}
	largestFirst := func(list []int) [][]int {
		groups := prefixes(list)
		slices.Reverse(groups)
		return groups
	}
	lines := [][]choice{
		moves(true, s.byNode(where(polled, missed))), moves(false, s.byNode(where(express, missed))),
		moves(true, largestFirst(where(polled, missed))),
	}
	// A frame that is sent with no grant waits for one cycle, and for the express servers that beat
	// it. Those that lose to it need no room in the cycle once they are express too.
	if id, ok := s.worstLate(t); ok {
		beats := func(i int) bool { return s.net.Servers[i].Messages[0].ID.Beats(id) }
		rivals := where(express, beats)
		slices.Reverse(rivals)
		lines = append(lines, moves(true, prefixes(where(polled, func(i int) bool { return !beats(i) }))), moves(false, prefixes(rivals)))
	}
	if t.plan.Overloaded() {
		lines = append(lines, moves(true, prefixes(polled)))
	}
	all := slices.Concat(interleave(lines), s.otherLengths(t))
	for _, i := range slices.Concat(where(polled, missed), express, polled) {
		all = append(all, t.with(!t.express[i], i))
	}
	return all
}

// byNode groups servers by node, the one whose worst identifier is best first: in a fifo
// controller, each frame can wait behind that one.
func (s *search) byNode(servers []int) (groups [][]int) {
	worst := make([]uint32, len(s.net.Nodes))
	for _, server := range s.net.Servers {
		worst[server.Node] = max(worst[server.Node], server.Messages[0].ID.Rank())
	}
	level := func(i int) uint32 { return worst[s.net.Servers[i].Node] }
	slices.SortStableFunc(servers, func(a, b int) int { return cmp.Compare(level(a), level(b)) })
	for at, i := range servers {
		if at == 0 || level(i) != level(servers[at-1]) {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], i)
	}
	return groups
}

// worstLate returns the worst identifier of the express servers and legacy messages that miss.
func (s *search) worstLate(t *trial) (worst wire.ID, found bool) {
	consider := func(id wire.ID) {
		if !found || worst.Beats(id) {
			worst, found = id, true
		}
	}
	for i := range s.net.Servers {
		if t.express[i] && misses(t.plan, i) {
			consider(s.net.Servers[i].Messages[0].ID)
		}
	}
	for i, l := range s.net.Legacy {
		if exceeds(t.plan.Legacy[i].Bound, l.Deadline) {
			consider(l.ID)
		}
	}
	return worst, found
}

// otherLengths returns cycles between those that the planner tries by itself.
func (s *search) otherLengths(t *trial) (all []choice) {
	const step = 10 * time.Microsecond
	if !s.cycleIsFree() || s.net.Has(network.Sync) {
		return nil
	}
	for _, percent := range []time.Duration{92, 108} {
		all = append(all, choice{t.express, (t.plan.Cycle * percent / 100).Round(step)})
	}
	return all
}

func interleave(lines [][]choice) (all []choice) {
	for at, more := 0, true; more; at++ {
		more = false
		for _, line := range lines {
			if at < len(line) {
				all, more = append(all, line[at]), true
			}
		}
	}
	return all
}
