package scheduler_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/cbs"
	"github.com/servercan/servercan/servers/tbs"
)

const (
	ms   = time.Millisecond
	slot = 250 * time.Microsecond
)

func periodic(period time.Duration) scheduler.Server {
	return scheduler.Server{Rule: tbs.Periodic(period), Slot: slot, Holdoff: period / 4, MaxGrants: 16}
}

func with(policy scheduler.Policy, all ...scheduler.Server) *scheduler.Scheduler {
	s := scheduler.New(policy, len(all), 16)
	for i, server := range all {
		s.Set(i, server, 0)
	}
	return s
}

func Example() {
	s := scheduler.New(scheduler.Holdoff, 3, 2)
	for i, period := range []time.Duration{50 * time.Millisecond, 10 * time.Millisecond, 20 * time.Millisecond} {
		s.Set(i, scheduler.Server{Rule: tbs.Periodic(period), Slot: 250 * time.Microsecond, Holdoff: period / 4, MaxGrants: 2}, 0)
	}
	fmt.Println(s.Plan(0, 500*time.Microsecond).Grants)
	// Output: [1 2]
}

// The flaw of the thesis's rule: a silent fast server takes the only slot of every cycle.
func TestOnlyHoldoffLetsASlowServerPastASilentOne(t *testing.T) {
	firstGrant := func(policy scheduler.Policy) time.Duration {
		s := with(policy, periodic(4*ms), periodic(100*ms))
		for now := time.Duration(0); ; now += ms / 2 {
			if s.Plan(now, slot).Grants[0] == 1 {
				return now
			}
			s.Settle(0, scheduler.Usage{Granted: 1}, now, now+ms/2)
		}
	}
	assert.Equal(t, ms/2, firstGrant(scheduler.Holdoff))
	assert.GreaterOrEqual(t, firstGrant(scheduler.Published), 96*ms)
}

func TestSpareGrantsAreFreeAndGoToABacklog(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(100*ms))
	s.Settle(0, scheduler.Usage{Granted: 1, Used: 1, BusTime: slot}, 0, ms)
	charged := s.State(0)
	assert.Equal(t, []int{0}, s.Plan(ms, 4*slot).Grants)
	s.Settle(0, scheduler.Usage{Granted: 1, Used: 1, BusTime: slot}, ms, 2*ms)
	assert.Equal(t, []int{0, 0, 0, 0}, s.Plan(2*ms, 4*slot).Grants)
	s.Settle(0, scheduler.Usage{Granted: 4, Used: 4, BusTime: 4 * slot}, 2*ms, 3*ms)
	assert.Equal(t, charged, s.State(0))
}

func TestASpareGrantBeforeItsReleaseIsFreeOnlyForABacklog(t *testing.T) {
	for _, c := range []struct {
		streak  int
		toward  []time.Duration
		charged time.Duration
	}{{1, nil, 100 * ms}, {8, nil, 0}, {8, []time.Duration{0}, 100 * ms}} {
		s := with(scheduler.Holdoff, periodic(100*ms))
		s.Settle(0, scheduler.Usage{Granted: c.streak, Used: c.streak, BusTime: time.Duration(c.streak) * slot}, 0, ms)
		s.Toward(c.toward)
		clock := s.State(0).Clock
		s.Settle(0, scheduler.Usage{Granted: 1, Used: 1, BusTime: slot}, clock, clock+ms)
		assert.Equal(t, c.charged, s.State(0).Clock-clock, "%+v", c)
	}
}

func TestASpareOnlyServerRestsAndNeverDisplacesAReleasedOne(t *testing.T) {
	poll := periodic(50 * ms)
	poll.SpareOnly = true
	s := with(scheduler.Holdoff, poll, periodic(10*ms))
	assert.Equal(t, []int{1}, s.Plan(0, slot).Grants)
	assert.Equal(t, []int{1, 0}, s.Plan(0, 2*slot).Grants)
	s.Settle(0, scheduler.Usage{Granted: 1}, 0, ms)
	assert.NotContains(t, s.Plan(49*ms, 16*slot).Grants, 0)
	assert.Contains(t, s.Plan(51*ms, 16*slot).Grants, 0)
}

// The reference lists every released grant, sorts them all, and stops at the first misfit.
func TestReleasedGrantsArePackedInDeadlineOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 60 {
		all := make([]scheduler.Server, 1+random.IntN(60))
		for i := range all {
			period, length := time.Duration(1e6+random.IntN(60e6)), time.Duration(100e3+random.IntN(300e3))
			rule := []servers.Rule{tbs.Periodic(period), tbs.Bandwidth(length, period), cbs.New(length, 2*length+7, period)}[random.IntN(3)]
			all[i] = scheduler.Server{Rule: rule, Slot: length, Holdoff: rule.Step() / 5, Refundable: 0.8, MaxGrants: 16}
		}
		s, room := with(scheduler.Holdoff, all...), time.Duration(400e3+random.IntN(5e6))
		for now := time.Duration(0); now < 200*ms; now += room + ms/2 {
			type job struct {
				place    int
				deadline time.Duration
			}
			var released []job
			for i, server := range all {
				for state := s.State(i); state.Clock+server.Holdoff <= now; state = server.Rule.Use(state) {
					released = append(released, job{i, state.Deadline})
				}
			}
			slices.SortStableFunc(released, func(a, b job) int { return cmp.Compare(a.deadline, b.deadline) })
			want, left := []int{}, room
			for _, j := range released {
				left -= all[j.place].Slot
				if left < 0 || len(want) == 16 {
					break
				}
				want = append(want, j.place)
			}

			plan := s.Plan(now, room)
			require.Equal(t, len(want) == len(released), plan.Drained)
			require.Equal(t, want, plan.Grants[:len(want)])
			require.True(t, plan.Drained || len(plan.Grants) == len(want), "a full cycle has no spare grant")
			granted, total := map[int]int{}, time.Duration(0)
			for _, i := range plan.Grants {
				granted[i]++
				total += all[i].Slot
			}
			require.LessOrEqual(t, total, room)
			for i := range all {
				if used := min(granted[i], random.IntN(4)); granted[i] > 0 {
					s.Settle(i, scheduler.Usage{Granted: granted[i], Used: used, BusTime: time.Duration(used) * 100e3}, now, now+room)
				}
			}
		}
	}
}

// The reference sorts all servers. Some leave for a while, so the weakest claim that is taken falls and rises.
func TestSpareRoomGoesToThoseThatWaitedLongestForTheirStep(t *testing.T) {
	const places, grants = 150, 8
	random := rand.New(rand.NewPCG(2, 2))
	s := scheduler.New(scheduler.Holdoff, places, grants)
	steps, granted := make([]time.Duration, places), map[int]time.Duration{}
	for now := ms; now < 2*time.Second; now += time.Duration(1 + random.IntN(2e6)) {
		place := random.IntN(places)
		if _, ok := granted[place]; !ok {
			steps[place] = time.Duration(5e9 + random.Int64N(50e9))
			server := periodic(steps[place])
			server.Holdoff = steps[place]
			s.Set(place, server, now)
			s.Settle(place, scheduler.Usage{Granted: 1}, now, now)
			granted[place] = now
		} else if random.IntN(3) == 0 {
			s.Remove(place)
			delete(granted, place)
		}
		score := func(i int) int64 { return int64(now-granted[i]) >> 10 * periodic(steps[i]).Eagerness() }
		want := slices.SortedFunc(maps.Keys(granted), func(a, b int) int { return cmp.Or(cmp.Compare(score(b), score(a)), a-b) })
		want = slices.DeleteFunc(want[:min(len(want), grants)], func(i int) bool { return score(i) == 0 })
		require.Equal(t, want, s.Plan(now, grants*slot).Grants)
		for _, i := range want {
			s.Settle(i, scheduler.Usage{Granted: 1}, now, now)
			granted[i] = now
		}
	}
}

// decider returns one cycle's work on a bus at 85 % load with ten slots a cycle.
func decider(n int) func() {
	const cycle = 12 * slot
	s := scheduler.New(scheduler.Holdoff, n, 10)
	for i := range n {
		s.Set(i, periodic(time.Duration(float64(slot)*float64(n)*float64(int(1)<<(i%4))*0.47/0.7)+time.Duration(i)), 0)
	}
	var now time.Duration
	return func() {
		for j, i := range s.Plan(now, 10*slot).Grants {
			s.Settle(i, scheduler.Usage{Granted: 1, Used: min(1, (i+j)%8), BusTime: slot}, now, now+cycle)
		}
		now += cycle
	}
}

func TestADecisionDoesNotAllocate(t *testing.T) {
	assert.Zero(t, testing.AllocsPerRun(200, decider(512)))
}

// BenchmarkDecision measures planning a cycle and settling all its grants.
func BenchmarkDecision(b *testing.B) {
	for _, n := range []int{64, 512} {
		b.Run(fmt.Sprintf("%dservers", n), func(b *testing.B) {
			decide := decider(n)
			b.ReportAllocs()
			for b.Loop() {
				decide()
			}
		})
	}
}
