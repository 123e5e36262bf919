package ec

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// Role is a master's part in the election.
type Role string

// The roles. Every master starts by listening, and listens again when it hears another.
const (
	Listening Role = "listening" // it follows another's schedule, or waits out a silence
	Claiming  Role = "claiming"  // it has asked for the bus
	Leading   Role = "leading"   // it sends the triggers
)

// MasterOptions configures a [Master].
type MasterOptions struct {
	// Standby makes the master lose a tie with one that is not, and prefer standby_id.
	Standby bool

	// Margin is added to the plan's timeouts, for a host that can be held up.
	Margin time.Duration

	// Seed must differ between masters.
	Seed uint64

	Observer func(Event)

	// WatchLag makes the master call [Master.Behind] itself when all frames since its last step are old.
	// Its driver must then call Step after every batch of frames.
	WatchLag bool

	// Monitor makes the master hold the hosts and the bus against what the bounds assume: see [Findings].
	Monitor bool
}

// Master is the M-Server.
type Master struct {
	plan     *admission.Plan
	options  MasterOptions
	observer observer
	sched    *scheduler.Scheduler
	broker   *lease.Broker
	stats    MasterStats
	outbox   []wire.Frame
	popped   int
	lag      lag
	watch    *watch

	// converted keeps the can.Frame methods from allocating.
	converted wire.Frame

	// tenants holds the lease in each place of the pool that the schedule serves.
	tenants map[int]*admission.Lease

	ownTimes
	election
	cycle
	pace
	tally
	succession
}

// NewMaster returns a master that starts to listen at now.
func NewMaster(plan *admission.Plan, options MasterOptions, now time.Duration) *Master {
	options.Margin, now = margin(options.Margin), instant(now)
	m := &Master{plan: plan, options: options, observer: options.Observer, lag: newLag(options.WatchLag, max(options.Margin, plan.Silence))}
	// The last place is the master's own, for the words of its broker.
	m.sched = scheduler.New(plan.Network.Policy, plan.Places()+1, plan.MaxGrants)
	m.broker = lease.NewBroker(plan, m.leaseChanged)
	m.initTally()
	m.initWatch()
	m.initElection(rand.New(rand.NewPCG(options.Seed, 0)).Uint32(), now)
	m.applyLeases(now)
	m.ear = newEar(plan)
	m.initRoster(now)
	return m
}

// Role returns the master's role.
func (m *Master) Role() Role { return m.role }

// ReceivedWire takes a frame that another attachment sent.
func (m *Master) ReceivedWire(at time.Duration, f *wire.Frame) {
	if f == nil {
		return
	}
	at = instant(at)
	if m.lag.hear(at) {
		m.Behind(at)
	}
	m.watchFrame(at, f, false)
	id := f.ID
	switch route := m.plan.Route(id); {
	case route.Use == admission.Legacy:
		m.stats.LegacyFrames++
		m.pass(f, 0)
	case f.IsRemote() && route.Use != admission.Scheduled && route.Use != admission.Unknown, route.Use == admission.Stop && (f.Length != 0 || f.IsFD()):
		m.stranger(f)
	case route.Use == admission.Trigger:
		m.hearTrigger(at, route.Index, f)
	case route.Use == admission.Stop:
		m.hearStop(at)
	case route.Use == admission.Claim:
		m.hearClaim(at, f)
	case route.Use == admission.Control:
		m.hearControl(at, route.Index, f)
	case route.Use == admission.Scheduled && m.plan.Network.Servers[route.Index].Kind == network.Express:
		m.hearExpress(route, f)
	case route.Use == admission.Scheduled:
		m.count(at, m.sender(at, route, f), f, codec.Continues(m.plan.Network.Servers[route.Index].Messages[route.Message].Codec, f))
	default:
		m.hearOther(at, id, f)
	}
}

// SentWire takes the echo of one of the master's own frames.
func (m *Master) SentWire(at time.Duration, f *wire.Frame) {
	at = instant(at)
	if f == nil {
		return
	}
	m.watchFrame(at, f, true)
	switch {
	case *f != m.awaited:
	case m.role == Claiming:
		m.lead(at)
	case m.role == Leading:
		m.missedEchoes, m.activeAt = 0, at
		m.watchAnswer(at)
		m.echoed(at)
	}
}

// Missed tells the master that received frames were lost. A grant that seems unused in this
// cycle is then given again rather than taken for a sign of an empty queue.
func (m *Master) Missed() {
	m.blind = true
	if m.role == Leading {
		m.watchBreach(LostFrames, MasterHost, 0)
	}
	m.lag.miss()
}

// Behind tells the master that it does not know what the bus has carried lately, as after it was
// held up. One that listens then waits for a whole silence from now before it claims the bus.
func (m *Master) Behind(now time.Duration) {
	if m.role == Listening {
		m.activeAt = instant(now)
	}
}

// Reset tells the master that it was cut off from the bus. It drops what it had to send and
// listens again. Call it when the link goes down, and again when it is back.
func (m *Master) Reset(now time.Duration) {
	m.listen(instant(now))
	m.succeeds = true
}

// Step does what is due at now, and returns when it next wants to run.
func (m *Master) Step(now time.Duration) time.Duration {
	now = instant(now)
	if m.lag.step(now) {
		m.Behind(now)
	}
	next := m.stepElection(now)
	if m.role != Leading {
		return next
	}
	return m.stepCycle(now)
}

// PeekWire returns the next frame to send, or nil. It is the master's, and holds until the next Step.
func (m *Master) PeekWire() *wire.Frame {
	if m.popped == len(m.outbox) {
		return nil
	}
	return &m.outbox[m.popped]
}

// Pop says that the controller has taken the frame that was offered.
func (m *Master) Pop() {
	m.popped++
	if m.popped >= len(m.outbox) {
		m.clearOutbox()
	}
}

func (m *Master) clearOutbox() { m.outbox, m.popped = m.outbox[:0], 0 }

func (m *Master) hearControl(at time.Duration, node int, f *wire.Frame) {
	m.count(at, m.plan.ControlPlace(node), f, false)
	w, ok := readWord(m.plan, f)
	if !ok {
		return
	}
	if report, ok := w.Report(); ok {
		m.watchReport(node, report)
	} else if m.role == Leading {
		m.broker.Receive(at, node, w)
	}
}

func (m *Master) hearOther(at time.Duration, id wire.ID, f *wire.Frame) {
	if stream, ok := m.leased[id]; ok {
		m.count(at, stream.place, f, codec.Continues(stream.codec, f))
	} else if l := m.hearLeftover(at, f); l != nil {
		m.pass(f, l.gap)
	} else {
		m.stranger(f)
	}
}

func (m *Master) hearExpress(route admission.Route, f *wire.Frame) {
	a := &m.places[route.Index]
	m.pass(f, a.gap)
	if !codec.Continues(m.plan.Network.Servers[route.Index].Messages[route.Message].Codec, f) {
		a.stats.Used++
	}
}

func (m *Master) stranger(f *wire.Frame) {
	m.pass(f, 0)
	m.stats.StrangeFrames++
	m.watchBreach(UnknownFrame, NoHost, f.ID)
	if notable(m.stats.StrangeFrames) {
		m.observer.tell(Event{Kind: Stranger, ID: f.ID})
	}
}

func (m *Master) leaseChanged(c lease.Change) {
	kind := LeaseOpened
	if c.Lease == nil {
		kind = LeaseDenied
	} else if c.Reason != "" {
		kind = LeaseClosed
	}
	m.observer.tell(Event{Kind: kind, Node: c.Owner, Token: c.Token, Lease: c.Lease, Reason: c.Reason})
}

// applyLeases brings the schedule in line with the broker. It runs between cycles only.
func (m *Master) applyLeases(now time.Duration) {
	if !m.broker.Changed() {
		return
	}
	leases := slices.Collect(m.broker.Leases())
	for id, stream := range m.leased {
		if !slices.Contains(leases, m.tenants[stream.place]) {
			m.leaveBehind(now, &m.places[stream.place], wire.Range{ID: id}, stream.codec)
		}
	}
	clear(m.leased)
	tenants := map[int]*admission.Lease{}
	for _, l := range leases {
		for i, job := range l.Application.Jobs {
			if job.Output == nil {
				continue
			}
			place := m.plan.PlaceOf(l.Places[i])
			if m.tenants[place] != l {
				// A standby that missed a lease's end sees its place pass straight to the next.
				m.sched.Remove(place)
				m.places[place] = m.newAccount(l.Nodes[i])
			}
			m.leased[job.Output.ID], tenants[place] = leasedStream{place, job.Output.Codec}, l
		}
	}
	for place := range m.tenants {
		if tenants[place] == nil {
			m.sched.Remove(place)
			m.places[place] = account{}
		}
	}
	m.tenants = tenants
	for place, server := range m.broker.Ledger().Schedule() {
		m.sched.Set(place, server, now)
		m.places[place].slot = server.Slot
	}
}
