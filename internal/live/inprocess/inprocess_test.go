package inprocess_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/inprocess"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
)

func TestDevicesReplyUnderMastersOnNodes(t *testing.T) {
	file, err := network.Read("net.yaml", strings.NewReader(`
bus: {bitrate: 1M, data_bitrate: 4M}
codec: plain
nodes: [{name: plain}, {name: pc, master: true}, {name: spare, master: true}]
servers:
  - {name: joint, node: pc, kind: sync, period: 20ms, messages: [{id: 0x101, replies: [{id: 0x111, fd: true, size: 24, within: 5ms}]}]}
  - {name: pair, node: plain, period: 40ms, messages: [{id: 0x102, replies: [{id: 0x112, within: 5ms}, {id: 0x113, within: 5ms}]}]}
`))
	require.NoError(t, err)
	n, err := inprocess.Start(admission.NewPlan(file), master.Options{Logger: zap.NewNop()})
	require.NoError(t, err)
	require.Eventually(t, func() bool {
		m, nodes := n.Status()
		return m.Role == ec.Leading && m.Servers[0].Replies > 2 && m.Servers[1].Replies > 2 && nodes[file.NodeIndex("spare")].Received > 0
	}, bustest.Patience, 10*time.Millisecond)
	require.NoError(t, n.Close())
}
