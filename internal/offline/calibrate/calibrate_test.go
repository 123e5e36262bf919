package calibrate_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/calibrate"
	"github.com/servercan/servercan/network"
)

const us, ms = time.Microsecond, time.Millisecond

func file(extra string) string {
	text := "# The lab's bus.\nbus: {bitrate: 500k}  # as wired\n" + extra + "servers:\n"
	for i := range 12 {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: 20ms, messages: [{id: %d, size: 6}]}\n", i, i%3, 0x100+i)
	}
	return text
}

func read(t *testing.T, text string) *network.Network {
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return n
}

// quiet returns the answers over 0.33 ms of a host that gives 500 a second. They are one in a
// hundred, come at random, and have a Pareto tail that reaches about 4 ms in ten minutes.
func quiet(random *rand.Rand, run time.Duration) (slow []ec.HoldUp) {
	for at := time.Duration(0); at < run; at += 2 * ms {
		if random.IntN(100) == 0 {
			slow = append(slow, ec.HoldUp{At: at, Length: min(5*ms, time.Duration(330e3*math.Pow(random.Float64(), -1/3.2)))})
		}
	}
	return slow
}

// samples keeps the longest answers, as a master does.
func samples(all []ec.HoldUp) calibrate.Samples {
	const kept = 96
	all = slices.SortedFunc(slices.Values(all), func(a, b ec.HoldUp) int { return cmp.Compare(b.Length, a.Length) })
	return calibrate.Samples{Complete: true, Longest: all[:kept], Floor: all[kept].Length}
}

func measure(t *testing.T, text string, seed uint64, run time.Duration) calibrate.Measurement {
	random := rand.New(rand.NewPCG(seed, 0))
	m := calibrate.Measurement{Digest: units.Digest(read(t, text).Digest()), Duration: run, Master: samples(quiet(random, run))}
	for range 3 {
		m.Nodes = append(m.Nodes, samples(quiet(random, run)))
	}
	return m
}

// breaches counts the answers that a host's description does not cover, taking each stall to begin with its answer.
func breaches(h network.Host, answers []ec.HoldUp) (count int) {
	start := -network.Forever
	for _, a := range slices.SortedFunc(slices.Values(answers), func(a, b ec.HoldUp) int { return cmp.Compare(a.At, b.At) }) {
		switch {
		case a.Length <= h.Latency, a.At+a.Length <= start+h.Stall.Length+h.Latency:
		case a.Length > h.Latency+h.Stall.Length, a.At < start+h.Stall.Interval:
			count++
		default:
			start = a.At
		}
	}
	return count
}

func calibrated(t *testing.T, text string, m calibrate.Measurement) (*calibrate.Result, error) {
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return calibrate.Calibrate(t.Context(), admission.NewPlan(n), []byte(text), m, calibrate.Goal{Capacity: 0.5, Firm: true})
}

func TestAQuietMachineKeepsHalfTheBus(t *testing.T) {
	text, later := file(""), 0
	for seed := range uint64(3) {
		m := measure(t, text, seed, 10*time.Minute)
		r, err := calibrated(t, text, m)
		require.NoError(t, err)
		t.Log("\n" + r.Text())
		assert.Less(t, *r.Servers[0].Bound, 100e3)
		n := read(t, string(r.File))
		plan := admission.NewPlan(n)
		require.NoError(t, plan.Err())
		assert.GreaterOrEqual(t, plan.Capacity, 0.5)
		assert.InDelta(t, plan.Capacity, r.Capacity, 1e-9)
		assert.Empty(t, r.Warnings)
		assert.Zero(t, breaches(n.Master, m.Master.Longest))
		for i, node := range n.Nodes {
			assert.Zero(t, breaches(node.Host(), m.Nodes[i].Longest))
			later += breaches(node.Host(), quiet(rand.New(rand.NewPCG(seed, uint64(1+i))), 10*time.Minute))
		}
	}
	assert.LessOrEqual(t, later, 9, "the reserve keeps a node to one report in another such run")
}

func TestOneLongPauseBecomesAStall(t *testing.T) {
	text := file("")
	m := measure(t, text, 1, 10*time.Minute)
	m.Nodes[0].Longest[0].Length = 400 * ms
	r, err := calibrated(t, text, m)
	require.NoError(t, err)
	node := read(t, string(r.File)).Nodes[0]
	assert.Less(t, node.Latency, 10*ms)
	assert.GreaterOrEqual(t, node.Stall.Length, 400*ms)
}

func TestWhatTheRunCannotShowStaysAsDeclared(t *testing.T) {
	text := file("cycle: {guard: 900us, turnaround: 50us, length: 2ms}  # by hand\nnodes: [{name: n1, profile: spi}]\n")
	m := measure(t, text, 1, time.Minute)
	m.Nodes[0].Gaps, m.Nodes[0].UsualGap, m.Nodes[0].WideGap = 1000, 60*us, 80*us
	m.Nodes[1] = calibrate.Samples{Floor: 100 * us}
	m.Nodes[2] = calibrate.Samples{}
	r, err := calibrated(t, text, m)
	require.NoError(t, err)
	assert.True(t, r.Admitted)
	assert.Equal(t, []string{"cycle.guard", "cycle.turnaround"}, r.Removed[:2])
	for _, comment := range []string{"# The lab's bus.", "# as wired", "# by hand"} {
		assert.Contains(t, string(r.File), comment)
	}
	n := read(t, string(r.File))
	assert.NotEqual(t, 2*ms, n.Cycle.Length)
	assert.Equal(t, 100*us, n.Nodes[0].Gap)
	assert.Equal(t, read(t, text).Nodes[1].Host(), n.Nodes[1].Host())
	assert.Equal(t, 900*us, n.Guard(2))
	require.Len(t, r.Warnings, 3)
	assert.Contains(t, r.Warnings[0], "too short")
	assert.Contains(t, r.Warnings[1], "left as declared: n2")
	assert.Contains(t, r.Warnings[2], "only raised: n1")
}

func TestAMeasurementThatDoesNotBelongIsRefused(t *testing.T) {
	text := file("")
	m := measure(t, text, 1, time.Minute)
	_, err := calibrated(t, strings.Replace(text, "20ms", "30ms", 1), m)
	require.ErrorContains(t, err, "digest")
	m.Master = calibrate.Samples{}
	_, err = calibrated(t, text, m)
	require.ErrorContains(t, err, "measured nothing")
}

func TestAMergedKeyIsNotBlamedOnTheHosts(t *testing.T) {
	text := file("cycle: {<<: {guard: 1ms}}\n")
	_, err := calibrate.Calibrate(t.Context(), admission.NewPlan(read(t, text)), []byte(text), measure(t, text, 1, time.Minute), calibrate.Goal{})
	require.EqualError(t, err, "net.yaml:3: cannot change guard of cycle: it comes from this line through a merge (<<); write the keys out")
}

// busy is a measurement of hosts whose slow answers are three times those of a quiet one.
func busy(t *testing.T, text string) calibrate.Measurement {
	m := measure(t, text, 1, 10*time.Minute)
	for _, s := range []*calibrate.Samples{&m.Master, &m.Nodes[0], &m.Nodes[1], &m.Nodes[2]} {
		s.Floor *= 3
		for i := range s.Longest {
			s.Longest[i].Length *= 3
		}
	}
	return m
}

func TestCapacityIsWeighedAgainstBoundsUnlessItIsFirm(t *testing.T) {
	text := file("")
	fit := func(firm bool) *calibrate.Result {
		r, err := calibrate.Calibrate(t.Context(), admission.NewPlan(read(t, text)), []byte(text), busy(t, text), calibrate.Goal{Capacity: 0.5, Firm: firm})
		require.NoError(t, err)
		require.True(t, r.Admitted)
		t.Log(firm, r.Utilization, *r.Servers[0].Bound, r.Capacity)
		return r
	}
	firm, weighed := fit(true), fit(false)
	assert.GreaterOrEqual(t, firm.Capacity, 0.5)
	assert.Less(t, *weighed.Servers[0].Bound, 0.85**firm.Servers[0].Bound)
	assert.GreaterOrEqual(t, weighed.Capacity, 2*weighed.Utilization)
}

func TestAMissedDeadlineIsNamedAndDoesNotSpoilTheFit(t *testing.T) {
	fit := func(deadline string) *calibrate.Result {
		text := file("") + "  - {name: alarm, node: n0, period: 1s, " + deadline + "messages: [{id: 0x80, size: 1}]}\n"
		r, err := calibrated(t, text, measure(t, text, 1, 10*time.Minute))
		require.NoError(t, err)
		t.Log(deadline, *r.Servers[0].Bound, r.Capacity)
		return r
	}
	free, missed := fit(""), fit("deadline: 1ms, ")
	assert.Equal(t, []string{"alarm"}, missed.Missed)
	assert.Regexp(t, `the best fit misses 1 deadline\n.*server alarm: its deadline of 1ms .* deadline: \d`, missed.Text())
	assert.GreaterOrEqual(t, missed.Capacity, min(0.5, missed.CapacityBefore))
	assert.LessOrEqual(t, *missed.Servers[0].Bound, *free.Servers[0].Bound)
}
