package ec

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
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
	// It also describes its file on a bus that was never reloaded, so that a standby can compare its own.
	Monitor bool

	// Watch makes the master only listen. It never claims the bus.
	Watch bool

	// Audit is Monitor for a capture, which needs no Step. The master tells [Booked], and [Broken] for
	// every breach. It gives no frame the benefit of a doubt, since the reader knows better what a capture lacks.
	Audit bool
}

// Master is the M-Server.
//
// It joins parts that each own their state. They know a server by its [admission.Plan.Seat], so a
// reload moves nothing.
type Master struct {
	plan     *admission.Plan
	options  MasterOptions
	observer observer
	stats    MasterStats

	sched    *scheduler.Scheduler
	broker   *lease.Broker
	election election
	port     port
	pace     pace
	arrears  arrears
	cycle    cycle
	tally    tally
	monitor  *monitor
	herald   herald
	ear      ear
	lag      lag

	// next is the ledger of a plan that waits for its moment, until giveUpAt.
	next     *admission.Ledger
	giveUpAt time.Duration

	// converted keeps the can.Frame methods from allocating.
	converted wire.Frame
}

// NewMaster returns a master that starts to listen at now.
func NewMaster(plan *admission.Plan, options MasterOptions, now time.Duration) *Master {
	options.Margin, now = margin(options.Margin), instant(now)
	m := &Master{options: options, observer: options.Observer, ear: newEar(plan), lag: newLag(options.WatchLag, max(options.Margin, plan.Silence))}
	m.broker = lease.NewBroker(plan, m.leaseChanged)
	m.election = newElection(rand.New(rand.NewPCG(options.Seed, 0)).Uint32(), options.Standby)
	m.startAfresh()
	m.takePlan(now, plan)
	m.Reset(now)
	return m
}

// Role returns the master's role.
func (m *Master) Role() Role { return m.election.role }

func (m *Master) leads() bool { return m.election.role == Leading }

// ReceivedWire takes a frame that another attachment sent.
func (m *Master) ReceivedWire(at time.Duration, f *wire.Frame) {
	if f == nil {
		return
	}
	at = instant(at)
	if m.lag.hear(at) {
		m.Behind(at)
	}
	route := m.plan.Route(f.ID)
	m.monitor.frame(at, f, route)
	switch {
	case route.Use == admission.Legacy:
		m.stats.LegacyFrames++
		m.tally.pass(f, 0)
	case route.Use == admission.Scheduled, route.Use == admission.Reply, route.Use == admission.Unknown:
		m.tally.hear(at, f, route)
	case f.IsRemote(), route.Use == admission.Stop && (f.Length != 0 || f.IsFD()):
		m.tally.stranger(f)
	case route.Use == admission.Trigger:
		m.hearWord(at, route.Index, f)
	case route.Use == admission.Stop:
		m.hearStop(at)
	case route.Use == admission.Claim:
		m.hearClaim(at, f)
	case route.Use == admission.Control:
		m.hearControl(at, route.Index, f)
	}
}

// SentWire takes the echo of one of the master's own frames.
func (m *Master) SentWire(at time.Duration, f *wire.Frame) {
	if f == nil {
		return
	}
	at = instant(at)
	if m.monitor != nil {
		m.monitor.ownFrame(at, m.port.busTime(f)+m.plan.Network.Rates().AckTime(f.Flags), m.cycle.phase == triggering)
		m.monitor.stopped(at, f)
	}
	switch {
	case *f != m.port.awaited:
	case m.election.role == Claiming:
		m.lead(at)
	case m.leads():
		m.port.missedEchoes, m.election.activeAt = 0, at
		m.monitor.answered(at, m.cycle.phase != triggering)
		m.echoed(at)
	}
}

// BusError tells the master that its controller has reported an error on the bus.
func (m *Master) BusError(at time.Duration) { m.monitor.busError(instant(at)) }

// Missed tells the master that received frames were lost. A grant that seems unused in this
// cycle is then given again rather than taken for a sign of an empty queue.
func (m *Master) Missed() {
	m.tally.blind = true
	if m.leads() {
		m.monitor.breach(LostFrames, MasterHost, 0)
	}
	m.lag.miss()
}

// Behind tells the master that it does not know what the bus has carried lately, as after it was
// held up. One that listens then waits for a whole silence from now before it claims the bus.
func (m *Master) Behind(now time.Duration) {
	if m.election.role == Listening {
		m.election.activeAt = instant(now)
	}
}

// Reset tells the master that it was cut off from the bus. It drops what it had to send and
// listens again. Call it when the link goes down, and again when it is back.
func (m *Master) Reset(now time.Duration) {
	m.listen(instant(now))
	m.election.succeeds = true
}

// Step does what is due at now, and returns when it next wants to run.
func (m *Master) Step(now time.Duration) time.Duration {
	now = instant(now)
	if m.lag.step(now) {
		m.Behind(now)
	}
	if m.options.Watch {
		return m.watch(now)
	}
	if now >= m.election.claimAt() {
		m.claim(now)
	}
	if !m.leads() {
		return m.election.claimAt()
	}
	return m.stepCycle(now)
}

// PeekWire returns the next frame to send, or nil. It is the master's, and holds until the next Step.
func (m *Master) PeekWire() *wire.Frame { return m.port.peek() }

// Pop says that the controller has taken the frame that was offered.
func (m *Master) Pop() { m.port.pop() }

func (m *Master) hearControl(at time.Duration, node int, f *wire.Frame) {
	m.tally.count(at, m.plan.Seat(m.plan.ControlPlace(node)), f, false)
	w, ok := wordFormat(m.plan).Read(f)
	switch report, isReport := w.Report(); {
	case !ok:
	case isReport && !m.election.mismatched:
		m.monitor.report(node, report, m.tally.triggerAt)
	case !isReport && m.leads():
		m.broker.Receive(at, node, w)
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

// reschedule brings the schedule in line with the broker's ledger. It runs between cycles only.
func (m *Master) reschedule(now time.Duration) {
	if !m.broker.Changed() {
		return
	}
	m.tally.takeLeases(now, slices.Collect(m.broker.Leases()))
	for place, server := range m.broker.Ledger().Schedule() {
		if seat := m.plan.BusPlace(place); seat >= 0 {
			m.sched.Set(seat, server, now)
			m.tally.seats[seat].slot = server.Slot
		}
	}
}
