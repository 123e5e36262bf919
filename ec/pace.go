package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// pace places cycles in time, and the sync servers' standing grants in cycles. A standby learns
// both from the triggers that it hears, so the phases outlive a takeover.
type pace struct {
	plan *admission.Plan

	// grid is when the next cycle should begin in fixed mode, and when this one should end in carry mode.
	grid time.Duration

	// turn is the number of the cycle that begins at grid. A standby learns it from the standing grants, so
	// it is right only modulo known: after grants that come every 4 and every 6 cycles, known is 12.
	// known is 0 while this master has no grid, and 1 while it has the grid alone.
	turn, known int64

	// number is that of the last trigger.
	number  uint8
	skipped uint64
}

// takePlan begins a new grid at now, unless sync servers have phases on the old one.
func (p *pace) takePlan(now time.Duration, plan *admission.Plan, leads bool) {
	if old := p.plan; old == nil || len(old.Standing) == 0 || old.Cycle != plan.Cycle {
		p.grid, p.turn, p.known = now, 0, 0
		if leads {
			p.known = 1
		}
	}
	p.plan = plan
}

// advance moves on to the cycle that begins at now. It appends that cycle's standing grants, and
// returns the room for others.
func (p *pace) advance(now time.Duration, grants []int) (_ []int, room time.Duration) {
	plan := p.plan
	room = plan.Room
	switch {
	case len(plan.Standing) > 0:
		p.skip(int64((now - p.grid) / plan.Cycle))
		room += plan.StandingRoom
		for _, g := range plan.Standing {
			if seat := plan.BusPlace(g.Place); seat >= 0 && p.turn%int64(g.Every) == int64(g.Phase) {
				grants, room = append(grants, seat), room-g.Slot
			}
		}
		p.grid, p.turn = p.grid+plan.Cycle, p.turn+1
	case plan.Network.Cycle.Mode == network.Fixed:
		p.grid += plan.Cycle
		if p.grid < now {
			p.grid = now + plan.Cycle // More than a cycle behind: do not race to catch up.
		}
	case plan.Network.Cycle.Mode == network.Carry:
		slack := min(max(p.grid-now, 0), plan.LongestRoom-plan.Room)
		p.grid, room = now+slack+plan.Cycle, room+slack
	}
	p.number = (p.number + 1) % trigger.Cycles
	return grants, room
}

// skip leaves out cycles whose time has passed. The cycle number shows the nodes how many, but a
// trigger must not repeat the last one's, or they would take it for a doubled frame.
func (p *pace) skip(cycles int64) {
	if cycles%trigger.Cycles == trigger.Cycles-1 {
		cycles--
	}
	if cycles > 0 {
		p.grid, p.turn = p.grid+time.Duration(cycles)*p.plan.Cycle, p.turn+cycles
		p.number = uint8((int64(p.number) + cycles) % trigger.Cycles)
		p.skipped += uint64(cycles)
	}
}

// resume returns when a master that has won the bus at now begins its first cycle.
func (p *pace) resume(now time.Duration) time.Duration {
	switch cycle := p.plan.Cycle; {
	case len(p.plan.Standing) == 0:
		p.grid = now
	case p.known == 0:
		p.grid, p.known = now, 1
	default:
		p.skip(int64((now - p.grid + cycle - 1) / cycle))
	}
	return p.grid
}

// follow learns from another master's trigger, whose cycle began no later than start.
func (p *pace) follow(start time.Duration, t trigger.Trigger) {
	cycle, passed := p.plan.Cycle, int64((t.Cycle-p.number-1)%trigger.Cycles)
	p.number = t.Cycle
	if len(p.plan.Standing) == 0 {
		return
	}
	// A trigger can only be late, so the earliest tells the grid. It may creep to follow a slow clock.
	const creep = 1000
	if late := start - p.grid - time.Duration(passed)*cycle; p.known == 0 || late.Abs() > trigger.Cycles/2*cycle {
		p.grid, p.known = start, 1
	} else {
		p.grid = start - max(0, late-cycle/creep)
	}
	p.turn += passed
	for _, g := range p.plan.Standing {
		if _, granted := slices.BinarySearch(t.Grants, p.plan.Seat(g.Place)); granted {
			p.learnTurn(int64(g.Every), int64(g.Phase))
		}
	}
	p.grid, p.turn = p.grid+cycle, p.turn+1
}

// learnTurn takes the news that the turn is phase modulo every. It keeps what was known before,
// unless that cannot be so.
func (p *pace) learnTurn(every, phase int64) {
	cycles := p.known
	for ; cycles%every != 0; cycles += p.known {
		if p.turn%every != phase {
			p.turn += p.known
		}
	}
	p.known = cycles
	if p.turn%every != phase {
		p.turn, p.known = phase, every
	}
}
