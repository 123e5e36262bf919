package compare

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/format/cheader"
)

const withReplies = `bus: {bitrate: 500k}
codec: plain
servers:
  - {name: motor, node: a, period: 10ms, messages: [{id: 0x101, replies: [{id: 0x201, size: 8, within: 200us}]}]}
  - {name: gauge, node: a, period: 10ms, messages: [{id: 0x102, size: 1, replies: [{id: 0x102, size: 8, within: 200us}]}]}
  - {name: valve, node: b, period: 10ms, messages: [{id: 0x103, replies: [{id: 0x300, mask: 0x7F0, size: 8, within: 200us}]}]}
`

const withoutMaster = `bus: {bitrate: 500k}
codec: plain
master: none
servers:
  - {name: ours, node: a, kind: express, period: 10ms, messages: [{id: 0x101}]}
  - {name: theirs, node: b, kind: express, period: 10ms, messages: [{id: 0x102}]}
`

func TestRepliesAndNoMaster(t *testing.T) {
	begin(t)
	export := func(prefix, text string) []byte {
		header, err := cheader.Generate(load(t, text), cheader.Options{Node: "a", Prefix: prefix})
		require.NoError(t, err)
		return header
	}
	sanitized, _ := build(t, export("n0", withReplies), export("n1", withoutMaster))
	frame := func(id uint32) can.Frame { return can.Frame{ID: id, Length: 8, Data: can.Data{1, 2, 3, 4, 5, 6, 7, 8}} }
	var s script
	s.call(record{kind: callInit})
	for _, id := range []uint32{0x201, 0x102, 0x30A, 0x400} {
		s.call(withFrame(callReceive, 0, frame(id)))
	}
	s.call(record{kind: callInit, id: 1})
	for _, now := range []uint32{0, 5_000_000} {
		s.call(withFrame(callOffer, 0, frame(0x101)))
		s.call(record{kind: callPoll, id: roomy, value: now})
		s.call(withFrame(callReceive, now, frame(0x102)))
	}
	var ids []uint32
	for _, r := range s.run(t, sanitized) {
		if r.kind == resultMessage || r.kind == resultFrame {
			require.Equal(t, frame(0).Data, r.data)
			ids = append(ids, r.id)
		}
	}
	require.Equal(t, []uint32{0x201, 0x102, 0x30A, 0x101, 0x102, 0x101, 0x102}, ids)
}
