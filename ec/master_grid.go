package ec

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// pace places cycles in time, and the sync servers' standing grants in cycles. A standby learns
// both from the triggers that it hears, so the phases outlive a takeover.
type pace struct {
	// grid is when the next cycle should begin in fixed mode, and when this one should end in carry mode.
	grid time.Duration

	// turn counts the cycles, up to the one that begins at grid. It is known modulo known, which
	// is 0 until this master has led or followed a bus with sync servers.
	turn, known int64
}

// advance moves on to the cycle that begins at now. It leaves that cycle's standing grants in
// m.grants, and returns the room for others.
func (m *Master) advance(now time.Duration) (room time.Duration) {
	p := m.plan
	m.grants, room = m.grants[:0], p.Room
	switch {
	case len(p.Standing) > 0:
		m.skip(int64((now - m.grid) / p.Cycle))
		room += p.StandingRoom
		for _, g := range p.Standing {
			if m.turn%int64(g.Every) == int64(g.Phase) {
				m.grants, room = append(m.grants, g.Place), room-g.Slot
			}
		}
		m.grid, m.turn = m.grid+p.Cycle, m.turn+1
	case p.Network.Cycle.Mode == network.Fixed:
		m.grid += p.Cycle
		if m.grid < now {
			m.grid = now + p.Cycle // More than a cycle behind: do not race to catch up.
		}
	case p.Network.Cycle.Mode == network.Carry:
		slack := min(max(m.grid-now, 0), p.LongestRoom-p.Room)
		m.grid, room = now+slack+p.Cycle, room+slack
	}
	return room
}

// skip leaves out cycles whose time has passed. The cycle number shows the nodes how many, but a
// trigger must not repeat the last one's, or they would take it for a doubled frame.
func (m *Master) skip(cycles int64) {
	if cycles%trigger.Cycles == trigger.Cycles-1 {
		cycles--
	}
	if cycles > 0 {
		m.grid, m.turn = m.grid+time.Duration(cycles)*m.plan.Cycle, m.turn+cycles
		m.number = uint8((int64(m.number) + cycles) % trigger.Cycles)
		m.stats.SkippedCycles += uint64(cycles)
	}
}

// resumeGrid returns when a master that has won the bus at now begins its first cycle.
func (m *Master) resumeGrid(now time.Duration) time.Duration {
	switch {
	case len(m.plan.Standing) == 0:
		m.grid = now
	case m.known == 0:
		m.grid, m.known = now, 1
	default:
		m.skip(int64((now - m.grid + m.plan.Cycle - 1) / m.plan.Cycle))
	}
	return m.grid
}

// followGrid learns from another master's trigger, whose cycle began no later than start.
func (m *Master) followGrid(start time.Duration, t trigger.Trigger) {
	// A trigger can only be late, so the earliest tells the grid. It may creep to follow a slow clock.
	const creep = 1000
	cycle := m.plan.Cycle
	passed := int64((t.Cycle - m.number - 1) % trigger.Cycles)
	late := start - m.grid - time.Duration(passed)*cycle
	if m.known == 0 || late.Abs() > trigger.Cycles/2*cycle {
		m.grid, m.known = start, 1
	} else {
		m.grid = start - max(0, late-cycle/creep)
	}
	m.turn += passed
	for _, place := range t.Grants {
		i, ok := slices.BinarySearchFunc(m.plan.Standing, place, func(g admission.StandingGrant, place int) int { return cmp.Compare(g.Place, place) })
		if ok {
			m.learnTurn(int64(m.plan.Standing[i].Every), int64(m.plan.Standing[i].Phase))
		}
	}
	m.grid, m.turn = m.grid+cycle, m.turn+1
}

// learnTurn takes the news that the turn is phase modulo every. It keeps what was known before,
// unless that cannot be so.
func (m *Master) learnTurn(every, phase int64) {
	cycles := m.known
	for ; cycles%every != 0; cycles += m.known {
		if m.turn%every != phase {
			m.turn += m.known
		}
	}
	m.known = cycles
	if m.turn%every != phase {
		m.turn, m.known = phase, every
	}
}
