package admission

import (
	"cmp"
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
	plan   *Plan
	leases []*Lease

	// streams holds the servers of each lease.
	streams map[*Lease][]reserved
}

// NewLedger returns a ledger with no leases.
func NewLedger(p *Plan) *Ledger { return &Ledger{plan: p, streams: map[*Lease][]reserved{}} }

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
	place := l.plan.BusPlace(l.plan.PoolPlace())
	end := place + l.plan.Network.Reservations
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
	if place > end {
		return nil, l.poolDenial()
	}
	least, err := endToEnd(app, 0)
	if err != nil {
		return nil, err
	}
	streams, lateness, err := l.fit(lease, allowedLateness(app, app.Deadline, least))
	if err != nil {
		return nil, err
	}
	lease.Lateness, lease.Bound = lateness, least+time.Duration(len(streams))*lateness
	if app.Deadline > 0 && lease.Bound > app.Deadline {
		return nil, fmt.Errorf("its bound of %sms would be longer than its deadline of %s, and more polls cannot make up for that; lengthen the deadline",
			units.Millis(lease.Bound), units.Duration(app.Deadline))
	}
	l.leases, l.streams[lease] = append(l.leases, lease), streams
	return lease, nil
}

// anyLateness is a lateness that no message reaches.
const anyLateness = time.Duration(1 << 61)

// allowedLateness returns the lateness of each message with which an application ends within
// bound, if it takes least with none.
func allowedLateness(app network.Application, bound, least time.Duration) time.Duration {
	var outputs time.Duration
	for _, job := range app.Jobs {
		if job.Output != nil {
			outputs++
		}
	}
	if bound == 0 || outputs == 0 {
		return anyLateness
	}
	left := min(bound-least, anyLateness)
	if left < 0 {
		left -= outputs - 1
	}
	return left / outputs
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
	least, err := endToEnd(lease.Application, 0)
	if err != nil {
		return err
	}
	// The bus carries no negative lateness, but the bound tells it.
	promised := min(lease.Lateness, allowedLateness(lease.Application, lease.Bound, least))
	streams, lateness, err := l.fit(lease, promised)
	if err != nil {
		return err
	}
	if lateness > promised {
		return errors.New("its bound can no longer be kept")
	}
	for i := range streams {
		streams[i].deadline += promised - lateness
	}
	l.leases, l.streams[lease] = append(l.leases, lease), streams
	return nil
}

// Release frees what a lease holds. Its demand lingers, so a master admits nothing more until
// a cycle has granted all that was released, and no job until the periods of its jobs are over.
func (l *Ledger) Release(lease *Lease) {
	l.leases = slices.DeleteFunc(l.leases, func(other *Lease) bool { return other == lease })
	delete(l.streams, lease)
}

// Schedule yields every place that the scheduler should serve, with its parameters.
// Those of all places can change with each lease.
func (l *Ledger) Schedule() iter.Seq2[int, scheduler.Server] {
	return func(yield func(int, scheduler.Server) bool) {
		p := l.plan
		if !p.Valid() {
			return
		}
		n, o := p.Network, p.outcome.evaluate(l.reserved())
		usual := usualGuard(n)
		place := func(place, node int, server scheduler.Server) bool {
			server.MaxGrants, server.ExtraGuard = o.maxGrants(p.BusPlace(place)), max(0, n.Guard(node)-usual)
			if stall := o.senders[node].stall.Length; stall > 0 && !o.plain {
				server.Lot, server.Doubt = max(server.Lot, 1), n.Slowed(stall+n.Guard(node))
			}
			if place < len(n.Servers) {
				server.Shared = p.routes.shared[place]
			}
			return yield(place, server)
		}
		for i, service := range o.services {
			r := &o.reserved[i]
			server := scheduler.Server{
				Rule: o.terms[i].scheduled(r), Slot: r.slot, Holdoff: service.Holdoff,
				Refundable: service.Refundable * float64(r.busTime) / float64(r.slot),
			}
			_, server.Lot = o.lots(r)
			server.Rests = o.terms[i].LeastHoldoff > 0
			if p.HasBounds() {
				server.Lateness = cmp.Or(o.overdue, max(l.promised(&o, i), o.cycles.LeastLateness()))
			}
			if !place(r.place, r.node, server) {
				return
			}
		}
		for i, s := range n.Servers {
			const cyclesOfRest = 8
			server := scheduler.Server{Rule: tbs.Periodic(cyclesOfRest * p.Cycle), Slot: p.Servers[i].Slot, SpareOnly: true, Bulk: true}
			if s.Kind.Spare() && !place(i, s.Node, server) {
				return
			}
		}
		for i, node := range n.Nodes {
			server := scheduler.Server{Rule: tbs.Periodic(p.PollPeriod), Slot: controlSlot(n, node), SpareOnly: true}
			if p.Polls(i) && node.ControlPeriod == 0 && !place(p.ControlPlace(i), i, server) {
				return
			}
		}
	}
}

// TakesRequests reports whether nodes can make reservations at run time. That needs bounds to
// keep, places to give, and room in a cycle for a control frame.
func (p *Plan) TakesRequests() bool { return p.Valid() && p.outcome.takesRequests() }

// Polls reports whether the master polls a node for requests. A node whose express frames would
// wait behind them makes none.
func (p *Plan) Polls(node int) bool {
	return p.TakesRequests() && node >= 0 && node < len(p.Network.Nodes) && p.outcome.senders[node].requests
}

// reserved returns the file's polled servers, followed by those of the leases.
func (l *Ledger) reserved() []reserved {
	all := slices.Clone(l.plan.outcome.reserved)
	for _, lease := range l.leases {
		all = append(all, l.streams[lease]...)
	}
	return all
}

// promised returns the lateness that server i must keep. A lease's promise is its deadline.
func (l *Ledger) promised(o *outcome, i int) time.Duration {
	r, promised := &o.reserved[i], anyLateness
	switch {
	case r.place < len(l.plan.Servers):
		return l.plan.Servers[r.place].lateness
	case r.place >= l.plan.PoolPlace() && r.deadline > 0:
		promised = r.deadline - o.terms[i].delay
	}
	return min(promised, o.mostLateness(r.node))
}

// fit returns the servers of a new lease and the lateness of its messages, if every promise holds
// with them. It polls them more often if that keeps the lateness within allowed.
func (l *Ledger) fit(lease *Lease, allowed time.Duration) (streams []reserved, lateness time.Duration, err error) {
	p := l.plan
	switch {
	case !p.TakesRequests() || !p.HasBounds():
		return nil, 0, errors.New("this network takes no reservations; 'mserver check' says why")
	case len(l.leases) >= p.Network.Reservations:
		return nil, 0, l.poolDenial()
	case slices.ContainsFunc(l.leases, lease.Conflicts):
		return nil, 0, errors.New("its identifier is already reserved; release that first or choose another")
	}
	all := l.reserved()
	old := len(all)
	var periods []time.Duration
	for i, job := range lease.Application.Jobs {
		if job.Output == nil {
			continue
		}
		server := job.Output.Server(lease.Nodes[i], 1)
		r := reserve(p.Network, p.PlaceOf(lease.Places[i]), &server)
		if r.slot > p.Room {
			return nil, 0, fmt.Errorf("its message takes %s and a cycle has room for %s; make it smaller", units.Duration(r.slot), units.Duration(p.Room))
		}
		r.deadline = max(1, server.Period+allowed)
		all, periods = append(all, r), append(periods, server.Period)
	}
	o := p.outcome.evaluate(all)
	if err := l.broken(&o, old); err != nil {
		return nil, 0, err
	}
	if o.missed(old, 0) > 0 {
		if steered := steer(o, old, 0, layout.evaluate); l.broken(&steered, old) == nil && steered.missed(old, 0) == 0 {
			o = steered
		}
	}
	for i, period := range periods {
		if own := o.terms[old+i].delay + o.promise(old+i) - period; i == 0 || own > lateness {
			lateness = own
		}
	}
	streams = slices.Clone(o.reserved[old:])
	for i, period := range periods {
		streams[i].deadline = period + lateness
	}
	return streams, lateness, nil
}

// broken says why the servers from index first on cannot join those before, if they cannot.
func (l *Ledger) broken(o *outcome, first int) error {
	if o.load > 1 {
		utilization, capacity, _ := o.shares()
		return fmt.Errorf("overload: the bus would carry %s and its capacity is %s; lengthen the period", units.Percent(utilization), units.Percent(capacity))
	}
	for i, service := range o.services {
		if over := service.Proved - l.promised(o, i); i < first && over > 0 {
			return fmt.Errorf("it would add %sms to the bound of %s; %s", units.Millis(over), l.describe(o.reserved[i].place), l.remedy(o, first))
		}
		if service.Proved > o.mostLateness(o.reserved[i].node) {
			return errors.New("the bus is too full to make up for its nodes' stalls; lengthen the period")
		}
	}
	if o.late != nil && o.leasesSendTooMuchLate() {
		return errors.New("after a stall the leases could send more at once than the bounds allow for; release one, lengthen the period, or list the application in the network file")
	}
	return nil
}

// remedy says what would make room for the servers from index first on.
func (l *Ledger) remedy(o *outcome, first int) string {
	all := slices.Clone(o.reserved)
	for i := first; i < len(all); i++ {
		all[i].rule, all[i].relative = tbs.Periodic(network.MaxPeriod), 0
	}
	slow := o.evaluate(all)
	for i, service := range slow.services[:first] {
		if service.Proved > l.promised(&slow, i) {
			return "no period would help, so try another size, or leave more of the bus free"
		}
	}
	return "lengthen the period"
}

func (l *Ledger) describe(place int) string {
	if servers := l.plan.Network.Servers; place < len(servers) {
		return "server " + servers[place].Name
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
