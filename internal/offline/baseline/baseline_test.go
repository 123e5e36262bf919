package baseline_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/baseline"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

func plan(t *testing.T, text string) *admission.Plan {
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err, text)
	return admission.NewPlan(n)
}

// randomNetwork has all that the analysis models, and some traffic beyond its reservation.
func randomNetwork(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	ids, count := r.Perm(0x6E0), 1+r.IntN(7)
	message := func() string {
		id := ids[0] + 0x60
		ids = ids[1:]
		if r.IntN(4) == 0 {
			return fmt.Sprintf("id: %d, extended: true, size: %d", id<<18, r.IntN(9))
		}
		return fmt.Sprintf("id: %d, size: %d", id, r.IntN(9))
	}
	stream := func() string {
		period := count*(900+r.IntN(2000)) + 2500
		return fmt.Sprintf("period: %dus, burst: %d, jitter: %dus, traffic: {offset: %dus, payload: %s%s}",
			period, 1+r.IntN(2), r.IntN(2)*r.IntN(2*period), r.IntN(3), pick("random", "zeros", "3C"),
			pick("", "", "", "", "", ", kind: sporadic", ", kind: hostile", ", kind: burst", fmt.Sprintf(", period: %dus", period*(2+r.IntN(3))/3)))
	}
	text := "bus: {bitrate: 125k}\n"
	if every := 10 + r.IntN(30); r.IntN(3) == 0 {
		text = fmt.Sprintf("bus: {bitrate: 125k, errors: {interval: %dms}}\nfaults: [{kind: %s, every: %[1]dms}]\n", every, pick("corrupt", "double"))
	}
	text += "servers:\n"
	for i := range count {
		messages := "{" + message() + "}"
		for r.IntN(3) == 0 {
			messages += ", {" + message() + "}"
		}
		text += fmt.Sprintf("- {name: s%d, %s%s, messages: [%s]}\n", i, stream(), pick("", "", "", ", budget: 2500us"), messages)
	}
	if r.IntN(2) == 0 {
		text += fmt.Sprintf("legacy: [{%s, %s}]\n", message(), stream())
	}
	return text
}

// simulate holds each message against its bound, and returns their number and the closest.
func simulate(t *testing.T, p *admission.Plan, d time.Duration, text string) (messages int, closest float64) {
	result, err := baseline.Analyze(t.Context(), p, 0, baseline.Measured{})
	require.NoError(t, err)
	bounds := map[string]float64{}
	for _, m := range result.Messages {
		if m.Native != nil && m.ExposedTo == "" {
			bounds[m.ID] = *m.Native
		}
	}
	_, err = sim.Run(t.Context(), p, sim.Options{Duration: d, Native: true, OnDelivery: func(d sim.Delivery) {
		if bound, ok := bounds[units.ID(wire.IDOf(d.Message))]; ok {
			messages, closest = messages+1, max(closest, units.Micros(d.End-d.Arrival)/bound)
		}
	}})
	require.NoError(t, err)
	require.LessOrEqual(t, closest, 1.0, text)
	return messages, closest
}

func TestSimulationNeverExceedsTheAnalysis(t *testing.T) {
	sae, err := network.Load("../../../configs/sae.yaml")
	require.NoError(t, err)
	total, closest := simulate(t, admission.NewPlan(sae), 5*time.Second, "sae.yaml")
	for seed := range uint64(200) {
		text := randomNetwork(rand.New(rand.NewPCG(seed, 8)))
		messages, ratio := simulate(t, plan(t, text), 2*time.Second, text)
		total, closest = total+messages, max(closest, ratio)
	}
	t.Logf("%d messages, the closest at %.4f of its bound", total, closest)
	assert.Greater(t, total, 50_000)
	assert.Greater(t, closest, 0.9, "some runs come near, though real frames are shorter than the textbook's")
}

func TestLogGivesEachMessageItsBestDistribution(t *testing.T) {
	p := plan(t, `
bus: {bitrate: 1000k}
servers:
- {name: own, period: 1s, messages: [{id: 0x123, size: 3}]}
- {name: like, period: 1s, messages: [{id: 0x124, size: 3}]}
- {name: unseen, period: 1s, messages: [{id: 0x125, size: 1}]}
`)
	log := baseline.NewMeasured(p.Network)
	// The data frames have 77 and 72 bits.
	for _, text := range append(slices.Repeat([]string{"123#555555"}, 99), "123#0000FF", "124#R3", "00000125#00") {
		var f can.Frame
		require.NoError(t, f.UnmarshalString(text))
		log.Add(f)
	}
	// The first message waits for the second. One of the two is long 199 times in 10,000, and both once.
	for probability, want := range map[float64]float64{0.02: 72 + 72 - 3, 0.019: 72 + 77 - 3, 0.00009: 77 + 77 - 3} {
		result, err := baseline.Analyze(t.Context(), p, probability, log)
		require.NoError(t, err)
		assert.Equal(t, want, *result.Messages[0].Probable)
		var sources []string
		for _, m := range result.Messages {
			sources = append(sources, fmt.Sprint(m.Distribution, " ", m.Samples))
		}
		assert.Equal(t, []string{"log: identifier 100", "log: size 100", "50/50 0"}, sources)
	}
}

func TestTheDeadlineOfARangeCountsOnce(t *testing.T) {
	r, err := baseline.Analyze(t.Context(), plan(t, `
bus: {bitrate: 500k}
servers: [{name: s, node: a, period: 10ms, deadline: 10ms, messages: [{id: 0x100, mask: 0x7F0}]}]
legacy: [{id: 0x200, mask: 0x7F0, size: 8, period: 10ms, deadline: 10ms}]`), 0, baseline.Measured{})
	require.NoError(t, err)
	assert.Equal(t, baseline.Deadlines{Total: 2, Native: 2, Policed: 2, Servercan: 2}, r.Deadlines)
}
