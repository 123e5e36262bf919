package status

import (
	"encoding/json"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/node"
)

func TestTheVerdictNamesOnlyAnInterfaceThatItKnows(t *testing.T) {
	run, s := soundRun(t)
	run.Bus = "can7"
	slow := ec.Breach{Cause: ec.SlowAnswer, Count: 1}
	s.Findings.Totals = []ec.Breach{slow, slow, slow, {Cause: ec.OutOfOrder, Host: ec.MasterHost, Count: 1}}
	assert.Regexp(t, `and 1 more; where frames came out of order \(master\).*/sys/class/net/can7/queues/rx-0/rps_cpus$`, run.Master(s).Assumptions.Verdict)

	s.Findings.Totals[3].Host = 0
	assert.Regexp(t, `out of order \(node motor\).*/INTERFACE/`, run.Master(s).Assumptions.Verdict)

	var own node.Status
	own.Findings.Totals = s.Findings.Totals
	assert.Regexp(t, `out of order \(node motor\).*/can7/`, run.Node(own, nil).Assumptions.Verdict)
	run.Bus = "unix:can.sock"
	assert.Contains(t, run.Node(own, nil).Assumptions.Verdict, "/INTERFACE/")
}

func TestARunWithFramesOutOfOrderIsNotCalibrated(t *testing.T) {
	run, s := soundRun(t)
	measure := func() error {
		data, err := json.Marshal(run.Master(s))
		require.NoError(t, err)
		_, err = Measurement(data)
		return err
	}
	s.Findings.Totals = []ec.Breach{{Cause: ec.SlowAnswer, Count: 1}}
	require.NoError(t, measure())
	s.Findings.Totals = append(s.Findings.Totals, ec.Breach{Cause: ec.OutOfOrder, Count: 1})
	require.ErrorContains(t, measure(), "rps_cpus")
	assert.NotContains(t, run.Master(s).Text(), "calibrate")
}

func TestANodeShowsWhatItHasSorted(t *testing.T) {
	run, _ := soundRun(t)
	assert.NotContains(t, run.Node(node.Status{}, nil).Text(), "out of order")
	view := run.Node(node.Status{NodeStats: ec.NodeStats{Sorted: 3, Unsorted: 2}}, nil)
	assert.Contains(t, view.Text(), "frames out of order: sorted 3, unsorted 2\n")
	data, err := json.Marshal(view)
	require.NoError(t, err)
	assert.Contains(t, string(data), `"sorted":3,"unsorted":2`)

	registry := prometheus.NewRegistry()
	registry.MustRegister(Collector(func() View { return view }))
	families, err := registry.Gather()
	require.NoError(t, err)
	counters := map[string]float64{}
	for _, f := range families {
		counters[f.GetName()] = f.GetMetric()[0].GetCounter().GetValue()
	}
	assert.Equal(t, []float64{3, 2}, []float64{counters["servercan_node_sorted_total"], counters["servercan_node_unsorted_total"]})
}
