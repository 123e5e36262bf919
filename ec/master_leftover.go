package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

// leftover is a message of a server or a lease that is gone, on a node that may be in a stall. When
// the node wakes, it still sends what it was granted.
type leftover struct {
	ids        wire.Range
	codec      codec.Codec
	node       int
	gap, until time.Duration
}

// excusedUntil returns how long a late frame can still belong to the unused grants of a place.
func (m *Master) excusedUntil(a *account) time.Duration {
	return a.owedAt + m.silence() + m.plan.Network.Nodes[a.node].Stall.Length
}

// leaveBehind notes that the place of an account, which had these identifiers, is given up at now.
func (m *Master) leaveBehind(now time.Duration, a *account, ids wire.Range, c codec.Codec) {
	m.leftovers = slices.DeleteFunc(m.leftovers, func(l leftover) bool { return l.until <= now })
	if a.owed > 0 && m.plan.Network.Nodes[a.node].Stall.Length > 0 {
		m.leftovers = append(m.leftovers, leftover{ids, c, a.node, a.gap, m.excusedUntil(a)})
	}
}

// hearLeftover returns the leftover that a frame with no grant belongs to, and books its message as late, or returns nil.
func (m *Master) hearLeftover(at time.Duration, f *wire.Frame) *leftover {
	i := slices.IndexFunc(m.leftovers, func(l leftover) bool { return at < l.until && l.ids.Contains(f.ID) })
	if i < 0 {
		return nil
	}
	l := &m.leftovers[i]
	if !codec.Continues(l.codec, f) {
		m.conduct[l.node].stats.Late++
	}
	return l
}
