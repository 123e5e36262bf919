package audit

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const sharing = `
bus: {bitrate: 500k}
servers:
  - {name: a, period: 20ms, messages: [{id: 0x7DF, shared: true}], traffic: {kind: flood, active: 30ms}}
  - {name: b, period: 20ms, messages: [{id: 0x7DF, shared: true}]}
  - {name: c, period: 30ms, messages: [{id: 0x7DF, shared: true}], traffic: {kind: silent}}
  - {name: range, period: 5ms, messages: [{id: 0x80, mask: 0xFF, extended: true}]}
`

func TestSharedFramesGoToTheirSenders(t *testing.T) {
	plan := planOf(t, sharing)
	c := record(t, plan)
	r, messages := audit(plan, c.frames)
	assert.Empty(t, r.Findings)
	assert.Equal(t, c.delivered, messages)
	for i, s := range r.Servers {
		assert.Equal(t, []int64{int64(c.result.Servers[i].Delivered), 0}, []int64{s.Decoded, s.Late}, s.Name)
	}
}

func TestATriggerThatGrantsTwoSharersIsFound(t *testing.T) {
	plan := planOf(t, sharing)
	word := trigger.Trigger{Nibble: trigger.Nibble(plan.Digest(), 0), Grants: []int{0, 2, 3}}.Append(nil, 1)[0]
	remote := can.Frame{ID: 0x7DF, IsRemote: true, Length: 8}
	r, messages := audit(plan, []sim.Frame{{Frame: word.Frame(plan.Network.Cycle.Codec, plan.Network.Cycle.TriggerID)}, {Frame: remote}})
	require.Len(t, r.Findings, 1)
	assert.Contains(t, r.Findings[0].Problem, "grants both a and c")
	assert.True(t, slices.Contains(messages, wire.FromCAN(remote)))
}
