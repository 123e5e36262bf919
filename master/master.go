// Package master runs the M-Server on a live bus. It drives [ec.Master], the same state machine
// that the simulator runs, from a [bus.Bus] and the host's monotonic clock.
package master

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/protocol/succession"
	"github.com/servercan/servercan/network"
)

// Options configures a [Master]. The zero value is fit for use.
type Options struct {
	// Standby makes the master lose a tie with one that is not a standby. Any master listens
	// first, and leads only after a silence.
	Standby bool

	// Watch makes it measure the bus and never lead, as on a Linux host beside a master on a microcontroller.
	Watch bool

	// Margin is how long the hosts may be held up before a master counts as dead. Give every
	// program on a bus the same. 0 means 50 ms.
	Margin time.Duration

	// StateFile keeps what the bus must remember of a [Master.Reload], so that it outlives a restart.
	// It exists only after one. With "" nothing is kept.
	StateFile string

	// NetworkFile, if set, is read again by a standby that hears of a reload, and taken if it is
	// the file that the leader runs.
	NetworkFile string

	// Logger is called from the goroutine that serves the bus, so it should not block.
	Logger *zap.Logger
}

// Master is a running M-Server. Its methods may be called from any goroutine.
type Master struct {
	loop    *drive.Loop
	machine *machine
	options Options

	// carrier is the name of the node that carries the master, if one does.
	carrier string

	// reloading guards files.
	reloading sync.Mutex
	files     *succession.Files
	attending sync.WaitGroup
}

// Start runs a master on b, which it then owns, until Close. It fails if the plan is not admitted.
func Start(plan *admission.Plan, b bus.Bus, options Options) (*Master, error) {
	if plan == nil || plan.Network == nil {
		return nil, drive.ErrNoPlan
	}
	if err := plan.Err(); err != nil {
		return nil, err
	}
	if b == nil {
		return nil, drive.ErrNoBus
	}
	guest, carried := b.(*drive.Guest)
	if err := checkPlace(plan.Network, carried || options.Watch); err != nil {
		return nil, err
	}
	log := cmp.Or(options.Logger, zap.NewNop())
	margin := cmp.Or(options.Margin, drive.DefaultMargin)
	options.Logger, options.Margin = log, margin
	started := &Master{options: options, files: newFiles(options)}
	plan, err := started.resume(plan)
	if err != nil {
		return nil, err
	}
	m := &machine{news: drive.News{Plan: plan, Log: log, Watches: options.Watch}, stirred: make(chan struct{}, 1)}
	m.Master = ec.NewMaster(plan, ec.MasterOptions{
		Standby: options.Standby, Watch: options.Watch, Margin: margin, WatchLag: true, Monitor: true, Seed: rand.Uint64(), Observer: m.news.Observe,
	}, bus.Now())
	started.machine = m
	if carried {
		started.loop, started.carrier, guest.Machine = guest.Loop, guest.Node, m
	} else {
		started.loop = drive.New(b, plan.Network.Bitrate, log)
		started.loop.AnyEcho = true
		started.loop.Start(m)
	}
	started.attending.Go(started.attend)
	return started, nil
}

// checkPlace refuses a master that the file's bounds do not allow for.
func checkPlace(n *network.Network, carried bool) error {
	switch i := slices.IndexFunc(n.Nodes, func(node network.Node) bool { return node.Master }); {
	case n.NoMaster:
		return errors.New("the network file says master: none; start only its nodes, or remove that")
	case n.MasterOnNodes && !carried:
		return fmt.Errorf("the network file puts the master on node %s; start that node, as with mserver run --node %[1]s, or describe a master of its own under master", n.Nodes[i].Name)
	}
	return nil
}

// Done is closed when the master has stopped, by Close or by a failure that Close returns.
func (m *Master) Done() <-chan struct{} { return m.loop.Done() }

// Close stops the master and detaches from the bus.
func (m *Master) Close() error {
	defer m.attending.Wait()
	return m.loop.Close()
}

// LinkStatus is what an attachment to the bus has seen.
type LinkStatus = drive.LinkStatus

// Status is what a master is doing and has seen.
type Status struct {
	Role ec.Role

	// Watching is [Options.Watch].
	Watching bool

	// Problem is empty while the master leads, or follows one that it could replace, and no node
	// is known to be missing.
	Problem string

	// Plan is the one in force, to which the counts belong.
	Plan *admission.Plan

	ec.MasterStats
	Link LinkStatus
}

// Status returns the master's state and counts. They are final after Close.
func (m *Master) Status() Status {
	m.loop.Lock()
	defer m.loop.Unlock()
	s := Status{Role: m.machine.Role(), Watching: m.options.Watch, Plan: m.machine.Plan(), MasterStats: m.machine.Stats(), Link: m.loop.Link()}
	m.complete(&s)
	switch {
	case s.Link.Problem != "":
		s.Problem = s.Link.Problem
	case m.machine.unsaved != nil:
		s.Problem = m.machine.unsaved.Error()
	case s.Role == ec.Leading && m.machine.looser == s.Plan:
		s.Problem = succession.OutdatedLeader
	case s.Role == ec.Leading:
	case m.machine.last == ec.Mismatch:
		s.Problem = drive.OtherFile
	case m.machine.last == ec.NoEcho:
		s.Problem = drive.NoAcknowledgement
	case s.Role == ec.Claiming || m.machine.last != ec.Follows:
		s.Problem = "no master leads the bus yet"
	}
	s.Problem = cmp.Or(s.Problem, m.machine.view(nil).Problem())
	if absent, grave := drive.Absences(s.Plan.Network, s.Findings.Nodes); grave && s.Problem == "" {
		s.Problem = "nodes " + absent
	}
	return s
}

// machine adapts [ec.Master] to the loop.
type machine struct {
	*ec.Master
	news    drive.News
	sharing sharing

	// last is the latest event about who leads.
	last ec.EventKind

	// stirred wakes [Master.attend]. failure is why the last reload was given up.
	stirred chan struct{}
	failure string

	// unsaved is why the state file lacks the plan in force.
	unsaved error

	// looser is a plan of this master's that has longer bounds than its predecessor promised.
	looser *admission.Plan
}

// Discarded needs no action: the master has its own timeout for an echo.
func (*machine) Discarded(int) {}

func (m *machine) Rest(now time.Duration) {
	m.news.Plan = m.Plan()
	m.tellOfSharing()
	m.news.Flush(now, func(e ec.Event) {
		m.hearOfFiles(e)
		switch e.Kind {
		case ec.Leads, ec.Follows, ec.Mismatch, ec.NoEcho, ec.Orphaned:
			m.last = e.Kind
		}
	})
}
