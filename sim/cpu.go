package sim

import (
	"time"

	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/network"
)

// cpu is one processor that runs jobs by earliest deadline, each under a constant bandwidth
// server that waits for its deadline once its budget is spent, as Linux's SCHED_DEADLINE does.
type cpu struct {
	tasks []*task

	// at is the instant up to which the running task was charged.
	at      time.Duration
	running *task
}

// task is a job on its processor.
type task struct {
	network.Job
	instance *instance
	stage    int

	budget, deadline time.Duration

	// requests holds the work that was handed over, and seen how much of it the job has noticed.
	requests ring.Ring[work]
	seen     int

	// tick is when a timed job next looks for input.
	tick time.Duration
}

type work struct {
	// since is when the request reached the application's first job.
	since, left time.Duration
}

// notice lets the task see its requests. If it was idle, the wake-up rule applies.
func (t *task) notice(now time.Duration) {
	if t.seen == 0 && t.requests.Len() > 0 && float64(t.budget)*float64(t.Period) >= float64(t.deadline-now)*float64(t.Budget) {
		t.budget, t.deadline = t.Budget, now+t.Period
	}
	t.seen = t.requests.Len()
}

// advance charges the running task up to now. It returns the task if that completed a request.
func (c *cpu) advance(now time.Duration) (*task, work) {
	t, ran := c.running, now-c.at
	c.at = now
	if t == nil {
		return nil, work{}
	}
	request := t.requests.At(0)
	t.budget, request.left = t.budget-ran, request.left-ran
	if request.left > 0 {
		return nil, work{}
	}
	c.running = nil
	t.seen--
	return t, t.requests.Pop()
}

// dispatch chooses the task to run from now, and returns when to choose again.
func (c *cpu) dispatch(now time.Duration) time.Duration {
	next := never
	c.running = nil
	for _, t := range c.tasks {
		if t.Timed && t.tick < now {
			t.tick += (now - t.tick + t.Period - 1) / t.Period * t.Period
		}
		if !t.Timed || t.tick == now {
			t.notice(now)
		} else if t.seen < t.requests.Len() {
			next = min(next, t.tick)
		}
		switch {
		case t.seen == 0:
			continue
		case t.budget == 0 && now < t.deadline:
			next = min(next, t.deadline)
			continue
		case t.budget == 0:
			t.budget, t.deadline = t.Budget, t.deadline+t.Period
		}
		if c.running == nil || t.deadline < c.running.deadline {
			c.running = t
		}
	}
	if t := c.running; t != nil {
		next = min(next, now+min(t.budget, t.requests.At(0).left))
	}
	return next
}
