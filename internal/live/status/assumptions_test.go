package status

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

func soundRun(t *testing.T) (Run, master.Status) {
	n, err := network.Read("my net.yaml", strings.NewReader("bus: {bitrate: 500k}\nservers: [{name: s, node: motor, period: 20ms, messages: [{id: 0x100}]}]"))
	require.NoError(t, err)
	return Run{Plan: admission.NewPlan(n), Bus: "can0", Start: time.Now()}, master.Status{MasterStats: ec.MasterStats{
		Cycles: 1, Nodes: make([]ec.NodeConduct, 1),
		Findings: ec.Findings{Own: ec.HostRecord{Answers: 1}, Nodes: []ec.NodeRecord{{Presence: ec.Present, Reports: true}}},
	}}
}

func TestTheVerdictClaimsOnlyWhatWasSeen(t *testing.T) {
	run, s := soundRun(t)
	assert.Contains(t, run.Master(s).Text(), "\nassumptions held: every host")
	s.Findings.Nodes[0].Reports = false
	assert.Equal(t, "assumptions held as far as this master can see; stalls can go unseen on nodes that send no reports: motor", run.Master(s).Assumptions.Verdict)
	s.Cycles = 0
	assert.Contains(t, run.Master(s).Assumptions.Verdict, "not tested")
}

func TestAdviceSuitsTheCauseAndTheRun(t *testing.T) {
	run, s := soundRun(t)
	s.Findings.Totals = []ec.Breach{{Cause: ec.UnknownFrame, Host: ec.NoHost, ID: 0x123, Count: 1}}
	text := run.Master(s).Text()
	assert.Contains(t, text, "0x123 is not in the network file (at ")
	assert.NotContains(t, text, "calibrate")

	s.Findings.Totals = nil
	own := node.Status{Servers: make([]node.ServerStatus, 1)}
	own.Findings.Totals = []ec.Breach{{Cause: ec.SlowAnswer, Count: 2, Worst: 3 * time.Millisecond}}
	data, err := json.Marshal(run.Network(s, []node.Status{own}))
	require.NoError(t, err)
	view, err := Decode(data)
	require.NoError(t, err)
	assert.Regexp(t, `BROKEN.*node motor took longer than 200us to answer \(2 times from .*, worst 3.000 ms\)`, view.Text())
	assert.Contains(t, view.Text(), "mserver run 'my net.yaml' --duration 1m --json >measured.json\n")

	s.Findings.Totals, run.Control = own.Findings.Totals, "master.sock"
	assert.Contains(t, run.Master(s).Text(), "mserver calibrate 'my net.yaml' --control master.sock -o calibrated.yaml\n")
}
