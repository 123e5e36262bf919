package doctest

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/sim"
)

func TestTheThesisTableIsWhatTheSimulatorGives(t *testing.T) {
	page := read(t, "docs/bound.md")
	row := func(label, file string, scale float64) {
		want := ""
		for _, policy := range []scheduler.Policy{scheduler.Published, scheduler.Holdoff} {
			want += thesisCell(t, file, policy, scale) + " | "
		}
		assert.Regexp(t, `(?m)^\| `+label+` \|[^|]*\| `+regexp.QuoteMeta(strings.TrimSpace(want))+`$`, page)
	}
	for experiment := 1; experiment <= 2; experiment++ {
		for scenario := 1; scenario <= 3; scenario++ {
			row(fmt.Sprintf("%d, scenario %d", experiment, scenario), fmt.Sprintf("experiment%d-scenario%d", experiment, scenario), 1)
		}
	}
	row("2, scenario 3, periods times 0.935", "experiment2-scenario3", 0.935)
	row("CBS", "cbs", 1)
}

func thesisCell(t *testing.T, file string, policy scheduler.Policy, scale float64) string {
	n, err := network.Load(root + "/configs/thesis/" + file + ".yaml")
	require.NoError(t, err)
	n.Policy = policy
	for i := range n.Servers {
		s := &n.Servers[i]
		s.Period = time.Duration(math.Round(float64(s.Period) * scale))
		s.Traffic.Period = s.Period
	}
	plan := admission.NewPlan(n)
	r, err := sim.Run(t.Context(), plan, sim.Options{Duration: 20 * time.Second, Seed: 1})
	require.NoError(t, err)
	worst, late := math.Inf(-1), uint64(0)
	for _, s := range r.Servers {
		if s.Delivered > 0 {
			worst, late = max(worst, float64(s.Response.Worst-s.Period)/float64(plan.Cycle)), late+s.OverPeriod
		}
	}
	return fmt.Sprintf("%+.2f, %d", worst, late)
}
