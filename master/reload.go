package master

import (
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/statefile"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/protocol/lease"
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
	now := m.look()
	if now.role == ec.Leading {
		return m.succeed(now.plan, file)
	}
	if now.lineage.Digest == now.plan.Digest() && !now.lineage.Roster.Knows(file.Afresh().Digest()) {
		if _, err := file.Succeed(now.plan, m.options.Margin); err != nil {
			return Change{}, err
		}
	}
	if err := file.SameBus(now.plan); err != nil {
		return Change{}, err
	}
	m.waiting = file
	err := m.follow()
	return Change{Before: now.plan, After: m.look().plan, Waits: m.waiting != nil}, err
}

type view struct {
	role    ec.Role
	plan    *admission.Plan
	lineage ec.Lineage
	leases  []*admission.Lease
}

func (m *Master) look() view {
	m.loop.Lock()
	defer m.loop.Unlock()
	return view{m.machine.Role(), m.machine.Plan(), m.machine.Lineage(), m.machine.Stats().Leases}
}

// succeed is the leader's reload. The roster is saved first, so that no node hears of one that a
// restart would forget.
func (m *Master) succeed(running, file *admission.Plan) (Change, error) {
	m.waiting = nil
	next, err := file.Succeed(running, m.options.Margin)
	if err != nil {
		return Change{}, err
	}
	ledger, err := next.Keep(m.look().leases)
	if err != nil {
		return Change{}, err
	}
	if err := m.save(next); err != nil {
		return Change{}, err
	}
	if err := m.handOver(ledger); err != nil {
		return Change{}, errors.Join(err, m.save(running))
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*lease.Term(next))
	defer cancel()
	m.loop.Lock()
	defer m.loop.Unlock()
	return Change{Before: running, After: next, Unannounced: m.loop.Await(ctx, m.machine.Announced) != nil}, nil
}

// handOver gives the machine a plan, and waits until it has taken it or given up.
func (m *Master) handOver(ledger *admission.Ledger) error {
	m.loop.Lock()
	defer m.loop.Unlock()
	m.machine.failure = ""
	if err := m.machine.Reload(bus.Now(), ledger); err != nil {
		return err
	}
	m.loop.Wake()
	err := m.loop.Await(context.Background(), func() bool {
		return m.machine.Plan() == ledger.Plan() && !m.machine.Reloading() || m.machine.failure != ""
	})
	if m.machine.failure != "" {
		return errors.New(m.machine.failure)
	}
	return err
}

func (m *Master) save(p *admission.Plan) error {
	if m.options.StateFile == "" {
		return nil
	}
	if err := statefile.Save(m.options.StateFile, p.Roster()); err != nil {
		return fmt.Errorf("the master cannot save its state, so a restart would undo the change: %w", err)
	}
	return nil
}

// resume returns the plan with which a master starts.
func resume(file *admission.Plan, options Options) (*admission.Plan, error) {
	if options.StateFile == "" {
		return file, nil
	}
	saved, err := statefile.Load(options.StateFile)
	if saved == nil {
		return file, err
	}
	state := zap.String("state", options.StateFile)
	plan, err := file.Resume(saved, options.Margin)
	if err != nil {
		// The state stays, so that putting the file back mends a mistake.
		options.Logger.Warn("this network file cannot follow those that the bus has run, so the bus starts afresh and every node needs this file", state, zap.Error(err))
		return file, nil
	}
	options.Logger.Info("going on from an earlier reload, with the digest that the bus began with; delete the state file to start afresh",
		state, zap.String("digest", units.Digest(plan.Digest())))
	if !plan.Roster().Equal(saved) {
		err = statefile.Save(options.StateFile, plan.Roster())
	}
	return plan, err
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
		var err error
		if now := m.look(); now.role != ec.Leading {
			m.reread(now.lineage.Roster)
			err = m.follow()
		} else if m.waiting != nil {
			_, err = m.succeed(now.plan, m.waiting)
		} else if now.plan.Outdated() {
			m.options.Logger.Error(drive.OutdatedLeader)
		}
		m.reloading.Unlock()
		if err != nil {
			m.options.Logger.Error("the old network file stays", zap.Error(err))
		}
	}
}

// reread takes the standby's own network file if that has become the one that the leader runs.
func (m *Master) reread(r *admission.Roster) {
	if r == nil || m.options.NetworkFile == "" {
		return
	}
	if n, err := network.Load(m.options.NetworkFile); err == nil && n.Digest() == r.Digest() {
		if file := admission.NewPlan(n); file.Admitted() {
			m.waiting = file
		}
	}
}

// follow brings a master that does not lead in line with the one that does.
func (m *Master) follow() error {
	now := m.look()
	next := now.lineage.Choose(now.plan, m.waiting)
	if next != nil && next.Afresh() == m.waiting.Afresh() {
		m.waiting = nil
	}
	file, r := now.plan.Afresh(), now.lineage.Roster
	if next != nil {
		file = next.Afresh()
	}
	if r.BusDigest() == now.lineage.Digest && !r.Knows(file.Digest()) {
		// With its own digest, a takeover would silence every node.
		if successor, err := file.Resume(r, m.options.Margin); err == nil {
			next = successor
		}
	}
	if next == nil {
		return nil
	}
	if err := m.handOver(admission.NewLedger(next)); err != nil {
		return err
	}
	if next.Roster() != nil && r.Digest() != file.Digest() {
		m.options.Logger.Warn(drive.OutdatedStandby)
	}
	return m.save(next)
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

// outdated reports whether the leader has announced another file than this master's.
func (m *machine) outdated() bool {
	l := m.Lineage()
	return l.Roster != nil && l.Roster.BusDigest() == l.Digest && l.Roster.Digest() != m.Plan().Afresh().Digest()
}
