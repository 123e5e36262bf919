package node_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/node"
)

const carriers = `
bus: {bitrate: 500k}
cycle: {length: 20ms, mode: fixed}
nodes: [{name: a, latency: 2ms, master: true}, {name: b, latency: 2ms, master: true}, {name: c, latency: 2ms}]
servers:
  - {name: first, node: a, period: 40ms, messages: [{id: 0x100, size: 2}]}
  - {name: second, node: b, period: 40ms, messages: [{id: 0x200, size: 2}]}
`

func TestACarriedMasterReloadsAndIsReplaced(t *testing.T) {
	hub := must(virtual.NewHub(virtual.Config{Bitrate: 500_000}))
	t.Cleanup(func() { hub.Close() })
	start := func(name string) *node.Node {
		n := must(node.Start(planOf(t, carriers), name, must(hub.Attach()), node.Options{Margin: time.Second}))
		t.Cleanup(func() { n.Close() })
		require.NoError(t, n.WaitJoined(patient(t)))
		return n
	}
	a, b, c := start("a"), start("b"), start("c")
	cross := func(from *node.Node, id uint32) {
		f := can.Frame{ID: id, Length: 2, Data: can.Data{1, 2}}
		require.NoError(t, from.Send(f))
		require.Equal(t, f, must(c.Receive(patient(t))))
	}
	require.Nil(t, c.Master())
	require.Equal(t, ec.Leading, a.Master().Status().Role)
	require.Equal(t, ec.Listening, b.Master().Status().Role)
	cross(a, 0x100)

	more := carriers + "  - {name: third, node: b, period: 40ms, messages: [{id: 0x201, size: 2}]}\n"
	_, err := c.ReloadWithMaster(planOf(t, more))
	require.ErrorContains(t, err, "carries no master")
	_, err = a.Reload(planOf(t, strings.Replace(more, ", master: true", "", 1)))
	require.ErrorContains(t, err, "cannot change while it runs")
	require.True(t, must(b.ReloadWithMaster(planOf(t, more))).Waits)
	require.Len(t, must(a.ReloadWithMaster(planOf(t, more))).After.Servers, 3)
	must(c.Reload(planOf(t, more)))
	for _, n := range []*node.Node{a, b, c} {
		await(t, n, func(s node.Status) bool { return len(s.Plan.Servers) == 3 })
	}

	require.NoError(t, a.Close())
	<-a.Master().Done()
	cross(b, 0x201)
	require.Equal(t, ec.Leading, b.Master().Status().Role)
}
