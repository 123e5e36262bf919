package compare

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

const byIdentifier = `
bus: {bitrate: 500k}
nodes: [{name: ecu, controller: priority}]
servers:
  - {name: many, node: ecu, period: 10ms, queue: 2000, messages: [{id: 0x300}, {id: 0x100, codec: plain}, {id: 0x200}]}
  - {name: one, node: ecu, period: 10ms, queue: 2000, messages: [{id: 0x250}]}
  - {name: urgent, node: ecu, kind: express, period: 1ms, burst: 4, queue: 2000, messages: [{id: 0x010}]}
`

// throughMailboxes offers random messages to a C node whose controller has so many mailboxes. It
// returns them by server, and those that a Go node then receives.
func throughMailboxes(t *testing.T, text string, mailboxes ...uint32) (offered, received [3][]can.Frame) {
	l := &lone{plan: load(t, text)}
	header, err := cheader.Generate(l.plan, cheader.Options{Node: "ecu", Prefix: "n0"})
	require.NoError(t, err)
	sanitized, m3 := build(t, header)
	d := newDice(0)
	for _, count := range mailboxes {
		l.call(record{kind: callInit, value: l.now})
		l.call(record{kind: callBoxes, value: count})
		l.receive(trigger.Claim(l.plan.Network.Cycle.TriggerID, 0, l.plan.Digest()), 0)
		for step := range 8000 {
			l.now += d.Uint32N(300)
			switch place := d.IntN(3); {
			case step < 4000 && d.oneIn(5):
				f := d.frame(pick(d, l.plan.Network.Servers[place].Messages...).ID, pick(d, 8, 7, d.IntN(9)))
				clear(f.Data[f.Length:])
				offered[place] = append(offered[place], f)
				l.offer(f, scQueued)
			case step%8 == 0:
				l.grant(0, 0, 0, 1, 1)
			default:
				l.call(record{kind: callSend})
			}
			l.call(record{kind: callPoll, value: l.now})
		}
	}
	results := l.run(t, sanitized)
	require.Equal(t, results, l.run(t, m3))
	receiver := ec.NewNode(l.plan, -1, ec.NodeOptions{}, 0)
	for _, r := range results {
		if r.kind != resultFrame {
			continue
		}
		if message, ok := receiver.Received(0, can.Frame{ID: r.id, Length: r.size, Data: r.data}); ok {
			place := l.plan.Route(wire.IDOf(message)).Index
			received[place] = append(received[place], message)
		}
	}
	return offered, received
}

func TestPriorityControllerKeepsEachServersOrder(t *testing.T) {
	begin(t)
	offered, received := throughMailboxes(t, byIdentifier, 1, 2, 3, 32)
	require.Equal(t, offered, received)

	offered, received = throughMailboxes(t, strings.Replace(byIdentifier, "priority", "fifo", 1), 3)
	for place := range offered {
		require.NotEqual(t, offered[place], received[place], "this controller does reorder a node that takes it for fifo")
	}
}

func TestServersDoNotWaitForEachOthersLanes(t *testing.T) {
	l := newLone(t, byIdentifier, nil)
	l.offer(numbered(0x100, 1), scQueued)
	l.offer(numbered(0x100, 2), scQueued)
	l.grant(0, 0)
	l.poll(roomy, numbered(0x100, 1))
	l.poll(roomy)
	urgent := can.Frame{ID: 0x010, Length: 8}
	frames, err := l.plan.Network.Servers[2].Messages[0].Codec.Encode(urgent, 0)
	require.NoError(t, err)
	l.offer(urgent, scQueued)
	l.poll(roomy, frames.Frame[0])

	// A lost link empties the controller, so no lane waits for it.
	l.call(record{kind: callLink, id: 1, value: l.now})
	l.receive(trigger.Claim(l.plan.Network.Cycle.TriggerID, 0, l.plan.Digest()), 0)
	l.grant(0)
	l.poll(roomy, numbered(0x100, 2))
	l.check(t, l.sanitized)
}
