package network_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const motor = "period: 10ms, messages: [{id: 0x100, codec: plain, replies: [{id: 0x110, within: 200us}]}]"

func readText(t *testing.T, text string) *network.Network {
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return n
}

func TestStockDevicesAndMastersThatCannotWorkAreRefused(t *testing.T) {
	for _, c := range []struct{ keys, rest, want string }{
		{strings.Replace(motor, "codec: plain, ", "", 1), "", ":2: a device can answer only a message that it can read"},
		{strings.Replace(motor, ", within: 200us", "", 1), "", "has no within"},
		{motor + ", kind: express", "", ":2: express server s has no grant that could cover its replies"},
		{motor, "legacy: [{id: 0x110, period: 1s}]", "duplicate identifier 0x110"},
		{motor, "cycle: {stop_id: 0x105}", "STOP (0x105) could win arbitration against 0x110"},
		{motor, "master: none", ":2: with master: none nobody grants tbs server s"},
		{"kind: express, period: 10ms", "master: none\nreservations: 1", ":3: with master: none there are no reservations"},
		{motor, "nodes: [{name: n, master: true}]\nstandby: true", ":4: the masters are on nodes"},
		{"kind: express, period: 10ms", "nodes: [{name: n, master: true, gap: 5us}]", ":2: node n has a gap and carries a master"},
	} {
		_, err := network.Read("net.yaml", strings.NewReader(oneServer(c.keys, c.rest)))
		assert.ErrorContains(t, err, c.want)
	}
}

func TestTheProtocolKeepsOffWhatDevicesActOn(t *testing.T) {
	// ODrive nodes 0 to 3, and the address 0x3F that all of them hear.
	const bus = "bus: {bitrate: 500k, avoid: [{id: 0x000, mask: 0x780}, {id: 0x7E0, mask: 0x7E0}, {id: 0x6EF}]}\n"
	text := bus + "servers: [{name: s, node: n, " + motor + "}]\n"
	n := readText(t, text)
	assert.Equal(t, []wire.ID{0x080, 0x081, 0x7DF, 0x6EE}, []wire.ID{n.Cycle.TriggerID, n.Cycle.StandbyID, n.Cycle.StopID, n.Nodes[0].ControlID})
	for rest, want := range map[string]string{
		"cycle: {standby_id: 0x056}":            ":3: the standby_id is 0x056, which bus.avoid lists",
		"nodes: [{name: n, control_id: 0x6EF}]": ":3: the control_id of n is 0x6EF, which bus.avoid lists",
		"applications: [{name: a, period: 1s, jobs: [{name: j, budget: 1ms, nodes: [n], sends: {id: 0x020}}]}]": "is 0x020, which bus.avoid lists",
	} {
		_, err := network.Read("net.yaml", strings.NewReader(text+rest))
		assert.ErrorContains(t, err, want)
	}
}

func TestMastersOnNodesAreTakenAtTheirSlowest(t *testing.T) {
	one := readText(t, oneServer(motor, "nodes: [{name: n, profile: usb, master: true}]"))
	assert.Equal(t, one.Nodes[0].Host(), one.Master)
	assert.Zero(t, one.OwnStall(0))
	for _, other := range []string{", {name: m, profile: spi, master: true}]", "]\nmaster: {profile: spi}"} {
		two := readText(t, oneServer(motor, "nodes: [{name: n, profile: usb, master: true}"+other))
		assert.Equal(t, []any{one.Master.Latency, "100µs", one.Master.Stall}, []any{two.Master.Latency, two.Master.Gap.String(), two.OwnStall(0)})
	}
}

func TestTheNewKeysOutliveValidation(t *testing.T) {
	for _, text := range []string{
		strings.Replace(oneServer(motor, "nodes: [{name: n, profile: usb, master: true}]"), "500k", "500k, avoid: [{id: 0x050, mask: 0x7F0}]", 1),
		oneServer(motor, "nodes: [{name: n, profile: usb, master: true}]\nmaster: {profile: mcu}"),
		oneServer("kind: express, period: 10ms", "master: none"),
	} {
		n := readText(t, text)
		changed := *n
		changed.Drift = 1e-4
		require.NoError(t, changed.Validate())
		assert.Equal(t, []any{n.Master, n.MasterOnNodes, n.NoMaster, n.Avoid, n.Nodes, n.Servers[0].Replies, n.Digest()},
			[]any{changed.Master, changed.MasterOnNodes, changed.NoMaster, changed.Avoid, changed.Nodes, changed.Servers[0].Replies, changed.Digest()})
	}
}
