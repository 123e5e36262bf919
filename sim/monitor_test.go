package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/sim"
)

const monitored = `
bus: {bitrate: 500k, drift: 100ppm}
master: {latency: 300us, stall: {length: 4ms, interval: 500ms}}
nodes:
  - {name: a, latency: 400us, stall: {length: 30ms, interval: 700ms}}
  - {name: b, latency: 300us, gap: 0us}
  - {name: c, latency: 300us, gap: 50us}
  - {name: d, latency: 300us, controller: priority}
servers:
  - {name: a0, node: a, period: 20ms, messages: [{id: 0x100}]}
  - {name: b0, node: b, period: 20ms, burst: 4, traffic: {kind: flood}, messages: [{id: 0x200}]}
  - {name: c0, node: c, period: 20ms, messages: [{id: 0x300, size: 8}]}
  - {name: d0, node: d, kind: express, period: 40ms, messages: [{id: 0x020, size: 1}]}
legacy:
  - {id: 0x0C0, size: 4, period: 50ms}
`

type alarm struct {
	cause ec.Cause
	host  int
}

func alarms(f ec.Findings) (all []alarm) {
	for _, b := range f.Totals {
		all = append(all, alarm{b.Cause, b.Host})
	}
	return all
}

func TestDeclaredHostsAtTheirWorstRaiseNoAlarm(t *testing.T) {
	for _, extra := range []string{"", "cycle: {mode: fixed}", "cycle: {mode: carry}", "standby: true"} {
		for _, vary := range []bool{false, true} {
			plan := planOf(t, monitored+extra)
			require.NoError(t, plan.Err())
			r := run(t, plan, sim.Options{Duration: 2 * time.Second, Monitor: true, VaryHosts: vary})
			f := r.Master.Findings
			assert.Empty(t, f.Totals, extra)
			assert.Zero(t, r.OverBound())
			if !vary {
				assert.Greater(t, f.Own.Longest[0].Length, 2*ms, "the master has seen its own stalls")
				assert.Greater(t, f.Nodes[0].Longest[0].Length, 20*ms, "a stall of many cycles was reported")
			}
			assert.InDelta(t, 50*time.Microsecond, f.Nodes[2].Gaps.Worst, float64(time.Microsecond))
			for i, node := range f.Nodes {
				assert.Empty(t, r.Nodes[i].Findings.Totals)
				assert.True(t, node.Reports)
				assert.Equal(t, ec.Present, node.Presence)
			}
		}
	}
}

func TestEachUndeclaredFaultRaisesItsAlarm(t *testing.T) {
	const a, b, c = 0, 1, 2
	for _, test := range []struct {
		name, declared, played, faults string
		want                           []alarm
	}{
		{"slow node", "b, latency: 300us", "b, latency: 900us", "", []alarm{{ec.SlowAnswer, b}}},
		{"long stall", "length: 30ms", "length: 33ms", "", []alarm{{ec.LongStall, a}}},
		{"frequent stalls", "interval: 700ms", "interval: 600ms", "", []alarm{{ec.FrequentStalls, a}}},
		{"gap", "gap: 0us", "gap: 5us", "", []alarm{{ec.WideGap, b}}},
		{"master's long stall", "length: 4ms", "length: 5ms", "", []alarm{{ec.LongStall, ec.MasterHost}}},
		{"slow master", "{latency: 300us", "{latency: 400us", "", []alarm{{ec.FrequentStalls, ec.MasterHost}, {ec.LongStall, ec.MasterHost}}},
		{"legacy rate", "period: 50ms", "period: 45ms", "", []alarm{{ec.LegacyRate, ec.NoHost}}},
		{"legacy size", "size: 4", "size: 5", "", []alarm{{ec.LegacyRate, ec.NoHost}}},
		{"unknown identifier", "id: 0x0C0", "id: 0x0C1", "", []alarm{{ec.UnknownFrame, ec.NoHost}}},
		{"stall of a quick node", "", "", "{kind: stall, node: c, from: 1s, until: 1020ms}", []alarm{{ec.SlowAnswer, c}}},
		{"errors", "", "", "{kind: corrupt, target: data, every: 300ms}", []alarm{{ec.BusErrors, ec.NoHost}}},
	} {
		t.Run(test.name, func(t *testing.T) {
			plan := planOf(t, monitored+"faults: ["+test.faults+"]")
			played := planOf(t, strings.Replace(monitored, test.declared, test.played, 1))
			played.Network.Faults = plan.Network.Faults
			r, err := sim.Simulate(t.Context(), plan, played.Network, sim.Options{Duration: 2 * time.Second, Monitor: true})
			require.NoError(t, err)
			assert.ElementsMatch(t, test.want, alarms(r.Master.Findings), "%+v", r.Master.Findings.Totals)
		})
	}
}

func TestAStrangerAndLostTimeRaiseTheirAlarms(t *testing.T) {
	const b, d = 1, 3
	const loaded = "bus: {bitrate: 500k}\nservers: [{name: s, node: a, bandwidth: 60%, messages: [{id: 0x100}], traffic: {kind: flood}}]\n"
	for text, want := range map[string][]alarm{
		monitored + "faults: [{kind: noise, target: data, every: 2ms}]": {{ec.NoGrant, b}, {ec.ExpressRate, d}},
		loaded + "faults: [{kind: corrupt, rate: 50%}]":                 {{ec.Slipped, ec.NoHost}},
	} {
		r := run(t, planOf(t, text), sim.Options{Duration: 2 * time.Second, Monitor: true})
		assert.Subset(t, alarms(r.Master.Findings), want, text)
	}
}

func TestAStallIsReportedWithItsTime(t *testing.T) {
	const fault = "faults: [{kind: stall, node: c, from: 1s, until: 1200ms}]\n"
	r := run(t, planOf(t, monitored+fault), sim.Options{Duration: 2 * time.Second, Monitor: true})
	require.Positive(t, r.Servers[2].OverBound)
	for _, f := range []ec.Findings{r.Master.Findings, r.Nodes[2].Findings} {
		require.Equal(t, []alarm{{ec.LostFrames, 2}, {ec.SlowAnswer, 2}}, alarms(f))
		b := f.Totals[1]
		assert.EqualValues(t, 1, b.Count)
		assert.InDelta(t, 1000*ms, b.First, float64(10*ms))
		assert.InDelta(t, 1200*ms, b.Last, float64(10*ms))
	}

	r = run(t, planOf(t, monitored+fault+"reservations: 0"), sim.Options{Duration: 2 * time.Second, Monitor: true})
	assert.False(t, r.Master.Findings.Nodes[2].Reports, "it has no poll to report in")
	assert.NotEmpty(t, r.Nodes[2].Findings.Totals)
}

func TestAChangeOfMasterIsAnOutage(t *testing.T) {
	plan := planOf(t, monitored+"standby: true\nfaults: [{kind: dead, node: master, from: 1s}]")
	r := run(t, plan, sim.Options{Duration: 2 * time.Second, Monitor: true})
	assert.Equal(t, []alarm{{ec.Outage, ec.NoHost}}, alarms(r.Master.Findings))
}

func TestSilentNodesAreToldFromIdleOnes(t *testing.T) {
	const file = `
bus: {bitrate: 125k}
nodes: [{name: micro, profile: mcu}]
cycle: {turnaround: 100us}
servers:
  - {name: s0, node: idle, period: 50ms, traffic: {kind: silent}, messages: [{id: 0x100}]}
  - {name: s1, node: dies, period: 50ms, messages: [{id: 0x101}]}
  - {name: s2, node: off, period: 50ms, messages: [{id: 0x102}]}
  - {name: s3, node: micro, period: 50ms, messages: [{id: 0x103}]}
  - {name: s4, node: returns, period: 50ms, messages: [{id: 0x104}]}
faults:
  - {kind: dead, node: dies, from: 1s}
  - {kind: dead, node: off}
  - {kind: dead, node: micro}
  - {kind: dead, node: returns, from: 1s, until: 5s}
`
	presence := func(plan *admission.Plan) (all []ec.Presence, events []ec.EventKind) {
		r := run(t, plan, sim.Options{Duration: 6 * time.Second, Monitor: true, OnEvent: func(_ string, _ time.Duration, e ec.Event) {
			if e.Node == 4 {
				events = append(events, e.Kind)
			}
		}})
		for _, node := range r.Master.Findings.Nodes {
			all = append(all, node.Presence)
		}
		return all, events
	}
	all, events := presence(planOf(t, file))
	assert.Equal(t, []ec.Presence{ec.Present, ec.Silent, ec.Absent, ec.Quiet, ec.Present}, all)
	assert.Equal(t, []ec.EventKind{ec.FellSilent, ec.Returned}, events)
	all, _ = presence(planOf(t, file+"reservations: 0"))
	assert.Equal(t, []ec.Presence{ec.Quiet, ec.Quiet, ec.Quiet, ec.Quiet, ec.Present}, all)
}
