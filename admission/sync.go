package admission

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// StandingGrant is the turn of a sync server: each cycle whose count is Phase modulo Every.
type StandingGrant struct {
	Place        int
	Every, Phase int
	Slot         time.Duration
}

// pattern spreads the sync servers over the cycles.
type pattern struct {
	grants []StandingGrant

	// load is the most time that they take of one cycle, and count the most grants in one.
	load  time.Duration
	count int

	// cycles is after how many it repeats.
	cycles int
}

// loads returns for each cycle the sum of some time over its grants.
func (p *pattern) loads(of func(StandingGrant) time.Duration) []time.Duration {
	loads := make([]time.Duration, p.cycles)
	for _, g := range p.grants {
		for cycle, slot := g.Phase, of(g); cycle < p.cycles; cycle += g.Every {
			loads[cycle] += slot
		}
	}
	return loads
}

// patternOf returns the pattern for a cycle length, or nil if there is no sync server. Given
// phases come first. Each other server, the fastest first, takes the phase that is least loaded.
func (m *model) patternOf(length time.Duration) *pattern {
	n := m.net
	cycles, _ := n.SyncPattern(length)
	if n.SyncTick() == 0 || cycles == 0 {
		return nil
	}
	if p := m.patterns[length]; p != nil {
		return p
	}
	p := &pattern{cycles: cycles}
	for i := range n.Servers {
		if s := &n.Servers[i]; s.Kind.Ticked() {
			g := StandingGrant{Place: i, Every: int(s.Period / length), Phase: -1, Slot: slot(n, s)}
			if s.HasPhase {
				g.Phase = int(s.Phase / length)
			}
			p.grants = append(p.grants, g)
		}
	}
	slices.SortStableFunc(p.grants, func(a, b StandingGrant) int {
		return cmp.Or(cmp.Compare(min(b.Phase, 0), min(a.Phase, 0)), cmp.Compare(a.Every, b.Every), cmp.Compare(b.Slot, a.Slot))
	})
	loads, counts := make([]time.Duration, cycles), make([]int, cycles)
	for i := range p.grants {
		g := &p.grants[i]
		if g.Phase < 0 {
			g.Phase = lightestPhase(loads, g.Every)
		}
		for cycle := g.Phase; cycle < cycles; cycle += g.Every {
			loads[cycle] += g.Slot
			counts[cycle]++
		}
	}
	slices.SortFunc(p.grants, func(a, b StandingGrant) int { return cmp.Compare(a.Place, b.Place) })
	p.load, p.count = slices.Max(loads), slices.Max(counts)
	m.patterns[length] = p
	return p
}

func lightestPhase(loads []time.Duration, every int) int {
	peaks := make([]time.Duration, every)
	for cycle, load := range loads {
		peaks[cycle%every] = max(peaks[cycle%every], load)
	}
	return slices.Index(peaks, slices.Min(peaks))
}

// syncBound returns the longest time from a sync server's tick to the end of its message, or 0.
func (o *outcome) syncBound(s *network.Server) time.Duration {
	n, granted, jitter := o.net, o.pattern.load, o.tickJitter().Total()
	if o.needed > 0 || o.takesRequests() || o.seating.roster != nil {
		granted = o.granted()
	}
	// What came during the trigger, or waited for it, is still ahead.
	outside := o.outside(o.length + jitter)
	ready := n.Guard(s.Node)
	if len(s.Replies) > 0 {
		ready += o.replies.within + n.StopTime()
	}
	bound, ok := analysis.Stretch(ready+granted+idleBlocking(n), outside)
	if stall := n.Nodes[s.Node].Stall; stall.Length > 0 {
		bound += stall.Length + s.Period + o.length + 2*jitter + o.replyWait()
		ok = ok && bound < stall.Interval // Or the next tick could meet a stall too.
	}
	if !ok {
		return 0
	}
	return bound
}

// TickJitter is the most by which a trigger's end can stray from its strict period, by cause.
type TickJitter struct {
	// Master is due to the master's latency, gaps and stalls, and Trigger to the stuff bits of a plain
	// trigger and the long acknowledgements of an FD one.
	Master, Trigger time.Duration

	// These are due to the frames that need no grant. Late ones follow the stall of a node.
	Express, Legacy, Errors, Late time.Duration
}

// Total returns the sum of the causes.
func (j TickJitter) Total() time.Duration {
	return j.Master + j.Trigger + j.Express + j.Legacy + j.Errors + j.Late
}

// tickJitter holds because each cycle keeps free the share that outside traffic takes, so only
// that traffic's burst can put a trigger behind.
func (l *layout) tickJitter() (j TickJitter) {
	n, frames := l.net, time.Duration(l.frames)
	j.Master = masterLatency(n) + (frames-1)*n.Master.Gap
	if n.Cycle.Codec != codec.ZS {
		j.Trigger = frames * (n.TriggerTime() - n.BareTriggerTime())
	} else if n.Cycle.FD {
		j.Trigger = frames * n.Bitrate.Time(wire.LongAck)
	}
	share, _ := analysis.Load(l.outside(0)...)
	if share >= 1 {
		return j
	}
	// The time that they take grows with the wait for STOP and the trigger, like any backlog.
	own := n.StopTime() + j.Master + frames*n.TriggerTime() + idleBlocking(n)
	part := func(sources []analysis.Source) time.Duration {
		rate, burst := analysis.Load(sources...)
		if burst == 0 {
			return 0
		}
		return time.Duration((float64(burst)+rate*float64(own))/(1-share)) + 1
	}
	j.Master += part(masterStalls(n))
	j.Express, j.Errors = part(l.outsiderSources(true, 0)), part(errorSources(n, 0))
	j.Legacy, j.Late = part(l.outsiderSources(false, 0))+idleBlocking(n), part(l.lateFrames(n.Cycle.StopID))
	return j
}
