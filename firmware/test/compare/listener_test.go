package compare

import (
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Release and Tick make a nodePair the Go node's listener.
func (p *nodePair) Release(_ time.Duration, message *wire.Frame, ticked bool) {
	p.held = append(p.held, *message)
	if ticked {
		p.seen["messages released at a tick"]++
	} else {
		p.seen["messages released with no tick"]++
	}
}

func (p *nodePair) Tick(t *ec.Tick) {
	p.expectHeld()
	p.expect(record{kind: resultTick, id: uint32(t.Count), value: p.clock()})
	p.expect(record{kind: resultSkipped, value: uint32(t.Skipped)})
	if t.Skipped >= 16 {
		p.seen["ticks after the cycle number has wrapped"]++
	}
	for i := range p.plan.Network.Servers {
		switch s := &p.plan.Network.Servers[i]; {
		case s.Kind != network.Sync:
		case slices.Contains(t.Due, s.Messages[0].ID):
			p.expect(record{kind: resultDue, id: uint32(s.Messages[0].ID)})
		case slices.Contains(t.Missing, s.Messages[0].ID):
			p.expect(record{kind: resultMissing, id: uint32(s.Messages[0].ID)})
		}
	}
}

func (p *nodePair) expectHeld() {
	for i := range p.held {
		p.expectWire(resultHeld, &p.held[i])
	}
	p.held = p.held[:0]
}

// expectSyncCounts compares the sums of missing and late messages.
func (p *nodePair) expectSyncCounts() {
	want := record{kind: callSyncs}
	for _, s := range p.goNode.Stats().Sync {
		want.id, want.value = want.id+uint32(s.Missing), want.value+uint32(s.Late)
	}
	p.call(record{kind: callSyncs})
	p.expect(want)
	p.seen["sync messages missing"] += int(want.id)
	p.seen["sync messages late"] += int(want.value)
}
