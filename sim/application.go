package sim

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/wire"
)

// applications lets the file's applications join and leave, and runs their jobs.
type applications struct {
	tenants   []tenant
	instances []*instance
	cpus      []cpu

	// news holds the nodes' lease events, which may not be acted on from within a node.
	news     []leaseNews
	arrivals []arrival

	applicationsDue time.Duration
}

// tenant is an application of the file. Its first job's first node asks for it.
type tenant struct {
	// due is when its span next begins or ends.
	due     time.Duration
	current *instance
}

// instance is one admission of an application.
type instance struct {
	application int
	token       ec.Token
	lease       *admission.Lease
	tasks       []*task

	// The next requests come at nextRequest. open holds the times of those under way.
	nextRequest time.Duration
	open        ring.Ring[time.Duration]

	// ending is set once a node has given the lease up, so that its promise is over.
	ending bool
}

type leaseNews struct {
	station *station
	ec.Event
}

// arrival is a request that has reached a stage of its chain.
type arrival struct {
	instance *instance
	stage    int
	since    time.Duration
}

func (w *world) startApplications() {
	w.applicationsDue = never
	if w.Native || len(w.net.Applications) == 0 {
		return
	}
	w.applicationsDue, w.cpus = 0, make([]cpu, len(w.net.Nodes))
	w.tenants, w.result.Applications = make([]tenant, len(w.net.Applications)), make([]Application, len(w.net.Applications))
}

func (w *world) stepApplications() {
	due := never
	for i := range w.cpus {
		if t, done := w.cpus[i].advance(w.now); t != nil {
			w.output(t.instance, t.stage, done.since)
		}
	}
	for _, n := range w.news {
		w.hearNews(n)
	}
	for i := range w.tenants {
		if w.tenants[i].due <= w.now {
			w.stepTenant(i)
		}
		due = min(due, w.tenants[i].due)
	}
	for _, in := range w.instances {
		if in.nextRequest <= w.now {
			w.request(in)
		}
		due = min(due, in.nextRequest)
	}
	for _, a := range w.arrivals {
		w.arrive(a)
	}
	w.news, w.arrivals = w.news[:0], w.arrivals[:0]
	for i := range w.cpus {
		due = min(due, w.cpus[i].dispatch(w.now))
	}
	w.applicationsDue = due
}

func (w *world) stepTenant(i int) {
	t, app := &w.tenants[i], w.net.Applications[i]
	start, end := app.Span.Next(w.now)
	owner := w.nodes[app.Jobs[0].Nodes[0]]
	t.due = end
	if start > w.now {
		t.due = start
	}
	if t.current != nil {
		owner.node.End(owner.read(w.now), t.current.token, "its time is over")
		w.retire(t.current)
		t.current = nil
	}
	if start > w.now || owner.dead {
		return
	}
	token, err := owner.node.Request(owner.read(w.now), app)
	if err != nil {
		w.result.Applications[i].Denials++
		w.result.Applications[i].Reason = err.Error()
		return
	}
	t.current = &instance{application: i, token: token, nextRequest: never, tasks: make([]*task, len(app.Jobs))}
	w.instances = append(w.instances, t.current)
}

func (w *world) hearNews(n leaseNews) {
	at := slices.IndexFunc(w.instances, func(in *instance) bool { return in.token == n.Token })
	if n.Kind == ec.LeaseClosed {
		c := &w.cpus[n.station.index]
		c.tasks = slices.DeleteFunc(c.tasks, func(t *task) bool { return t.instance.token == n.Token })
	}
	if at < 0 {
		return
	}
	in := w.instances[at]
	result := &w.result.Applications[in.application]
	owns := n.station.index == w.net.Applications[in.application].Jobs[0].Nodes[0]
	switch {
	case n.Kind == ec.LeaseOpened:
		w.startJobs(in, n.station, n.Lease)
	case n.Kind == ec.LeaseReady:
		if owns {
			result.Joins, result.Bound = result.Joins+1, max(result.Bound, n.Lease.Bound)
		}
		if n.Lease.Nodes[0] == n.station.index && !in.ending {
			in.nextRequest = w.now
		}
	case owns:
		if n.Kind == ec.LeaseClosed {
			result.Leaves++
		} else if !in.ending {
			result.Denials, result.Reason = result.Denials+1, n.Reason
		}
		w.retire(in)
		w.instances = slices.Delete(w.instances, at, at+1)
	}
}

func (w *world) startJobs(in *instance, s *station, l *admission.Lease) {
	in.lease = l
	c := &w.cpus[s.index]
	for stage, job := range l.Application.Jobs {
		if l.Nodes[stage] == s.index && job.Name != "" {
			in.tasks[stage] = &task{Job: job, instance: in, stage: stage, tick: w.now + time.Duration(w.random.Int64N(int64(job.Period)))}
			c.tasks = append(c.tasks, in.tasks[stage])
		}
	}
	s.node.Started(s.read(w.now), in.token)
}

// killJobs ends what a dying node ran, and forgets what only it could have given back.
func (w *world) killJobs(s *station) {
	if w.cpus == nil {
		return
	}
	w.cpus[s.index] = cpu{}
	w.instances = slices.DeleteFunc(w.instances, func(in *instance) bool {
		owns := w.net.Applications[in.application].Jobs[0].Nodes[0] == s.index
		if owns || in.lease != nil && slices.Contains(in.lease.Nodes, s.index) {
			w.retire(in)
		}
		return owns
	})
}

// request feeds the first job with a burst, and then rests for as long as the burst has used up.
func (w *world) request(in *instance) {
	app := in.lease.Application
	count := 1 + w.random.IntN(app.Burst)
	for range count {
		in.open.Push(w.now)
		w.arrivals = append(w.arrivals, arrival{in, 0, w.now})
	}
	in.nextRequest = w.now + time.Duration(count)*app.Period
	if w.random.IntN(4) == 0 {
		in.nextRequest += time.Duration(w.random.Int64N(int64(app.Period)))
	}
}

func (w *world) arrive(a arrival) {
	switch t := a.instance.tasks; {
	case a.stage == len(t):
		w.complete(a.instance, a.since)
	case t[a.stage] != nil:
		left := t[a.stage].Work
		if w.random.IntN(4) == 0 {
			left = 1 + time.Duration(w.random.Int64N(int64(left)))
		}
		t[a.stage].requests.Push(work{a.since, left})
	case a.instance.lease.Application.Jobs[a.stage].Name == "":
		w.output(a.instance, a.stage, a.since)
	}
}

// output sends a stage's message. It carries the time of its request.
func (w *world) output(in *instance, stage int, since time.Duration) {
	stream := in.lease.Application.Jobs[stage].Output
	if stream == nil {
		w.complete(in, since)
	} else if !in.ending {
		f := wire.Frame{ID: stream.ID, Flags: stream.Flags(), Length: uint8(stream.Size)}
		// A refusal shows as a request that never completes.
		s := w.nodes[in.lease.Nodes[stage]]
		_ = s.node.OfferWire(ec.WireMessage{Frame: f, At: s.read(since), Tag: uint64(in.token)})
	}
}

// forward passes a message that has crossed the bus on to the next stage.
func (w *world) forward(t *transfer) {
	for _, in := range w.instances {
		if uint64(in.token) != t.message.Tag {
			continue
		}
		for stage, job := range in.lease.Application.Jobs {
			if job.Output != nil && job.Output.ID == t.frame.ID {
				w.arrivals, w.applicationsDue = append(w.arrivals, arrival{in, stage + 1, t.message.At}), w.now
			}
		}
	}
}

func (w *world) complete(in *instance, since time.Duration) {
	result := &w.result.Applications[in.application]
	for in.open.Len() > 0 && *in.open.At(0) < since {
		in.open.Pop() // It was lost on the way.
		result.OverBound++
	}
	if in.open.Len() == 0 || *in.open.At(0) > since {
		return
	}
	in.open.Pop()
	result.Response.add(w.now - since)
	if w.now-since > in.lease.Bound {
		result.OverBound++
	}
}

// retire ends an instance's promise, and counts the requests that have already broken it.
func (w *world) retire(in *instance) {
	in.ending, in.nextRequest = true, never
	for in.open.Len() > 0 {
		if w.now-in.open.Pop() > in.lease.Bound {
			w.result.Applications[in.application].OverBound++
		}
	}
}

func (w *world) closeApplications() {
	for _, in := range w.instances {
		w.retire(in)
	}
}
