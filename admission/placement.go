package admission

import (
	"cmp"
	"slices"

	"github.com/servercan/servercan/network"
)

func cpuShare(job network.Job) float64 {
	if job.Name == "" {
		return 0
	}
	return float64(job.Budget) / float64(job.Period)
}

// placeJobs packs the jobs of a valid application into the nodes' free CPU: largest job first,
// each on the fullest node that holds it, going back on a choice if a later job finds no room.
func placeJobs(jobs []network.Job, free []float64) (nodes []int, ok bool) {
	p := newPlacement(jobs, free)
	ok, _ = p.place(0)
	return p.nodes, ok
}

// placement is the search of placeJobs. A master runs it between two cycles, so it goes back
// only on choices that took room which a later job could have used.
type placement struct {
	jobs  []network.Job
	free  []float64
	order []int // of jobs
	nodes []int // by job

	// tries counts the choices made, as a measure of work that does not depend on the host.
	tries int
}

// choices is a set of positions in a placement's order.
type choices uint

func newPlacement(jobs []network.Job, free []float64) *placement {
	p := &placement{jobs: jobs, free: free, order: make([]int, len(jobs)), nodes: make([]int, len(jobs))}
	for i := range p.order {
		p.order[i] = i
	}
	slices.SortStableFunc(p.order, func(a, b int) int { return cmp.Compare(cpuShare(jobs[b]), cpuShare(jobs[a])) })
	return p
}

// place places the jobs from a position on. If it cannot, blame holds the earlier choices of
// which one must change.
func (p *placement) place(position int) (ok bool, blame choices) {
	const rounding = 1e-9
	if position == len(p.order) {
		return true, 0
	}
	job, own := p.order[position], choices(1)<<position
	var room [network.MaxJobNodes]int
	share, candidates := cpuShare(p.jobs[job]), append(room[:0], p.jobs[job].Nodes...)
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(p.free[a], p.free[b]) })
	for i, node := range candidates {
		before := p.free[node]
		if slices.Contains(candidates[:i], node) {
			continue
		}
		if share > before+rounding {
			if tenants, taken := p.tenants(node, position); share <= before+taken+2*rounding {
				blame |= tenants
			}
			continue
		}
		p.tries++
		p.nodes[job], p.free[node] = node, before-share
		placed, later := p.place(position + 1)
		if placed {
			return true, 0
		}
		p.free[node] = before
		if later&own == 0 {
			return false, later
		}
		blame |= later &^ own
	}
	return false, blame
}

// tenants returns the choices before a position that fell on a node, and the share that they took.
func (p *placement) tenants(node, position int) (tenants choices, taken float64) {
	for i, job := range p.order[:position] {
		if p.nodes[job] == node {
			tenants, taken = tenants|1<<i, taken+cpuShare(p.jobs[job])
		}
	}
	return tenants, taken
}
