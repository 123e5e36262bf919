package status

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

func TestACarrierNamesADeadDeviceInTextJSONAndMetrics(t *testing.T) {
	file, err := network.Read("arm.yaml", strings.NewReader(`
bus: {bitrate: 1M}
codec: plain
nodes: [{name: pc, master: true}]
servers:
  - {name: elbow, node: pc, kind: sync, period: 10ms, messages: [{id: 0x001, replies: [{id: 0x011, within: 200us}]}]}
`))
	require.NoError(t, err)
	m := master.Status{Role: ec.Leading, Link: master.LinkStatus{Beat: bus.Now() + time.Hour}}
	m.Plan, m.Cycles, m.Findings.Nodes, m.Nodes = admission.NewPlan(file), 10, make([]ec.NodeRecord, 1), make([]ec.NodeConduct, 1)
	m.Servers = []ec.ServerConduct{{Replies: 7, MissingReplies: 3, LateReplies: 1, Within: 100 * time.Microsecond, WithinAtMost: 150 * time.Microsecond}}
	n := node.Status{Name: "pc", Problem: "its own trouble", Servers: []node.ServerStatus{{Name: "elbow", Bound: time.Millisecond}}}
	n.LateReplies = 2

	data, err := json.Marshal(Run{Plan: m.Plan}.Carrier(m, n, nil))
	require.NoError(t, err)
	require.Contains(t, string(data), `"replies":[{"server":"elbow","received":7,"missing":3,"late":1,"declared_within_us":200,"within_us":100,"within_at_most_us":150}]`)
	view, err := Decode(data)
	require.NoError(t, err)
	require.Equal(t, "its own trouble", view.Common().Problem)
	require.Regexp(t, `(?s)missed their tick: dropped 2.*elbow +7 +3 +1 +0.200 +0.100 +0.150.*did not reply to: elbow \(3 missing\)`, view.Text())

	registry := prometheus.NewRegistry()
	registry.MustRegister(Collector(func() View { return view }))
	families, err := registry.Gather()
	require.NoError(t, err, "no metric may come twice")
	values := map[string]float64{}
	for _, f := range families {
		values[f.GetName()] = f.GetMetric()[0].GetGauge().GetValue() + f.GetMetric()[0].GetCounter().GetValue()
	}
	require.InDelta(t, 3, values["servercan_master_missing_replies"], 0)
	require.InDelta(t, 2, values["servercan_node_late_replies_total"], 0)
}
