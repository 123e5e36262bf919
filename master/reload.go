package master

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/statefile"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/internal/protocol/succession"
	"github.com/servercan/servercan/network"
)

// Change is the outcome of a reload that was not refused.
type Change struct {
	// Before and After are the plans in force. Their bounds are those of the running bus.
	Before, After *admission.Plan

	// Waits is set by a master that does not lead. It keeps the file until the leader runs it, or
	// until it takes over.
	Waits bool

	// Unannounced is set if the bus has not yet had the spare room to tell nodes their places.
	Unannounced bool
}

// Reload changes to the plan of another network file while the bus runs. Nodes with older files
// go on working. If it returns an error, the old plan stays.
func (m *Master) Reload(file *admission.Plan) (Change, error) {
	if file == nil || file.Network == nil {
		return Change{}, drive.ErrNoPlan
	}
	if err := file.Err(); err != nil {
		return Change{}, err
	}
	m.reloading.Lock()
	defer m.reloading.Unlock()
	before := m.look()
	err := m.change(m.files.Give(file, before))
	if err != nil {
		return Change{}, err
	}
	change := Change{Before: before.Running, After: m.look().Running, Waits: m.files.Waits()}
	m.noteProblem()
	if before.Leads {
		ctx, cancel := context.WithTimeout(context.Background(), 2*lease.Term(change.After))
		defer cancel()
		m.loop.Lock()
		defer m.loop.Unlock()
		change.Unannounced = m.loop.Await(ctx, m.machine.Announced) != nil
	}
	return change, nil
}

// newFiles connects a master's files to the disk.
func newFiles(options Options) *succession.Files {
	f := &succession.Files{Master: true, Margin: options.Margin}
	if options.StateFile != "" {
		f.Save = func(r *admission.Roster) error { return statefile.Save(options.StateFile, r) }
	}
	if options.NetworkFile != "" {
		f.Reread = func() *admission.Plan {
			if n, err := network.Load(options.NetworkFile); err == nil {
				return admission.NewPlan(n)
			}
			return nil // The status says that the file is not the leader's.
		}
	}
	return f
}

// resume returns the plan with which a master starts.
func (m *Master) resume(file *admission.Plan) (*admission.Plan, error) {
	if m.options.StateFile == "" {
		return file, nil
	}
	saved, err := statefile.Load(m.options.StateFile)
	if saved == nil {
		return file, err
	}
	log := m.options.Logger.With(zap.String("state", m.options.StateFile))
	plan, err := m.files.Start(file, saved)
	if errors.Is(err, succession.ErrAfresh) {
		log.Warn(err.Error())
		return plan, nil
	}
	log.Info("going on from an earlier reload, with the digest that the bus began with; delete the state file to start afresh",
		zap.String("digest", units.Digest(plan.Digest())))
	return plan, err
}

func (m *Master) look() succession.View {
	m.loop.Lock()
	defer m.loop.Unlock()
	return m.machine.view(m.machine.Stats().Leases)
}

func (m *machine) view(leases []*admission.Lease) succession.View {
	l := m.Lineage()
	return succession.View{Running: m.Plan(), Digest: l.Digest, Roster: l.Roster, Leads: m.Role() == ec.Leading, Leases: leases}
}

// change carries out what the files have decided, and waits until the machine has taken the plan or given up.
func (m *Master) change(next *admission.Ledger, err error) error {
	if next == nil {
		return err
	}
	if failure := m.handOver(next, err); failure != nil {
		return errors.Join(failure, m.files.Keep(m.look().Running))
	}
	return err
}

func (m *Master) handOver(next *admission.Ledger, unsaved error) error {
	m.loop.Lock()
	defer m.loop.Unlock()
	m.machine.failure, m.machine.unsaved = "", unsaved
	if err := m.machine.Reload(bus.Now(), next); err != nil {
		return err
	}
	m.loop.Wake()
	err := m.loop.Await(context.Background(), func() bool {
		return m.machine.Plan() == next.Plan() && !m.machine.Reloading() || m.machine.failure != ""
	})
	if m.machine.failure != "" {
		return errors.New(m.machine.failure)
	}
	return err
}

// noteProblem looks at the files after they have changed. A takeover leaves what the standby had found.
func (m *Master) noteProblem() string {
	m.loop.Lock()
	defer m.loop.Unlock()
	v := m.machine.view(nil)
	if v.Loosens() {
		m.machine.looser = v.Running
	} else if !v.Leads {
		m.machine.looser = nil
	}
	return v.Problem()
}

// attend does off the loop what a new lineage or a takeover calls for, until the master stops.
func (m *Master) attend() {
	for {
		select {
		case <-m.loop.Done():
			return
		case <-m.machine.stirred:
		}
		m.reloading.Lock()
		err := m.change(m.files.Review(m.look()))
		problem := m.noteProblem()
		m.reloading.Unlock()
		if err != nil {
			m.options.Logger.Error("the change of network file has failed", zap.Error(err))
		}
		if problem != "" {
			m.options.Logger.Warn(problem)
		}
	}
}

func (m *machine) hearOfFiles(e ec.Event) {
	switch e.Kind {
	case ec.ReloadFailed:
		m.failure = e.Reason
	case ec.LineageHeard, ec.Leads:
		select {
		case m.stirred <- struct{}{}:
		default:
		}
	}
}
