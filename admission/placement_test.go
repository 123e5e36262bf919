package admission

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
)

// placePlainly is the rule of examples/pipeline/README.md with no short cut.
func placePlainly(jobs []network.Job, order []int, free []float64, nodes []int) bool {
	if len(order) == 0 {
		return true
	}
	job := jobs[order[0]]
	for _, node := range slices.SortedStableFunc(slices.Values(job.Nodes), func(a, b int) int { return cmp.Compare(free[a], free[b]) }) {
		rest := slices.Clone(free)
		rest[node] -= cpuShare(job)
		nodes[order[0]] = node
		if rest[node] >= -1e-9 && placePlainly(jobs, order[1:], rest, nodes) {
			return true
		}
	}
	return false
}

func percentJob(percent int, nodes ...int) network.Job {
	return network.Job{Name: "job", Budget: time.Duration(percent), Period: 100, Nodes: nodes}
}

func TestPlacementFindsWhatAPlainSearchFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var placed, most int
	const rounds = 3000
	for range rounds {
		free, jobs := make([]float64, 2+random.IntN(7)), make([]network.Job, network.MaxJobs)
		for i := range free {
			free[i] = float64(random.IntN(11)) / 10
		}
		for i := range jobs {
			jobs[i] = percentJob(10*(1+random.IntN(6)), random.Perm(len(free))[:1+random.IntN(len(free))]...)
		}
		p, want := newPlacement(jobs, slices.Clone(free)), make([]int, len(jobs))
		ok, _ := p.place(0)
		require.Equal(t, placePlainly(jobs, p.order, free, want), ok)
		if ok {
			placed++
			require.Equal(t, want, p.nodes)
		}
		most = max(most, p.tries)
	}
	t.Logf("%d placed; at most %d tries", placed, most)
	assert.InDelta(t, rounds/2, placed, rounds*0.4, "both answers must be common")
}

func TestADenialTakesFewTries(t *testing.T) {
	eight := []int{0, 1, 2, 3, 4, 5, 6, 7}
	five := func(job network.Job) []network.Job { return slices.Repeat([]network.Job{job}, 5) }
	for name, c := range map[string]struct {
		jobs  []network.Job
		tries int
	}{
		"the last job fits nowhere":    {append(five(percentJob(2, eight...)), percentJob(1, 8)), 5},
		"one node, listed eight times": {append(five(percentJob(15, make([]int, 8)...)), percentJob(15, 0)), 5},
		"six jobs for five nodes":      {append(five(percentJob(60, eight[:5]...)), percentJob(60, eight[:5]...)), 325},
	} {
		p := newPlacement(c.jobs, append(slices.Repeat([]float64{0.8}, 8), 0))
		ok, _ := p.place(0)
		assert.False(t, ok, name)
		assert.LessOrEqual(t, p.tries, c.tries, name)
	}
}
