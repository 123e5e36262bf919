package tuner_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/offline/tuner"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

func planOf(t testing.TB, text []byte) *admission.Plan {
	n, err := network.Read("net.yaml", bytes.NewReader(text))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

func tune(t testing.TB, text string) *tuner.Result {
	r, err := tuner.Tune(t.Context(), planOf(t, []byte(text)), []byte(text))
	require.NoError(t, err)
	return r
}

const head = "bus: {bitrate: 1M}\nservers:\n  - {name: load, period: 2ms, messages: [{id: 0x300}]} # stays\n"

func TestChanges(t *testing.T) {
	for name, c := range map[string]struct{ from, to, says string }{
		"none needed": {"  - {name: a, period: 9ms, deadline: 9ms, messages: [{id: 1}]}", "", "nothing changed: 1 of 1"},
		"too slow": {
			"  - {name: a, period: 1s, deadline: 600us, messages: [{id: 1, size: 1}]}",
			"  - {name: a, kind: express, period: 1s, deadline: 600us, messages: [{id: 1, size: 1}]}", "polling was too slow",
		},
		"ruinous polls": {
			"  - {name: a, period: 1s, deadline: 2.2ms, messages: [{id: 1, size: 1}]}",
			"  - {name: a, kind: express, period: 1s, deadline: 2.2ms, messages: [{id: 1, size: 1}]}", "its polls took too much",
		},
		"a bandwidth": {
			"  - {name: a, bandwidth: 1%, deadline: 600us, messages: [{id: 1, size: 0, codec: plain}]}",
			"  - {name: a, kind: express, period: 5ms, deadline: 600us, messages: [{id: 1, size: 0, codec: plain}]}", "",
		},
		"a budget for one message": {
			"  - {name: a, kind: cbs, budget: 100us, period: 1s, deadline: 600us, messages: [{id: 1, size: 1}]}",
			"  - {name: a, kind: express, period: 1s, deadline: 600us, messages: [{id: 1, size: 1}]}", "",
		},
		"a budget for more": {"  - {name: a, budget: 1ms, period: 1s, deadline: 600us, messages: [{id: 1, size: 1}]}", "", "pays for several"},
		"refused by the file's rules": {
			"  - {name: a, period: 1s, deadline: 600us, messages: [{id: 1, size: 1}]}\nnodes: [{name: a, control_period: 1s}]", "", "remove control_period",
		},
		"out of reach": {"  - {name: a, kind: express, period: 1s, deadline: 100us, messages: [{id: 1}]}", "", "its host and its own frames alone"},
		"a long cycle": {
			"  - {name: a, period: 9ms, deadline: 9ms, messages: [{id: 0x400}]}\ncycle: {length: 20ms, guard: 200us}",
			"  - {name: a, period: 9ms, deadline: 9ms, messages: [{id: 0x400}]}\ncycle: {guard: 200us}", "was 20ms (cycle.length)",
		},
		"background": {"  - {name: a, kind: background, messages: [{id: 1}]}\nlegacy: [{id: 2, period: 9ms, deadline: 10us}]", "", "0x002  legacy"},
	} {
		t.Run(name, func(t *testing.T) {
			r := tune(t, head+c.from)
			if c.to == "" {
				c.to = c.from
			}
			assert.Equal(t, head+c.to, string(r.File))
			assert.Contains(t, strings.ReplaceAll(r.Text(), "\n  ", " "), c.says)
			assert.Equal(t, r.Admitted, len(r.Unmet) == 0)
		})
	}
}

func randomNetwork(random *rand.Rand, servers int) string {
	text := "bus: {bitrate: 250k}\nnodes: [{name: n0, controller: priority}, {name: n1, controller: priority}]\nservers:\n"
	for i, id := range random.Perm(servers) {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, kind: %s, period: %dms, deadline: %dms, messages: [{id: %d, codec: plain}]}\n",
			i, random.IntN(4), []string{"tbs", "tbs", "express"}[random.IntN(3)], 5<<random.IntN(4), 2+random.IntN(9), 0x100+id)
	}
	return text
}

func TestDoesAsWellAsTryingEveryChoiceOfKinds(t *testing.T) {
	const servers = 5
	random, gains := rand.New(rand.NewPCG(1, 2)), 0
	for range 4 {
		text := randomNetwork(random, servers)
		before := planOf(t, []byte(text))
		least := servers
		for set := range 1 << servers {
			n := *before.Network
			n.Servers = slices.Clone(n.Servers)
			for i := range n.Servers {
				n.Servers[i].Kind = []network.Kind{network.TBS, network.Express}[set>>i&1]
			}
			if p := admission.NewPlan(&n); !p.Overloaded() {
				least = min(least, p.Missed())
			}
		}
		r := tune(t, text)
		after := planOf(t, r.File)
		require.LessOrEqual(t, after.Missed(), least, text)
		require.Len(t, r.Unmet, after.Missed())
		gains += r.Met - r.MetBefore

		result, err := sim.Run(t.Context(), after, sim.Options{Duration: time.Second, Seed: 1})
		require.NoError(t, err)
		require.Zero(t, result.OverBound())
	}
	require.Positive(t, gains)
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := tuner.Tune(ctx, planOf(t, []byte(head)), []byte(head))
	require.ErrorIs(t, err, context.Canceled)
}
