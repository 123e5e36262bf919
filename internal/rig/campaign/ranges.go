package campaign

import (
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// widen gives some messages a mask, over identifiers that are still free.
func (d *draft) widen(m *network.Message) {
	switch {
	case !d.masks || d.aside.IntN(3) > 0:
		return
	case m.ID.IsExtended():
		m.Open = d.aside.Uint32N(1 << 18)
		return
	}
	r := wire.Range{ID: m.ID, Open: 1 << d.aside.IntN(11)}
	r.Open |= 1 << d.aside.IntN(11)
	var bases []uint32
	for bits := r.Open; ; bits = (bits - 1) & r.Open {
		if id := r.At(bits); id != m.ID {
			bases = append(bases, id.Value())
		}
		if bits == 0 {
			break
		}
	}
	if slices.ContainsFunc(bases, func(base uint32) bool { return d.ids[base] || base > 0x7D0 }) {
		return
	}
	for _, base := range bases {
		d.ids[base] = true
	}
	m.Open = r.Open
}

// drawShared returns the messages that some servers will share.
func (d *draft) drawShared(uniform bool) []sharedMessage {
	var all []sharedMessage
	for range pick(d.aside, 0, 0, 0, 0, 0, 0, 1, 1, 3) {
		m := d.drawMessage(uniform)
		d.widen(&m)
		m.Shared = true
		all = append(all, sharedMessage{m, map[int]bool{}})
	}
	return all
}

// sharedMessage is a message with the nodes that list it so far.
type sharedMessage struct {
	network.Message
	nodes map[int]bool
}

// share may give a server of the node a shared message. The bound covers none on a host that stalls.
func (d *draft) share(node int, all []sharedMessage) (m network.Message, ok bool) {
	for _, m := range all {
		if !m.nodes[node] && d.nodes[node].stall == "" && d.aside.IntN(2) == 0 {
			m.nodes[node], d.nodes[node].shares = true, true
			return m.Message, true
		}
	}
	return m, false
}

func maskKey(r wire.Range) string {
	if r.Open == 0 {
		return ""
	}
	return fmt.Sprintf(", mask: 0x%X", r.Mask())
}

// watchSharers returns a [sim.Options.OnFrame] that reads the masters' triggers, and fails if one
// grants two servers with an identifier in common. It is nil if the network has none such.
func watchSharers(n *network.Network, fail func(reason string)) func(sim.Frame) {
	if !n.HasShared() {
		return nil
	}
	var readers [2]trigger.Reader
	check := func(at time.Duration, grants []int) {
		senders := map[wire.Range]int{}
		for _, place := range grants {
			if place >= len(n.Servers) {
				return
			}
			for _, m := range n.Servers[place].Messages {
				if other, taken := senders[m.Range()]; taken && other != place {
					fail(fmt.Sprintf("servers %d and %d, which share %s, were both granted at %v", other, place, m.Range(), at))
				}
				senders[m.Range()] = place
			}
		}
	}
	return func(f sim.Frame) {
		if f.Class != sim.Trigger || !f.Received() {
			return
		}
		reader := &readers[0]
		if f.Wire.ID == n.Cycle.StandbyID {
			reader = &readers[1]
		}
		word, _ := trigger.Format{Codec: n.Cycle.Codec, FD: n.Cycle.FD}.Read(&f.Wire)
		if t, result := reader.Read(word); result == trigger.Complete {
			check(f.End, t.Grants)
		}
	}
}
