package audit

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

func TestAnFDCapture(t *testing.T) {
	plan := planOf(t, `
bus: {bitrate: 500k, data_bitrate: 2M}
servers:
  - {name: two, period: 5ms, messages: [{id: 0x100, size: 64, fd: true}], traffic: {kind: flood}}
  - {name: padded, period: 5ms, messages: [{id: 0x101, size: 10, fd: true, codec: plain}]}
  - {name: classic, period: 5ms, messages: [{id: 0x102}]}
legacy: [{id: 0x20, size: 32, fd: true, brs: false, period: 20ms}]
`)
	c := record(t, plan)
	r, messages := audit(plan, c.frames)
	require.True(t, r.Passed, r.Text())
	assert.Equal(t, c.delivered, messages)
	assert.Zero(t, r.LongCycles+r.Late+r.Incomplete, r.Text())

	i := slices.IndexFunc(c.frames, func(f sim.Frame) bool { return f.ID == 0x101 })
	c.frames[i].Wire = wire.Frame{}
	r, _ = audit(plan, c.frames)
	require.Len(t, r.Findings, 1)
	assert.Contains(t, r.Findings[0].Problem, "not in the format")
}
