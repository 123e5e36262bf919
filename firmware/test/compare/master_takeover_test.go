package compare

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/sim"
)

// phased has sync servers whose turns a standby must learn, and leaves claims few nonces.
const phased = `bus: {bitrate: 500k, avoid: [{id: 0x00000000, extended: true, mask: 0x00000003}]}
cycle: {length: 4ms}
reservations: 0
standby: true
master: {profile: mcu}
servers:
  - {name: s4, node: a, kind: sync, period: 16ms, messages: [{id: 0x101}]}
  - {name: s6, node: a, kind: sync, period: 24ms, messages: [{id: 0x102}]}
  - {name: s5, node: b, kind: sync, period: 20ms, messages: [{id: 0x103}]}
  - {name: polled, node: b, period: 20ms, messages: [{id: 0x104}], traffic: {kind: flood}}
`

func withStaleTriggers(plan *admission.Plan, calls []sim.MasterCall) (out []sim.MasterCall) {
	var last, stale sim.MasterCall
	for _, call := range calls {
		out = append(out, call)
		switch use := plan.Route(call.Frame.ID).Use; {
		case call.Kind == sim.CallReceived && use == admission.Trigger:
			last, stale = call, last
		case call.Kind == sim.CallSent && use == admission.Claim && stale.Kind == sim.CallReceived:
			stale.At = call.At
			out = append(out, stale)
		}
	}
	return out
}

func TestMasterTakesOverInPhase(t *testing.T) {
	begin(t)
	sanitized, m3 := buildMasters(t, "", []*admission.Plan{load(t, phased)})
	for i := range 12 {
		faults := "faults:\n"
		for j, node := range []string{"master", "standby", "master", "standby"} {
			from := 100_000 + 150_000*j + 1013*i
			faults += fmt.Sprintf("  - {kind: %s, node: %s, from: %dus, until: %dus}\n", []string{"dead", "stall", "bus_off"}[(i+j)%3], node, from, from+9000+5000*i)
		}
		s := newMasterScript(t, load(t, phased+faults), 0, sim.Options{Duration: 700 * time.Millisecond, Seed: uint64(i)}, manner{}, manner{coarse: true, stale: true})
		require.True(t, s.takeovers > 0 || i < 2)
		s.check(t, sanitized)
		s.check(t, m3)
	}
}
