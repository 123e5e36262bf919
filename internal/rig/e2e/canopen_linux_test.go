package e2e

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// stockDrives has one computer, and two CANopen drives that have no node. Its times suit an emulator.
const stockDrives = `
bus: {bitrate: 500k}
codec: plain
reservations: 0
nodes: [{name: pc, latency: 10ms, master: true}]
servers:
  - name: sync
    node: pc
    kind: sync
    period: 250ms
    messages: [{id: 0x080, size: 0, replies: [{id: 0x185, size: 4, within: 150ms}, {id: 0x186, size: 4, within: 150ms}]}]
  - {name: target5, node: pc, kind: sync, period: 250ms, messages: [{id: 0x205, size: 4}]}
  - {name: target6, node: pc, kind: sync, period: 250ms, messages: [{id: 0x206, size: 4}]}
`

// scripts/test-vcan puts testdata/canopen and the stack that it names into build/canopen.
func TestProtocolCANopenStackDrivesDevicesWithNoNode(t *testing.T) {
	on(t, onlyVCAN, func(t *testing.T, r *rig) {
		r.use(stockDrives)
		r.margin = patientMargin
		app := r.newVCAN()
		pc := r.carrier("mserver", "pc", 0, "--app", app)
		pc.awaitOwnNode()
		script := r.start("stack", r.command("node", r.shipped("build/canopen/drives.js"), app, r.bus(0)))
		script.awaitExit(0)
		require.Equal(t, []string{"1005 1006", "-69995 -69994"}, script.out.lines())
		s := pc.stop(syscall.SIGTERM)
		require.GreaterOrEqual(t, s.Replies[0].Received, 4)
		require.Zero(t, s.Oddities["unknown_frames"])
		require.Zero(t, s.total().Ungranted)
	})
}
