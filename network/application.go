package network

import (
	"time"

	"github.com/servercan/servercan/wire"
)

// Limits of an application, which has to fit in one request on the bus.
const (
	MaxJobs     = 6
	MaxJobNodes = 8
	MaxJobName  = 24 // bytes, also of an application's name
)

// Application is a chain of jobs, each of which sends a message to the next.
// It is admitted whole or not at all.
type Application struct {
	Name string

	// Deadline is the longest end-to-end bound that the user accepts, or 0.
	Deadline time.Duration

	// Period is the least time between requests to the first job, and Burst the most that
	// come at once.
	Period time.Duration
	Burst  int

	Jobs []Job

	// Span is when the simulator runs the application.
	Span Span
	Line int
}

// Job is one stage of an application, run under a constant bandwidth server on a CPU.
type Job struct {
	// Name is looked up in the local job file of the node that runs it.
	Name string

	// The job gets Budget of CPU time in each Period, and needs at most Work for a request.
	Budget, Period, Work time.Duration

	// Timed jobs look for input once in each Period; others wake when it comes.
	Timed bool

	// Nodes are the indexes of the nodes that can run the job.
	Nodes []int

	// Output is the message to the next job. Only the last job may have none.
	Output *Stream
}

// Stream is a server with one message, reserved at run time.
type Stream struct {
	Message
	Period time.Duration
}

// Server returns the stream as a server of the given node.
func (s Stream) Server(node, burst int) Server {
	return Server{
		Name: "0x" + s.ID.String(), Node: node, Kind: TBS, Period: s.Period,
		Arrivals: Arrivals{Burst: burst}, Queue: defaultQueue(burst), Overflow: Refuse,
		Messages: []Message{s.Message},
	}
}

func (p *parser) application(v value) Application {
	m := p.mapping(v, withSpan("name", "period", "jobs", "deadline", "burst")...)
	a := Application{
		Name:     shortName(m.require("name", "vision")),
		Deadline: m.get("deadline").duration(0, 1, MaxPeriod),
		Period:   m.require("period", "20ms").duration(MaxPeriod, MinPeriod, MaxPeriod),
		Burst:    m.get("burst").integer(1, 1, MaxBurst),
		Span:     m.span(),
		Line:     v.line(),
	}
	p.unique(m.get("name"), "application name "+a.Name)
	jobs := m.require("jobs", "[{name: capture, budget: 1ms, nodes: [front]}]").items(1, MaxJobs)
	ids := map[wire.ID]bool{}
	for i, item := range jobs {
		jm := p.mapping(item, "name", "budget", "period", "work", "trigger", "nodes", "sends")
		job := Job{
			Name:   shortName(jm.require("name", "capture")),
			Period: jm.get("period").duration(a.Period, MinPeriod, MaxPeriod),
			Timed:  choice(jm.get("trigger"), "event", "time") == "time",
		}
		job.Budget = jm.require("budget", "1ms").duration(job.Period, MinPeriod, job.Period)
		job.Work = jm.get("work").duration(job.Budget, 1, MaxPeriod)
		for _, node := range jm.require("nodes", "[front]").items(1, MaxJobNodes) {
			job.Nodes = append(job.Nodes, p.nodeIndex(node))
		}
		if i < len(jobs)-1 {
			jm.require("sends", "{id: 0x400, size: 6}")
		}
		if sends := jm.get("sends"); sends.present() {
			sm := p.mapping(sends, "id", "extended", "size", "fd", "codec", "period")
			job.Output = &Stream{sm.message(p.defaultCodec), sm.get("period").duration(a.Period, MinPeriod, a.Period)}
			if ids[job.Output.ID] {
				sends.failf("two jobs of %s send 0x%s; give each its own identifier", a.Name, job.Output.ID)
			}
			ids[job.Output.ID] = true
			p.borrowed = append(p.borrowed, idUse{Range: job.Output.Range(), line: sends.line(), owner: "application " + a.Name, beatsStop: true})
		}
		a.Jobs = append(a.Jobs, job)
	}
	return a
}

func shortName(v value) string {
	name := v.name("")
	if len(name) > MaxJobName {
		v.failf("%q travels on the bus, so it may have at most %d bytes; shorten it", name, MaxJobName)
	}
	return name
}
