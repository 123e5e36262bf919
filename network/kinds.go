package network

import (
	"slices"
	"strconv"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/scheduler"
)

const (
	// backgroundPeriod stands in for the period that a background server does not have.
	backgroundPeriod = 100 * time.Millisecond

	// MaxPattern is the most cycles after which the grants of the sync servers repeat.
	MaxPattern = 10_000
)

// keysOf lists, for each kind without a share, the keys that make no sense for it.
var keysOf = map[Kind]struct {
	refused []string
	why     string
}{
	Express:    {[]string{"bandwidth", "budget"}, "an express server has a period and a burst"},
	Background: {[]string{"period", "bandwidth", "budget", "deadline"}, "a background server reserves nothing and has no bound"},
	Sync:       {[]string{"bandwidth", "budget"}, "a sync server sends one message in each period"},
}

// unpolled reads a server that the master does not poll by deadline.
func (p *parser) unpolled(m mapping, s *Server, n *Network) {
	for _, key := range keysOf[s.Kind].refused {
		m.get(key).refuse(keysOf[s.Kind].why + "; remove " + key)
	}
	if n.Policy == scheduler.Published {
		m.get("kind").failf("policy published has only tbs and cbs servers; use policy: holdoff")
	}
	s.Period = backgroundPeriod
	if !s.Kind.Spare() {
		s.Period = m.require("period", "10ms").duration(MaxPeriod, MinPeriod, MaxPeriod)
	}
	if !s.Kind.Ticked() {
		return
	}
	if s.Burst > 1 || s.Jitter > 0 || s.HasManyIDs() {
		m.failf("a sync server sends one identifier, once in each period; remove burst and jitter, and give each identifier a server")
	}
	if !m.get("overflow").present() {
		s.Overflow = KeepLatest
	}
}

// phases reads when each sync server sends. A bare number counts cycles, so this waits until
// all periods are known.
func (p *parser) phases(phases []value, n *Network) {
	tick := n.Cycle.Length
	if tick == 0 {
		tick = n.SyncTick()
	}
	for i, v := range phases {
		s := &n.Servers[i]
		if !s.Kind.Ticked() {
			v.refuse("phase is for a sync server; remove it or set kind: sync")
			continue
		}
		s.HasPhase = v.present()
		s.Phase = scalar(v, 0, func(text string) (time.Duration, error) {
			if cycles, err := strconv.ParseUint(text, 10, 16); err == nil {
				return time.Duration(cycles) * tick, nil
			}
			return units.ParseDuration(text)
		})
		if s.Phase < 0 || s.Phase >= s.Period {
			v.failf("the phase of server %s must be less than its period of %s", s.Name, units.Duration(s.Period))
			s.Phase = 0
		}
	}
}

// SyncTick returns the longest cycle that divides the period and phase of every sync server,
// or 0 if there is none of those.
func (n *Network) SyncTick() (tick time.Duration) {
	for i := range n.Servers {
		if s := &n.Servers[i]; s.Kind.Ticked() {
			tick = gcd(gcd(tick, s.Period), s.Phase)
		}
	}
	return tick
}

// SyncPattern returns after how many cycles of the given length the grants of the sync servers
// repeat. It reports false if that length does not divide their times, or past [MaxPattern].
func (n *Network) SyncPattern(cycle time.Duration) (cycles int, ok bool) {
	if cycle <= 0 || n.SyncTick()%cycle != 0 {
		return 0, false
	}
	pattern := time.Duration(1)
	for i := range n.Servers {
		if s := &n.Servers[i]; s.Kind.Ticked() {
			every := min(max(s.Period/cycle, 1), MaxPattern+1)
			pattern = pattern / gcd(pattern, every) * every
			if pattern > MaxPattern {
				return 0, false
			}
		}
	}
	return int(pattern), true
}

func gcd(a, b time.Duration) time.Duration {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// FollowsTicks reports whether the server's generated traffic comes at its ticks: that of a sync
// server does if it is one message in each of the server's periods.
func (s *Server) FollowsTicks() bool {
	t := &s.Traffic
	return s.Kind.Ticked() && (t.Kind == Periodic || t.Kind == Hostile) && t.Period == s.Period
}

// Has reports whether a server is of the given kind.
func (n *Network) Has(kind Kind) bool {
	return slices.ContainsFunc(n.Servers, func(s Server) bool { return s.Kind == kind })
}

// checkSync puts a network with sync servers into mode fixed, and checks its cycle.
func (p *parser) checkSync(cycle mapping, n *Network) {
	first := slices.IndexFunc(n.Servers, func(s Server) bool { return s.Kind.Ticked() })
	if first < 0 {
		return
	}
	if mode := cycle.get("mode"); mode.present() && n.Cycle.Mode != Fixed {
		mode.failf("sync servers need cycles of a strict period; use mode: fixed")
	}
	n.Cycle.Mode = Fixed
	for i := range n.Servers {
		s := &n.Servers[i]
		switch node := n.Nodes[s.Node]; {
		case !s.Kind.Ticked():
		case node.Stall.Length > 0 && s.Overflow != KeepLatest:
			p.failf(s.Line, "each tick that node %s misses in a stall would put sync server %s a period behind for good; remove overflow", node.Name, s.Name)
		case n.Guard(s.Node) < 2*node.Latency && node.Latency <= n.Guard(s.Node):
			p.warnf(s.Line, "a message that is given to sync server %s late in its node's latency can miss the guard of %s; twice the latency would cover it",
				s.Name, units.Duration(n.Guard(s.Node)))
		case node.Master && n.Guard(s.Node) == 0:
			p.warnf(s.Line, "with no guard, STOP enters the controller of node %s before sync server %s can answer the tick; set a guard", node.Name, s.Name)
		}
	}
	tick := n.SyncTick()
	length := n.Cycle.Length
	if length == 0 {
		length = tick
	}
	switch _, repeats := n.SyncPattern(length); {
	case tick%length != 0:
		cycle.get("length").failf("a cycle of %s does not divide the periods and phases of the sync servers; make it %s, or remove length",
			units.Duration(length), units.Duration(tick))
	case !repeats:
		p.failf(n.Servers[first].Line, "the sync servers' pattern takes more than %d cycles of %s to repeat; make their periods multiples of each other",
			MaxPattern, units.Duration(length))
	}
}

// checkExpress refuses what would leave an express server without a bound.
func (p *parser) checkExpress(n *Network) {
	for i := range n.Servers {
		s := &n.Servers[i]
		switch node := n.Nodes[s.Node]; {
		case !s.Kind.Limited():
		case node.Controller == Priority && s.HasManyIDs():
			p.failf(s.Line, "the priority controller of node %s would reorder the identifiers of express server %s; give each a server", node.Name, s.Name)
		case node.Controller == Priority && node.Gap > 0:
			p.failf(s.Line, "node %s has a gap, so its one buffer cannot offer express server %s ahead of the frame in it; use controller: fifo", node.Name, s.Name)
		case node.Master && node.Gap > 0:
			p.failf(s.Line, "node %s has a gap and carries a master, so express server %s could wait behind cycle after cycle; give it another kind or another node", node.Name, s.Name)
		case node.Controller == FIFO && node.ControlPeriod > 0:
			p.failf(s.Line, "express server %s would wait behind the requests of node %s; remove control_period, or use controller: priority", s.Name, node.Name)
		}
	}
}
