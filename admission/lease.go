package admission

import (
	"fmt"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// Lease is an admitted application.
type Lease struct {
	Application network.Application

	// Nodes and Places hold, for each job, where it runs and the [Plan.BusPlace] of its output.
	// The place of a job without output is 0.
	Nodes, Places []int

	// Lateness is what cycles may add to the period of each of its messages. It is negative for
	// a lease that is polled more often to meet its deadline.
	Lateness time.Duration

	// Bound is the longest time from a request's arrival at the first job to the end of the
	// last job's work, or of its message if it sends one.
	Bound time.Duration
}

// Reservation returns the application that stands for a bare stream of a node: one job with
// no name, which needs no CPU and is not started. A deadline of 0 accepts any bound.
func Reservation(node int, stream network.Stream, burst int, deadline time.Duration) network.Application {
	return network.Application{
		Period: stream.Period, Burst: burst, Deadline: deadline,
		Jobs: []network.Job{{Nodes: []int{node}, Output: &stream}},
	}
}

// Name returns the name of the lease's application, or for a bare stream its identifier.
func (l *Lease) Name() string {
	if jobs := l.Application.Jobs; len(jobs) > 0 && jobs[0].Name == "" && jobs[0].Output != nil {
		return units.ID(jobs[0].Output.ID)
	}
	return l.Application.Name
}

// Conflicts reports whether two leases use the same place or identifier.
func (l *Lease) Conflicts(other *Lease) bool {
	if other == nil {
		return false
	}
	for i, job := range l.Application.Jobs {
		for j, rival := range other.Application.Jobs {
			samePlace := i < len(l.Places) && j < len(other.Places) && l.Places[i] == other.Places[j]
			if job.Output != nil && rival.Output != nil && (job.Output.ID == rival.Output.ID || samePlace) {
				return true
			}
		}
	}
	return false
}

// endToEnd bounds an application whose messages are late by at most lateness. Each stage
// serves one request in some interval, after some latency; a burst is paid for once, at the
// slowest stage. For a single request this is equation 10.5 of Nolte's thesis.
func endToEnd(app network.Application, lateness time.Duration) (time.Duration, error) {
	var total, slowest time.Duration
	stage := func(interval, latency time.Duration) {
		total, slowest = total+interval+latency, max(slowest, interval)
	}
	for _, job := range app.Jobs {
		if job.Name != "" {
			interval, latency, err := jobService(job, app.Period)
			if err != nil {
				return 0, err
			}
			stage(interval, latency)
		}
		if job.Output != nil {
			stage(job.Output.Period, lateness)
		}
	}
	return total + time.Duration(app.Burst-1)*slowest, nil
}

func jobService(job network.Job, period time.Duration) (interval, latency time.Duration, err error) {
	if job.Timed {
		latency = job.Period
	}
	if budgets := (job.Work + job.Budget - 1) / job.Budget; budgets <= period/job.Period {
		return budgets * job.Period, latency, nil
	}
	// Requests share budgets, so one may find its budget spent and wait for the next.
	if exact := float64(job.Work) * float64(job.Period) / float64(job.Budget); exact <= float64(period) {
		return min(time.Duration(exact)+1, period), latency + job.Period, nil
	}
	return 0, 0, fmt.Errorf("job %s cannot keep up: it needs %s of CPU every %s and gets %s every %s; raise its budget",
		job.Name, units.Duration(job.Work), units.Duration(period), units.Duration(job.Budget), units.Duration(job.Period))
}
