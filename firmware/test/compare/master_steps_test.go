package compare

import (
	"bufio"
	"bytes"
	"fmt"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// crowd returns a network of so many polled servers, which use about a third of the bus.
func crowd(servers int, host string) string {
	text := "bus: {bitrate: 500k}\nreservations: 0\nmaster: {profile: mcu}\nnodes: [{name: n0, " + host + "}]\nservers:\n"
	for i := range servers {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: %dus, messages: [{id: %d, size: 6}]}\n", i, i%8, servers*(400+300*(i%4))+37*i, 0x100+i)
	}
	return text
}

// steps are the instructions of the longest step of two kinds.
type steps struct {
	// trigger runs from the last echo until the controller has a first frame, and frame is one sc_master_receive.
	trigger, frame int
}

// count runs the Cortex-M3 build, and adds up the blocks that qemu says it has run.
func (s *masterScript) count(t *testing.T, m3 driver) (longest steps) {
	cmd := exec.CommandContext(t.Context(), m3.command[0], "-d", "in_asm,exec,nochain", m3.command[1])
	cmd.Stdin = s.input()
	log, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	sizes, translated, outside := map[string]int{}, 0, true
	var call string
	var now steps
	for lines := bufio.NewScanner(log); lines.Scan(); {
		line := lines.Bytes()
		if bytes.HasPrefix(line, []byte("0x")) {
			translated++
		}
		if !bytes.HasPrefix(line, []byte("Trace")) {
			continue
		}
		block, function, _ := bytes.Cut(line, []byte("] "))
		if translated > 0 {
			sizes[string(block)], translated = translated, 0
		}
		switch name := string(function); {
		case name == "main" || name == "play":
			outside = true
			continue
		case name == "transmit" && call == "sc_master_poll":
			longest.trigger, call = max(longest.trigger, now.trigger), ""
		case outside:
			call, outside, now.frame = name, false, 0
			if name == "sc_master_sent" || name == "sc_master_receive" {
				now.trigger = 0
			}
		}
		switch size := sizes[string(block)]; call {
		case "sc_master_sent", "sc_master_poll":
			now.trigger += size
		case "sc_master_receive":
			now.frame += size
			longest.frame = max(longest.frame, now.frame)
		}
	}
	require.NoError(t, cmd.Wait())
	return longest
}

func TestMasterSteps(t *testing.T) {
	begin(t)
	var plans []*admission.Plan
	for _, host := range []string{"profile: mcu", "profile: mcu, stall: {length: 5ms, interval: 1s}"} {
		for _, servers := range []int{16, 64, 150} {
			plans = append(plans, load(t, crowd(servers, host)))
		}
	}
	motors, err := network.Load("../../../configs/motors.yaml")
	require.NoError(t, err)
	plans = append(plans, admission.NewPlan(motors))
	_, m3 := buildMasters(t, "", plans)
	for i, plan := range plans {
		const cycles, calls = 30, 500
		s := newMasterScript(t, plan, i, sim.Options{Duration: cycles * plan.Cycle, Seed: *seed}, manner{})
		s.calls = s.calls[:min(len(s.calls), calls)]
		got := s.count(t, m3)
		clock := cheader.MasterClock(plan)
		t.Logf("%d servers, %d grants, stalls %t: %d instructions to the trigger and %d for a frame; export c says %d",
			len(plan.Servers), plan.MaxGrants, plan.Arrears.Most > 0, got.trigger, got.frame, clock.Instructions)
		assert.LessOrEqual(t, got.trigger, clock.Instructions)
		assert.Greater(t, 2*got.trigger, clock.Instructions)
	}
}
