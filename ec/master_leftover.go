package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/wire"
)

// leftover is a message of a server or a lease that is gone, on a node that may be in a stall. When
// the node wakes, it still sends what it was granted.
type leftover struct {
	ids   wire.Range
	node  int
	until time.Duration
}

// excusedUntil returns how long a late frame can still belong to the unused grants of a place.
func (m *Master) excusedUntil(a *account) time.Duration {
	return a.owedAt + m.silence() + m.plan.Network.Nodes[a.node].Stall.Length
}

// leaveBehind notes that the place of an account, which had these identifiers, is given up at now.
func (m *Master) leaveBehind(now time.Duration, a *account, ids wire.Range) {
	m.leftovers = slices.DeleteFunc(m.leftovers, func(l leftover) bool { return l.until <= now })
	if a.owed > 0 && m.plan.Network.Nodes[a.node].Stall.Length > 0 {
		m.leftovers = append(m.leftovers, leftover{ids, a.node, m.excusedUntil(a)})
	}
}

// hearLeftover books a frame that has no grant as late, and reports true, if it is a leftover's.
func (m *Master) hearLeftover(at time.Duration, f *wire.Frame) bool {
	for _, l := range m.leftovers {
		if at < l.until && l.ids.Contains(f.ID) {
			m.conduct[l.node].stats.Late++
			return true
		}
	}
	return false
}
