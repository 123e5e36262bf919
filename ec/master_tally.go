package ec

import (
	"math/bits"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

// tally records who used the grants of the open cycle, for a leader and a follower alike.
type tally struct {
	places  []account
	conduct []conduct
	leased  map[wire.ID]leasedStream

	// granted lists the places with grants in the open cycle, each once.
	granted     []int
	outstanding int
	isOpen      bool

	start, wireTime time.Duration

	// triggerDue is when the trigger can have crossed the wire, and triggerAt when it was seen.
	triggerDue, triggerAt time.Duration
	sawTrigger            bool

	// silent is set from the trigger to the first frame after it.
	silent bool

	// blind is set if frames of this cycle may have been missed.
	blind bool

	// closed counts the cycles since this master last began to listen.
	closed int

	// doubles counts the repeats of lastFrame that had no grant. CAN itself can cause one.
	lastFrame   can.Frame
	lastFrameAt time.Duration
	doubles     int
}

type leasedStream struct {
	place int
	codec codec.Codec
}

// account is the record of one place.
type account struct {
	scheduler.Usage
	node int
	slot time.Duration

	// owed counts recent unused grants, which a late frame may still belong to.
	owed   int
	owedAt time.Duration

	// lateHalf is set after a first frame that was not on time. Then its second is not either.
	lateHalf bool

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
	m.places, m.conduct = make([]account, m.plan.Places()), make([]conduct, len(n.Nodes))
	m.leased = map[wire.ID]leasedStream{}
	for i, s := range n.Servers {
		m.places[i].node = s.Node
	}
	for i := range n.Nodes {
		m.places[m.plan.ControlPlace(i)].node = i
	}
}

func (m *Master) open(start time.Duration, grants []int) {
	m.isOpen, m.start, m.wireTime, m.sawTrigger, m.blind = true, start, 0, false, false
	m.triggerDue = start
	for _, i := range grants {
		if i >= len(m.places) {
			break
		}
		if m.places[i].Granted == 0 {
			m.granted = append(m.granted, i)
		}
		m.places[i].Granted++
		m.outstanding++
	}
}

func (m *Master) triggered(at time.Duration) { m.triggerAt, m.sawTrigger, m.silent = at, true, true }

// count books a frame of a place. continues is set for the first of a message's two frames.
func (m *Master) count(at time.Duration, place int, f can.Frame, continues bool) {
	a := &m.places[place]
	c := &m.conduct[a.node]
	busTime := m.plan.Network.Bitrate.Time(wire.Length(f))
	doubled, first := f == m.lastFrame, m.silent
	m.lastFrame, m.lastFrameAt, m.silent = f, at, false

	// A bus that echoed the trigger before its wire time has no wire time to subtract.
	began := at
	if m.triggerAt >= m.triggerDue-m.plan.Network.Bitrate.Time(2*wire.Intermission) {
		began -= busTime
	}
	owed := a.owed > 0 && at-a.owedAt < m.silence()
	lateHalf := a.lateHalf
	a.lateHalf = false
	switch {
	case a.Used < a.Granted && (!owed || m.sawTrigger && !lateHalf):
		a.BusTime += busTime
		m.wireTime += busTime
		if first {
			c.stats.Latency.Add(began - m.triggerAt)
		}
		if !continues {
			a.Used++
			m.outstanding--
			c.stats.OnTime++
			m.judge(a.node, false)
		}
	case continues:
		a.lateHalf = true
	case owed:
		a.owed--
		a.stats.Late++
		c.stats.Late++
		c.stats.Latency.Add(began - a.owedAt)
		m.sched.Charge(place, at)
		m.judge(a.node, true)
	case doubled && m.doubles == 0:
		m.stats.DoubledFrames++
		m.doubles++
	default:
		m.ungranted(a, f)
	}
	if !doubled {
		m.doubles = 0
	}
}

func (m *Master) ungranted(a *account, f can.Frame) {
	const grace = 2 // cycles in which frames of a fallback or a predecessor may still come
	if m.closed < grace || m.blind || m.mismatched && m.role != Leading {
		return
	}
	c := &m.conduct[a.node]
	a.stats.Ungranted++
	c.stats.Ungranted++
	if notable(c.stats.Ungranted) {
		m.observer.tell(Event{Kind: Ungranted, Node: a.node, ID: wire.IDOf(f)})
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
		a.stats.Granted += uint64(a.Granted)
		a.stats.Used += uint64(a.Used)
		if unused := a.Granted - a.Used; unused > 0 {
			// A node that is held up may still send for a larger grant than this one.
			a.owed, a.owedAt = max(a.owed, min(a.owed+unused, 2*a.Granted)), max(m.triggerAt, m.start)
			if m.blind {
				a.Granted = a.Used
			} else if node := i - m.plan.ControlPlace(0); node >= 0 && i < m.plan.PoolPlace() {
				m.broker.Unanswered(node)
			}
		}
		if a.Granted > 0 {
			m.sched.Settle(i, a.Usage, m.start, end)
		}
		a.Usage = scheduler.Usage{}
	}
	m.granted, m.outstanding, m.isOpen, m.silent = m.granted[:0], 0, false, false
	m.stats.Cycles++
	m.closed = min(m.closed+1, 1<<10)
}
