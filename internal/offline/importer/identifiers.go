package importer

import (
	"fmt"
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// The searches start where a network file's defaults do. The file cannot be left to its
// defaults, because they know nothing of skipped messages, which are still on the bus.
const (
	firstTriggerID = 0x055
	firstControlID = 0x6EF
	lastLegalID    = 0x7EF // CAN 2.0 forbids seven recessive bits at the start

	lastLegalExtendedID = (lastLegalID+1)<<18 - 1
)

// protocolIDs are the identifiers that servercan adds to the bus.
type protocolIDs struct {
	trigger, standby, stop wire.ID

	// control has one for each node, or is nil if too few are free.
	control map[string]wire.ID
}

func (d *draft) assignIDs() error {
	// A claim's 29 bits begin with a trigger's 11, so no other identifier may begin with them.
	taken := map[uint32]bool{}
	for id := range d.seen {
		taken[id.Base()] = true
	}
	take := func(start, step, limit int) (wire.ID, bool) {
		for i := range limit {
			if value := uint32((min(start, limit-1) + limit + i*step) % limit); !taken[value] && (!d.BySource || !inSourceRanges(value)) {
				taken[value] = true
				return wire.Standard(value), true
			}
		}
		return 0, false
	}
	own := &d.own
	var found bool
	own.trigger, _ = take(firstTriggerID, 1, lastLegalID)
	own.standby, found = take(firstTriggerID, 1, lastLegalID)
	if !found {
		return fmt.Errorf("%s leaves no two 11-bit identifiers free for triggers; remove some messages from it", d.source)
	}
	d.chooseStop()
	own.control = map[string]wire.ID{}
	for _, node := range nodesOf(d.imported(false)) {
		own.control[node], found = take(firstControlID, -1, min(lastLegalID, int(own.stop.Base())))
		if !found {
			own.control = nil
			d.warnf("too few identifiers are free for the nodes' requests, so reservations at run time are off")
			break
		}
	}
	return nil
}

// chooseStop finds a STOP that loses to every imported message. Where the very last
// identifiers leave none, legacy messages may lose to it, and scheduled ones are skipped.
func (d *draft) chooseStop() {
	last := func(groups ...[]*message) wire.ID {
		ids := []wire.ID{d.own.trigger, d.own.standby}
		for _, group := range groups {
			for _, m := range group {
				ids = append(ids, m.ids().Last())
				for _, r := range m.replies {
					ids = append(ids, r.id)
				}
			}
		}
		return slices.MaxFunc(ids, byRank)
	}
	scheduled := d.imported(false)
	var found bool
	d.own.stop, found = d.stopAfter(last(scheduled, d.imported(true)))
	if found {
		return
	}
	for ; ; scheduled = scheduled[:len(scheduled)-1] {
		d.own.stop, found = d.stopAfter(last(scheduled))
		if found || len(scheduled) == 0 {
			return
		}
		scheduled[len(scheduled)-1].skipped = "no free identifier loses to it, as STOP must"
	}
}

// stopAfter returns a free identifier that loses to last. It prefers one that CAN 2.0 allows,
// but not at the price of the only 29-bit frame on the bus, which old controllers destroy.
func (d *draft) stopAfter(last wire.ID) (wire.ID, bool) {
	search := func(format func(uint32) wire.ID, value uint32) (wire.ID, bool) {
		for ; last.Beats(format(value)); value-- {
			if !d.seen[format(value)] {
				return format(value), true
			}
		}
		return 0, false
	}
	if id, ok := search(wire.Standard, lastLegalID); ok {
		return id, true
	}
	if id, ok := search(wire.Extended, lastLegalExtendedID); ok && d.hasExtended() {
		return id, true
	}
	if id, ok := search(wire.Standard, can.MaxID); ok {
		return id, true
	}
	return search(wire.Extended, can.MaxExtendedID)
}

func (d *draft) hasExtended() bool {
	for id := range d.seen {
		if id.IsExtended() {
			return true
		}
	}
	return false
}

// nodesOf returns the nodes of the messages, sorted.
func nodesOf(messages []*message) []string {
	nodes := make([]string, len(messages))
	for i, m := range messages {
		nodes[i] = m.node
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}
