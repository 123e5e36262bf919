package admission

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers/tbs"
)

// Ledger holds a plan's servers and the leases that were admitted since.
// Its errors are the reasons for a denial.
type Ledger struct {
	plan     *Plan
	standing []reserved
	leases   []*Lease
}

// NewLedger returns a ledger with no leases.
func NewLedger(p *Plan) *Ledger {
	if !p.Valid() {
		return &Ledger{plan: p}
	}
	return &Ledger{plan: p, standing: standing(p.Network)}
}

// Admit places an application's jobs and reserves the bus for its messages, or changes nothing.
func (l *Ledger) Admit(app network.Application) (*Lease, error) {
	if err := l.plan.Validate(app); err != nil {
		return nil, err
	}
	lease := &Lease{Application: app, Places: make([]int, len(app.Jobs))}
	var placed bool
	lease.Nodes, placed = placeJobs(app.Jobs, l.freeCPU())
	if !placed {
		return nil, l.cpuDenial(app)
	}
	place := l.plan.PoolPlace()
	for i, job := range app.Jobs {
		if job.Output == nil {
			continue
		}
		for slices.ContainsFunc(l.leases, func(other *Lease) bool { return slices.Contains(other.Places, place) }) {
			place++
		}
		lease.Places[i] = place
		place++
	}
	if place > l.plan.Places() {
		return nil, l.poolDenial()
	}
	var err error
	lease.Lateness, err = l.fit(lease)
	if err != nil {
		return nil, err
	}
	lease.Bound, err = endToEnd(app, lease.Lateness)
	if err != nil {
		return nil, err
	}
	if app.Deadline > 0 && lease.Bound > app.Deadline {
		return nil, fmt.Errorf("its bound of %sms would be longer than its deadline of %s; shorten its periods",
			units.Millis(lease.Bound), units.Duration(app.Deadline))
	}
	l.leases = append(l.leases, lease)
	return lease, nil
}

// Restore takes over a lease that another master admitted, if its promise can be kept.
func (l *Ledger) Restore(lease *Lease) error {
	if err := l.plan.ValidateLease(lease); err != nil {
		return err
	}
	jobs := slices.Clone(lease.Application.Jobs)
	for i := range jobs {
		jobs[i].Nodes = lease.Nodes[i : i+1]
	}
	if _, placed := placeJobs(jobs, l.freeCPU()); !placed {
		return l.cpuDenial(lease.Application)
	}
	lateness, err := l.fit(lease)
	if err != nil {
		return err
	}
	if lateness > lease.Lateness {
		return errors.New("its bound can no longer be kept")
	}
	l.leases = append(l.leases, lease)
	return nil
}

// Release frees what a lease holds. Its demand lingers, so a master admits nothing more until
// a cycle has granted all that was released, and no job until the periods of its jobs are over.
func (l *Ledger) Release(lease *Lease) {
	l.leases = slices.DeleteFunc(l.leases, func(other *Lease) bool { return other == lease })
}

// Schedule yields every place that the scheduler should serve, with its parameters.
// Those of all places can change with each lease.
func (l *Ledger) Schedule() iter.Seq2[int, scheduler.Server] {
	return func(yield func(int, scheduler.Server) bool) {
		p, n := l.plan, l.plan.Network
		all, promised := l.reservedWith(nil)
		for i, service := range p.layout.evaluate(all).services {
			r := all[i]
			server := scheduler.Server{
				Rule: r.rule, Slot: r.slot, Holdoff: service.Holdoff, Refundable: service.Refundable,
				MaxGrants: p.layout.maxGrants(r.place),
			}
			if p.HasBounds() {
				server.Lateness = promised[i]
			}
			if !yield(r.place, server) {
				return
			}
		}
		poll := tbs.Periodic(p.PollPeriod)
		for i, node := range n.Nodes {
			place := p.ControlPlace(i)
			server := scheduler.Server{Rule: poll, Slot: controlSlot(n, node), MaxGrants: p.layout.maxGrants(place), SpareOnly: true}
			if node.HasControl && node.ControlPeriod == 0 && p.TakesRequests() && !yield(place, server) {
				return
			}
		}
	}
}

// TakesRequests reports whether nodes can make reservations at run time. That needs bounds to
// keep, places to give, and room in a cycle for a control frame.
func (p *Plan) TakesRequests() bool {
	n := p.Network
	return p.Valid() && n.Reservations > 0 && n.Policy == scheduler.Holdoff && p.Room >= n.TriggerTime()+n.Bitrate.Time(4)
}

// reservedWith returns all servers, and the lateness that each was promised. Those of extra
// come last and have no promise yet.
func (l *Ledger) reservedWith(extra *Lease) (all []reserved, promised []time.Duration) {
	const none = time.Duration(1 << 62)
	all = slices.Clone(l.standing)
	for i := range all {
		promised = append(promised, none)
		if i < len(l.plan.Servers) {
			promised[i] = l.plan.Servers[i].lateness
		}
	}
	add := func(lease *Lease, lateness time.Duration) {
		for i, job := range lease.Application.Jobs {
			if job.Output != nil {
				server := job.Output.Server(lease.Nodes[i], 1)
				all, promised = append(all, reserve(l.plan.Network, lease.Places[i], &server)), append(promised, lateness)
			}
		}
	}
	for _, lease := range l.leases {
		add(lease, lease.Lateness)
	}
	if extra != nil {
		add(extra, none)
	}
	return all, promised
}

// fit returns the lateness of a new lease's messages, if every promise holds with them.
func (l *Ledger) fit(lease *Lease) (lateness time.Duration, err error) {
	p := l.plan
	switch {
	case !p.TakesRequests() || !p.HasBounds():
		return 0, errors.New("this network takes no reservations; 'mserver check' says why")
	case len(l.leases) >= p.Network.Reservations:
		return 0, l.poolDenial()
	case slices.ContainsFunc(l.leases, lease.Conflicts):
		return 0, errors.New("its identifier is already reserved; release that first or choose another")
	}
	old, _ := l.reservedWith(nil)
	all, promised := l.reservedWith(lease)
	for _, r := range all[len(old):] {
		if r.slot > p.Room {
			return 0, fmt.Errorf("its message takes %s and a cycle has room for %s; make it smaller", units.Duration(r.slot), units.Duration(p.Room))
		}
		if r.rule.Step() < p.Cycle {
			return 0, fmt.Errorf("its period is shorter than the cycle of %s; lengthen it", units.Duration(p.Cycle))
		}
	}
	o := p.layout.evaluate(all)
	if o.load > 1 {
		utilization, capacity, _ := o.shares()
		return 0, fmt.Errorf("overload: the bus would carry %s and its capacity is %s; lengthen the period", units.Percent(utilization), units.Percent(capacity))
	}
	for i, service := range o.services {
		if service.Lateness > promised[i] {
			return 0, fmt.Errorf("it would add %sms to the bound of %s; %s",
				units.Millis(service.Lateness-promised[i]), l.describe(i), l.remedy(all, len(old), promised))
		}
		if i >= len(old) {
			lateness = max(lateness, service.Lateness)
		}
	}
	return lateness, nil
}

// remedy says what would make room for the servers of all from index first on.
func (l *Ledger) remedy(all []reserved, first int, promised []time.Duration) string {
	for i := first; i < len(all); i++ {
		all[i].rule = tbs.Periodic(network.MaxPeriod)
	}
	for i, service := range l.plan.layout.evaluate(all).services {
		if service.Lateness > promised[i] {
			return "no period would help, so try another size, or leave more of the bus free"
		}
	}
	return "lengthen the period"
}

func (l *Ledger) describe(server int) string {
	if servers := l.plan.Network.Servers; server < len(servers) {
		return "server " + servers[server].Name
	}
	return "an earlier reservation"
}

func (l *Ledger) poolDenial() error {
	return fmt.Errorf("all %d reservations are taken; release one or raise reservations", l.plan.Network.Reservations)
}

func (l *Ledger) freeCPU() []float64 {
	free := make([]float64, len(l.plan.Network.Nodes))
	for i, node := range l.plan.Network.Nodes {
		free[i] = node.CPU
	}
	for _, lease := range l.leases {
		for i, job := range lease.Application.Jobs {
			free[lease.Nodes[i]] -= cpuShare(job)
		}
	}
	return free
}

func (l *Ledger) cpuDenial(app network.Application) error {
	for _, job := range app.Jobs {
		free := l.freeCPU()
		if _, placed := placeJobs([]network.Job{job}, free); placed {
			continue
		}
		var has []string
		for _, node := range job.Nodes {
			has = append(has, l.plan.Network.Nodes[node].Name+" has "+units.Percent(max(0, free[node])))
		}
		return fmt.Errorf("job %s needs %s of a CPU, and %s free; lower its budget or raise cpu", job.Name, units.Percent(cpuShare(job)), strings.Join(has, ", "))
	}
	return errors.New("its jobs do not fit together on their nodes' free CPU; lower their budgets or raise cpu")
}
