package admission_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const ms = time.Millisecond

func planOf(t testing.TB, text string) *admission.Plan {
	t.Helper()
	n, err := network.Read("net.yaml", strings.NewReader(text))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

// many returns a file with so many servers of one period, after the given lines.
func many(head string, count int, period string) string {
	text := "bus: {bitrate: 500k}\n" + head + "\nservers:\n"
	for i := range count {
		text += fmt.Sprintf("  - {name: s%d, node: n%d, period: %s, messages: [{id: %d, size: 6}]}\n", i, i%3, period, 0x100+i)
	}
	return text
}

func Example() {
	n, err := network.Read("bus.yaml", strings.NewReader(`
bus: {bitrate: 500k}
cycle: {length: 3ms}
servers:
  - {name: brake, period: 10ms, messages: [{id: 0x120, size: 6}]}
`))
	if err != nil {
		fmt.Println(err)
		return
	}
	plan := admission.NewPlan(n)
	fmt.Println(plan.Admitted(), plan.Servers[0].Bound)
	// Output: true 16ms
}

func TestDefaultCycleKeepsToTwoCyclesAtNinetyPercent(t *testing.T) {
	for _, c := range []struct {
		servers int
		period  string
	}{{1, "1s"}, {33, "10ms"}, {184, "50ms"}} {
		p := planOf(t, many("", c.servers, c.period))
		require.True(t, p.Admitted(), c)
		assert.Equal(t, p.Network.Servers[0].Period+2*p.Cycle, p.Servers[0].Bound, c)
		assert.LessOrEqual(t, p.Takeover(), 3*p.Cycle)
		assert.True(t, c.servers == 1 || p.Utilization > 0.88*p.Capacity, "%v uses %v of %v", c, p.Utilization, p.Capacity)
	}
}

// Seven trigger frames cannot list enough of so many servers to make the overhead a tenth of the
// cycle, so two cycles hold only up to 87 % of capacity.
func TestHundredsOfEqualServersNeedALittleMoreThanTwoCycles(t *testing.T) {
	p := planOf(t, many("", 512, "150ms"))
	assert.InDelta(t, 0.87, p.Utilization/p.Capacity, 0.005)
	assert.Equal(t, 150*ms+2*p.Cycle, p.Servers[0].Bound)

	p = planOf(t, many("", 528, "150ms"))
	assert.InDelta(t, 0.9, p.Utilization/p.Capacity, 0.005)
	assert.InDelta(t, 2.16, float64(p.Servers[0].Bound-150*ms)/float64(p.Cycle), 0.01)
}

func TestACycleMayBeLongerThanTheShortestPeriod(t *testing.T) {
	p := planOf(t, strings.Replace(many("", 12, "10ms"), "10ms", "1ms", 1))
	assert.True(t, p.Admitted())
	assert.Greater(t, p.Cycle, ms)
}

func TestBurstAndJitterLengthenTheBound(t *testing.T) {
	p := planOf(t, strings.Replace(many("cycle: {length: 3ms}", 2, "10ms"), "name: s1,", "name: s1, burst: 3, jitter: 1ms,", 1))
	assert.Equal(t, []time.Duration{16 * ms, 37 * ms}, []time.Duration{p.Servers[0].Bound, p.Servers[1].Bound})
}

func TestNoBoundIsClaimedWithoutAProof(t *testing.T) {
	published := planOf(t, many("policy: published", 3, "10ms"))
	assert.True(t, published.Admitted())
	assert.False(t, published.HasBounds())

	for want, text := range map[string]string{
		"policy published has no bound": many("policy: published", 3, "10ms, deadline: 1s"),
		"longer than the guard":         many("cycle: {guard: 200us}\nnodes: [{name: n1, latency: 1ms}]", 3, "10ms"),
		"overload":                      many("", 60, "10ms"),
	} {
		p := planOf(t, text)
		assert.False(t, p.Admitted() || p.HasBounds(), want)
		assert.ErrorContains(t, p.Err(), want)
	}
}

func TestOverloadAdviceWorks(t *testing.T) {
	advice := planOf(t, many("cycle: {length: 2ms}", 34, "10ms")).Refusals()[0].Message
	assert.Contains(t, advice, "the default cycle length")
	assert.Contains(t, advice, "a bit rate of 1000 kbit/s")
	var percent float64
	_, err := fmt.Sscanf(regexp.MustCompile(`\d+% longer`).FindString(advice), "%f", &percent)
	require.NoError(t, err, advice)
	assert.True(t, planOf(t, many("cycle: {length: 2ms}", 34, fmt.Sprintf("%vms", 10+percent/10))).Admitted())
	assert.False(t, planOf(t, many("cycle: {length: 2ms}", 34, fmt.Sprintf("%vms", 9.9+percent/10))).Admitted())
}

func TestDeadlineAdviceWorksAndIsGivenOnce(t *testing.T) {
	text := many("cycle: {length: 5ms}", 5, "20ms, deadline: 9ms")
	refusals := planOf(t, text).Refusals()
	require.Len(t, refusals, 6)
	assert.Equal(t, 4, refusals[0].Line)
	assert.NotContains(t, refusals[0].Message, ";")
	assert.Contains(t, refusals[5].Message, "the default cycle length, or with kind: express, or with deadline: 10.7ms")
	for old, remedy := range map[string]string{"length: 5ms": "", "deadline:": "kind: express, deadline:", "9ms": "10.7ms"} {
		assert.True(t, planOf(t, strings.ReplaceAll(text, old, remedy)).Admitted(), remedy)
	}
	assert.ErrorContains(t, planOf(t, many("", 1, "20ms, deadline: 10us")).Err(), "with deadline: 2.13ms")
}

func TestLegacyFramesAndErrorsAreChargedFor(t *testing.T) {
	alone := planOf(t, many("cycle: {length: 3ms}", 5, "10ms"))
	shared := planOf(t, many("cycle: {length: 3ms}\nlegacy: [{id: 0x10, period: 5ms}, {id: 0x7F5, period: 1s}]", 5, "10ms"))
	noisy := planOf(t, strings.Replace(many("cycle: {length: 3ms}", 5, "10ms"), "500k", "500k, errors: {interval: 20ms, burst: 2}", 1))
	for _, p := range []*admission.Plan{shared, noisy} {
		assert.Greater(t, p.Servers[0].Bound, alone.Servers[0].Bound)
		assert.Less(t, p.Capacity, alone.Capacity)
	}
	assert.Positive(t, shared.Legacy[0].Bound)
	assert.Zero(t, shared.Legacy[1].Bound, "it loses to STOP")
}

func stream(id uint32, period time.Duration) network.Application {
	return admission.Reservation(0, network.Stream{Message: network.Message{ID: wire.Standard(id), Size: 8, Codec: codec.ZS}, Period: period}, 1, 0)
}

func TestLedgerAdmitsUntilAPromiseWouldBreak(t *testing.T) {
	p := planOf(t, many("", 10, "10ms"))
	ledger := admission.NewLedger(p)
	var leases []*admission.Lease
	var err error
	for id := uint32(0x400); err == nil; id++ {
		var lease *admission.Lease
		lease, err = ledger.Admit(stream(id, 5*ms))
		if err == nil {
			assert.Equal(t, 5*ms+2*p.Cycle, lease.Bound)
			leases = append(leases, lease)
		}
	}
	assert.Regexp(t, "overload|would add", err.Error())
	require.Greater(t, len(leases), 3)

	_, err = ledger.Admit(stream(0x400, time.Second))
	assert.ErrorContains(t, err, "already reserved")
	_, err = ledger.Admit(stream(0x100, time.Second))
	assert.ErrorContains(t, err, "in use by the network file")
	_, err = ledger.Admit(stream(0x7F0, time.Second))
	assert.ErrorContains(t, err, "lose to STOP")

	successor := admission.NewLedger(p)
	for i := range leases {
		assert.NoError(t, successor.Restore(leases[len(leases)-1-i]))
	}
	ledger.Release(leases[1])
	again, err := ledger.Admit(stream(0x500, 5*ms))
	require.NoError(t, err)
	assert.Equal(t, leases[1].Places, again.Places)
}

func TestALightBusHasRoomForAReservationInEveryMode(t *testing.T) {
	for _, mode := range []string{"reclaim", "carry", "fixed"} {
		for _, length := range []string{"", "length: 15ms,"} {
			p := planOf(t, many("cycle: {"+length+" guard: 1ms, turnaround: 100us, mode: "+mode+"}", 2, "40ms"))
			_, err := admission.NewLedger(p).Admit(stream(0x400, 100*ms))
			assert.NoError(t, err, "%s %s", mode, length)
		}
	}
}

const cpus = "cycle: {length: 3ms}\nnodes: [{name: n0, cpu: 60%}, {name: n1, cpu: 50%}]\n"

// Equation 10.5, with two cycles where the thesis has one.
func TestEndToEndBound(t *testing.T) {
	for extra, want := range map[[2]string]time.Duration{
		{"", ""}:                3*10*ms + (40+6)*ms + 2*5*ms,
		{"", "trigger: time,"}:  3*10*ms + (40+6)*ms + 2*5*ms + 5*ms,
		{"burst: 3,", ""}:       3*10*ms + (40+6)*ms + 2*5*ms + 2*40*ms,
		{"deadline: 85ms,", ""}: 85 * ms,
		{"deadline: 44ms,", ""}: 0,
	} {
		p := planOf(t, many(cpus+`applications: [{name: a, period: 40ms, `+extra[0]+` jobs: [
  {name: p, budget: 2ms, period: 10ms, work: 5ms, nodes: [n0], sends: {id: 0x400, size: 4}},
  {name: c, budget: 1ms, period: 5ms, work: 2ms, `+extra[1]+` nodes: [n1]}]}]`, 2, "10ms"))
		lease, err := admission.NewLedger(p).Admit(p.Network.Applications[0])
		if want == 0 {
			assert.ErrorContains(t, err, "bound of 86.000ms would be longer than its deadline")
		} else if assert.NoError(t, err) {
			assert.Equal(t, want, lease.Bound, extra)
		}
	}
}

func TestPlacementGoesBackOnAChoiceAndIsAllOrNothing(t *testing.T) {
	p := planOf(t, many(cpus+`applications:
  - {name: tight, period: 10ms, jobs: [
      {name: a, budget: 5ms, nodes: [n0, n1], sends: {id: 0x400}},
      {name: b, budget: 4ms, nodes: [n1]}]}
  - {name: more, period: 10ms, jobs: [
      {name: c, budget: 1ms, nodes: [n0], sends: {id: 0x401}},
      {name: d, budget: 2ms, nodes: [n1]}]}
  - {name: small, period: 10ms, jobs: [{name: e, budget: 1ms, nodes: [n0], sends: {id: 0x401}}]}
  - {name: slow, period: 10ms, jobs: [{name: f, budget: 1ms, work: 2ms, nodes: [n1]}]}`, 2, "10ms"))
	ledger, apps := admission.NewLedger(p), p.Network.Applications
	lease, err := ledger.Admit(apps[0])
	require.NoError(t, err)
	assert.Equal(t, []int{0, 1}, lease.Nodes, "the best fit for a, n1, leaves no room for b")
	_, err = ledger.Admit(apps[1])
	assert.ErrorContains(t, err, "job d needs 20.0% of a CPU, and n1 has 10.0% free")
	_, err = ledger.Admit(apps[2])
	assert.NoError(t, err, "the denied application holds neither CPU nor its identifier")
	_, err = ledger.Admit(apps[3])
	assert.ErrorContains(t, err, "job f cannot keep up")
}

// FuzzPlan takes whatever loads through planning and advice.
func FuzzPlan(f *testing.F) {
	demo, err := os.ReadFile("../configs/demo.yaml")
	require.NoError(f, err)
	f.Add(string(demo))
	f.Add(many("cycle: {length: 2ms, mode: fixed, stop_id: 0x700}\nlegacy: [{id: 0x10, period: 5ms, burst: 2}]\nfaults: [{kind: omit, node: n0, rate: 1%}]", 3, "10ms, deadline: 9ms"))
	f.Add(many(cpus+"applications: [{name: a, period: 9ms, jobs: [{name: e, budget: 1ms, nodes: [n0], sends: {id: 0x401}}]}]", 2, "1h, budget: 1s"))
	f.Fuzz(func(t *testing.T, text string) {
		n, err := network.Read("net.yaml", strings.NewReader(text))
		if err != nil {
			require.ErrorAs(t, err, new(network.Problems))
			return
		}
		p := admission.NewPlan(n)
		require.Equal(t, p.Admitted(), len(p.Refusals()) == 0)
		for i, g := range p.Servers {
			require.True(t, g.Bound == 0 || g.Bound > n.BusTime(&n.Servers[i]))
		}
		for _, app := range n.Applications {
			if lease, err := admission.NewLedger(p).Admit(app); err == nil {
				require.NoError(t, p.ValidateLease(lease))
			}
		}
	})
}

// BenchmarkAdmit measures what an admission adds to one of the master's turnarounds.
func BenchmarkAdmit(b *testing.B) {
	ledger := admission.NewLedger(planOf(b, many("", 150, "100ms")))
	for b.Loop() {
		lease, err := ledger.Admit(stream(0x400, 50*ms))
		require.NoError(b, err)
		for range ledger.Schedule() {
			continue
		}
		ledger.Release(lease)
	}
}

// One trigger frame cannot list the last control place, whose grant would stop every cycle.
func TestAPlaceThatNoTriggerCanListIsNotAdmitted(t *testing.T) {
	var text strings.Builder
	text.WriteString("bus: {bitrate: 500k}\ncycle: {length: 960us}\nnodes: [{name: s1999, control_period: 1s}]\nservers:\n")
	for i := range 2000 {
		fmt.Fprintf(&text, "  - {name: s%d, period: 1h, queue: 2, messages: [{id: %d, extended: true, size: 1}]}\n", i, i)
	}
	p := planOf(t, text.String())
	assert.False(t, p.Admitted())
	assert.False(t, p.HasBounds())
}
