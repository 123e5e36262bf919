package ec

import (
	"math/bits"
	"slices"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// tally records who used the grants of the open cycle, for a leader and a follower alike.
type tally struct {
	places  []account
	conduct []conduct
	leased  map[wire.ID]leasedStream

	leftovers []leftover

	// granted lists the places with grants in the open cycle, each once.
	granted     []int
	outstanding int
	isOpen      bool

	// guard is the longest among the granted nodes, and gapped counts the outstanding grants of
	// those that leave gaps.
	guard  time.Duration
	gapped int

	// alwaysWaits is set if a node with gaps can stall. Its late frames may then be passing for
	// granted ones, so no count of frames shows that it has finished.
	alwaysWaits bool

	// seen is the time of the cycle's frames since the trigger, each with the gap that may follow it.
	seen time.Duration

	start, wireTime time.Duration

	// triggerDue is when the trigger can have crossed the wire, and triggerAt when it was seen.
	triggerDue, triggerAt time.Duration
	sawTrigger            bool

	// echoesEarly is set if the last trigger's echo came before its wire time, and stopAt is when the last STOP did.
	echoesEarly bool
	stopAt      time.Duration

	// silent is set from the trigger to the first frame after it.
	silent bool

	// blind is set if frames of this cycle may have been missed.
	blind bool

	// closed counts the cycles since this master last began to listen.
	closed int

	// doubles counts the repeats of lastFrame that had no grant. CAN itself can cause one.
	lastFrame wire.Frame
	doubles   int
}

type leasedStream struct {
	place int
	codec codec.Codec
}

// account is the record of one place.
type account struct {
	scheduler.Usage
	node             int
	slot, guard, gap time.Duration

	// early counts the messages that began after the trigger's time but before its echo, while a late one was possible.
	// They belong to this cycle if no others follow, as when an error doubled the trigger.
	early      int
	earlyBegan time.Duration

	// owed counts recent unused grants, which a late frame may still belong to.
	owed   int
	owedAt time.Duration

	// lateHalf is set after a first frame that was not on time. Then its second is not either.
	lateHalf bool

	// halves is the number of first frames in this cycle, less that of the messages.
	halves int

	stats ServerConduct
}

// conduct is the record of one node.
type conduct struct {
	// recent has a bit for each of its last 32 messages, set if it was late.
	recent uint32
	named  bool
	stats  NodeConduct
}

func (m *Master) initTally() {
	n := m.plan.Network
	m.initOwnTimes()
	m.places, m.conduct = make([]account, m.plan.Places()), make([]conduct, len(n.Nodes))
	m.leased, m.leftovers = map[wire.ID]leasedStream{}, nil
	for i, s := range n.Servers {
		m.places[i] = m.newAccount(s.Node)
		m.places[i].slot, m.places[i].gap = m.plan.Servers[i].Slot, n.Gap(&s)
	}
	for i := range n.Nodes {
		m.places[m.plan.ControlPlace(i)] = m.newAccount(i)
	}
	m.alwaysWaits = slices.ContainsFunc(m.places, func(a account) bool { return a.gap > 0 && n.Nodes[a.node].Stall.Length > 0 })
}

func (m *Master) newAccount(node int) account {
	n := m.plan.Network
	return account{node: node, guard: n.Guard(node), gap: n.Nodes[node].Gap}
}

func (m *Master) open(start time.Duration, grants []int) {
	m.isOpen, m.start, m.wireTime, m.sawTrigger, m.blind = true, start, 0, false, false
	m.triggerDue, m.guard, m.seen = start, 0, 0
	for _, i := range grants {
		if i >= len(m.places) {
			break
		}
		a := &m.places[i]
		if a.Granted == 0 {
			m.granted, m.guard = append(m.granted, i), max(m.guard, a.guard)
		}
		a.Granted++
		m.expect(a, 1)
	}
}

// expect changes the number of a place's grants that are outstanding.
func (m *Master) expect(a *account, change int) {
	m.outstanding += change
	if a.gap > 0 {
		m.gapped += change
	}
}

// pass notes that a frame took the bus. It returns for how long at least, and at most with the gap after it.
func (m *Master) pass(f *wire.Frame, gap time.Duration) (least, most time.Duration) {
	rates := m.plan.Network.Rates()
	least = rates.FrameTime(f)
	most, m.silent = least+rates.AckTime(f.Flags)+gap, false
	if m.sawTrigger {
		m.seen = min(m.seen+most, m.plan.Patience)
	}
	return least, most
}

func (m *Master) triggered(at time.Duration) { m.triggerAt, m.sawTrigger, m.silent = at, true, true }

// count books a frame of a place. continues is set for the first of a message's two frames.
func (m *Master) count(at time.Duration, place int, f *wire.Frame, continues bool) {
	a := &m.places[place]
	c := &m.conduct[a.node]
	doubled, first, sameID := *f == m.lastFrame, m.silent, f.ID == m.lastFrame.ID
	busTime, taken := m.pass(f, a.gap)
	m.lastFrame = *f
	m.watchGrantable(at, a.node)

	// A bus that echoed the trigger before its wire time has no wire time to subtract.
	began := at
	if m.triggerAt >= m.triggerDue-m.plan.Network.Bitrate.Time(2*wire.Intermission) {
		began -= busTime
	}
	owed := a.owed > 0 && at < m.excusedUntil(a)
	lateHalf := a.lateHalf
	early := !m.sawTrigger && !lateHalf && (at-busTime >= m.triggerDue || m.echoesEarly)
	a.lateHalf = false
	switch {
	case owed && m.precedesStop(at):
		if !continues {
			m.overtaken(at, place)
		}
	case continues && a.Used == a.Granted && a.halves < 0 && sameID:
		a.halves++ // The host has swapped the two frames of a message.
		a.BusTime += taken
	case a.Used < a.Granted && (!owed || m.sawTrigger && !lateHalf):
		a.BusTime += taken
		m.wireTime += busTime
		m.watchOnTime(at, began, a.node, first)
		if first {
			c.stats.Latency.Add(began - m.triggerAt)
		}
		if continues {
			a.halves++
		} else {
			a.halves--
			a.Used++
			m.expect(a, -1)
			c.stats.OnTime++
			m.judge(a.node, false)
		}
	case continues:
		a.lateHalf = !early
	case owed && early && a.Used+a.early < a.Granted:
		a.early++
		a.earlyBegan = began
	case owed:
		m.late(at, began, place)
	case doubled && m.doubles == 0:
		m.stats.DoubledFrames++
		m.doubles++
	case m.hearLeftover(at, f) == nil:
		m.ungranted(a, f)
	}
	if !doubled {
		m.doubles = 0
	}
}

// precedesStop reports whether a frame that was read after STOP crossed the bus before it. A driver
// whose time never runs backwards gives both the same time, which no wire allows.
func (m *Master) precedesStop(at time.Duration) bool {
	return at < m.stopAt || at == m.stopAt && m.role == Leading && !m.echoesEarly
}

// overtaken books a message that was on time, but that this host read after the STOP of its cycle.
// The schedule has taken its grant for unused by now.
func (m *Master) overtaken(at time.Duration, place int) {
	a := &m.places[place]
	a.owed--
	a.stats.Used++
	m.conduct[a.node].stats.OnTime++
	m.sched.Charge(place, at)
	if m.role == Leading {
		m.watchBreach(OutOfOrder, MasterHost, 0)
	}
}

// late books a message that began after the STOP of its cycle.
func (m *Master) late(now, began time.Duration, place int) {
	a := &m.places[place]
	c := &m.conduct[a.node]
	a.owed = max(0, a.owed-1)
	a.stats.Late++
	c.stats.Late++
	c.stats.Latency.Add(began - a.owedAt)
	m.sched.Charge(place, now)
	m.watchLate(now, began, place)
	m.judge(a.node, true)
}

// assignEarly gives a place's early messages the grants that no later one took.
func (m *Master) assignEarly(now time.Duration, place int) {
	for a := &m.places[place]; a.early > 0; a.early-- {
		if a.Used < a.Granted {
			a.Used, a.BusTime = a.Used+1, a.BusTime+a.slot
			m.conduct[a.node].stats.OnTime++
		} else {
			m.late(now, a.earlyBegan, place)
		}
	}
}

func (m *Master) ungranted(a *account, f *wire.Frame) {
	const grace = 2 // cycles in which frames of a fallback or a predecessor may still come
	if m.closed < grace || m.blind || m.mismatched && m.role != Leading {
		return
	}
	c := &m.conduct[a.node]
	a.stats.Ungranted++
	c.stats.Ungranted++
	m.watchBreach(NoGrant, a.node, f.ID)
	if notable(c.stats.Ungranted) {
		m.observer.tell(Event{Kind: Ungranted, Node: a.node, ID: f.ID})
	}
}

// judge names a node once three quarters of its recent messages were late, and again only
// after it has recovered.
func (m *Master) judge(node int, late bool) {
	c := &m.conduct[node]
	c.recent <<= 1
	if late {
		c.recent |= 1
	}
	known, lates := min(c.stats.OnTime+c.stats.Late, 32), uint64(bits.OnesCount32(c.recent))
	switch {
	case !c.named && known >= 8 && 4*lates >= 3*known:
		c.named = true
		m.observer.tell(Event{Kind: MostlyLate, Node: node})
	case lates == 0:
		c.named = false
	}
}

// closeCycle closes the open cycle, if there is one, and updates the schedule.
func (m *Master) closeCycle(end time.Duration) {
	if !m.isOpen {
		return
	}
	for _, i := range m.granted {
		a := &m.places[i]
		m.assignEarly(end, i)
		a.stats.Granted += uint64(a.Granted)
		a.stats.Used += uint64(a.Used)
		if unused := a.Granted - a.Used; unused > 0 {
			m.watchUnused(end, i)
			// A node that is held up may still send for a larger grant than this one.
			most := 2 * a.Granted
			if m.plan.Network.Nodes[a.node].Stall.Length > 0 {
				most = max(most, 2*m.plan.MaxGrants)
			}
			a.owed, a.owedAt = max(a.owed, min(a.owed+unused, most)), max(m.triggerAt, m.start)
			if m.blind {
				a.Granted = a.Used
			} else if node := i - m.plan.ControlPlace(0); node >= 0 && i < m.plan.PoolPlace() {
				m.broker.Unanswered(node)
			}
		}
		if a.Granted > 0 {
			m.sched.Settle(i, a.Usage, m.start, end)
		}
		a.Usage, a.halves = scheduler.Usage{}, 0
	}
	m.granted, m.outstanding, m.gapped, m.isOpen, m.silent = m.granted[:0], 0, 0, false, false
	m.stats.Cycles++
	m.watchPresence(end)
	m.closed = min(m.closed+1, 1<<10)
}
