package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/live/job"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// jobInbox is how many messages wait for a job, beside those in its pipe.
const jobInbox = 2 * network.MaxBurst

// runner is a job of a lease that this node runs.
type runner struct {
	network.Job
	log *zap.Logger

	// input is the message of the job before it, or nil for the first.
	input *network.Stream
	inbox chan wire.Frame

	// ready is closed when all jobs of the lease have started.
	ready   chan struct{}
	process *job.Process
}

// startJobs starts the jobs that a lease places on this node. Starting a program is slow, so it
// happens beside the loop.
func (n *Node) startJobs(token ec.Token, l *lease) {
	jobs := l.Application.Jobs
	for i, j := range jobs {
		if j.Name == "" || l.Nodes[i] != n.index {
			continue
		}
		r := &runner{Job: j, log: n.log.With(zap.String("job", j.Name)), inbox: make(chan wire.Frame, jobInbox), ready: make(chan struct{})}
		if i > 0 {
			r.input = jobs[i-1].Output
		}
		l.jobs = append(l.jobs, r)
	}
	if len(l.jobs) == 0 {
		return
	}
	cpu := n.plan.Network.Nodes[n.index].CPU
	n.running.Go(func() {
		for _, r := range l.jobs {
			if err := n.startJob(r, l.Application, cpu); err != nil {
				n.endLease(token, fmt.Sprintf("node %s cannot run job %s: %v", n.name(), r.Name, err))
				return
			}
			n.running.Go(func() { n.supervise(token, l, r) })
		}
		n.loop.Lock()
		defer n.loop.Unlock()
		n.machine.Started(bus.Now(), token)
	})
}

func (n *Node) endLease(token ec.Token, reason string) {
	n.loop.Lock()
	defer n.loop.Unlock()
	n.machine.End(bus.Now(), token, reason)
}

// startJob takes the command from the node's own list. The bus gives only a name and numbers.
func (n *Node) startJob(r *runner, app network.Application, cpu float64) (err error) {
	i := slices.IndexFunc(n.options.Jobs, func(p network.Program) bool { return p.Name == r.Name })
	if i < 0 {
		return errors.New("it is not in that node's job file")
	}
	if r.Budget > time.Duration(cpu*float64(r.Period))+1 {
		return errors.New("it needs more than the cpu in that node's network file")
	}
	env := []string{"SERVERCAN_PERIOD_US=" + strconv.FormatInt(app.Period.Microseconds(), 10)}
	if r.Output != nil {
		env = append(env, "SERVERCAN_ID="+r.Output.ID.String(), "SERVERCAN_SIZE="+strconv.Itoa(r.Output.Size))
	}
	r.process, err = job.Start(job.Spec{Program: n.options.Jobs[i], Env: env, Budget: r.Budget, Period: r.Period})
	return err
}

// supervise connects a job to the bus until either the job or its lease ends.
func (n *Node) supervise(token ec.Token, l *lease, r *runner) {
	// The first job has no input whose end could tell it to stop.
	defer context.AfterFunc(l.life, func() { r.process.Retire(r.input == nil) })()
	n.running.Go(func() { n.feed(l.life, r) })
	var gate drive.Gate
	err := r.process.Wait(func(line string) {
		if err := n.sendLine(l.life, r, line); err != nil && l.life.Err() == nil && gate.Open(bus.Now()) {
			r.log.Warn("a line of a job was not sent", zap.String("line", line), zap.Error(err))
		}
	}, r.say)
	reason := fmt.Sprintf("job %s has finished", r.Name)
	if err != nil {
		reason = fmt.Sprintf("job %s has failed: %v", r.Name, err)
	}
	n.endLease(token, reason)
}

func (r *runner) say(line string) { r.log.Info("a job says", zap.String("line", line)) }

// feed lets the job begin, and writes its input until the lease has ended.
// The first job is held until the others run, so that none of its messages comes too early.
func (n *Node) feed(life context.Context, r *runner) {
	defer r.process.CloseInput()
	if r.input == nil {
		select {
		case <-r.ready:
		case <-life.Done():
			return
		}
	}
	r.process.Begin()
	var line []byte
	for life.Err() == nil || len(r.inbox) > 0 {
		select {
		case message := <-r.inbox:
			line = append(message.Append(line[:0]), '\n')
			if r.process.Write(line) != nil {
				n.count(&n.unread)
			}
		case <-life.Done():
		}
	}
}

func (n *Node) count(counter *uint64) {
	n.loop.Lock()
	defer n.loop.Unlock()
	*counter++
}

// sendLine takes a line of a job's standard output.
func (n *Node) sendLine(ctx context.Context, r *runner, line string) error {
	if r.Output == nil {
		r.say(line)
		return nil
	}
	message, err := canlog.ParseMessage(line, n.fd)
	if err == nil && message.ID != r.Output.ID {
		err = fmt.Errorf("this job may send only %s", r.Output.ID)
	}
	err = cmp.Or(err, ctx.Err())
	if err == nil {
		err = n.SendWireWait(ctx, message)
	}
	if err != nil {
		n.count(&n.unsent)
	}
	return err
}

// feedJobs passes a message that has crossed the bus to the job that comes after its sender.
func (n *Node) feedJobs(message *wire.Frame) {
	for _, l := range n.leases {
		for _, r := range l.jobs {
			if r.input == nil || r.input.ID != message.ID {
				continue
			}
			select {
			case r.inbox <- *message:
			default:
				n.unread++
			}
		}
	}
}
